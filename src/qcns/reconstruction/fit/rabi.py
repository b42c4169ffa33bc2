"""Measures the drive's gain and its slow noise with Rabi pulses, which are short constant drives.

A constant pulse of the Rabi rate Ω and the length t turns the qubit by

    θ = (g₀ + g₂·Ω²/Ω_max²)·Ω·t,

so the pulses' angles give the linear gain g₀ and the compression g₂. A relative gain that changes
between the shots, with the variance σ², leaves the determinant D = c·exp(−σ²θ²) of the Bloch map.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.fitting.fitter import Estimate, Parameter
from qcns.fitting.whitening import Whitening
from qcns.qubit import Gain
from qcns.qubit.readings import Linear, Model, rabi_angle, slow_gain_noise
from qcns.reconstruction.model.bloch_map import BlochMap
from qcns.reconstruction.model.calibration import Calibration
from qcns.reconstruction.response import Response

_LARGEST_ANGLE_ERROR = 0.5  # rad; past it, a pulse does not fix its number of whole turns
_LARGEST_MISFIT = 0.5  # rad, between an angle and the fitted gain
# The assumed sizes of these two errors decide only the sense of the rotation.
_USUAL_MISFIT = 0.05  # rad
_USUAL_GAIN_ERROR = 0.1
# Floors that keep exact data from infinite weights
_LEAST_ANGLE_STDERR = 1e-6  # rad
_LEAST_DETERMINANT_VARIANCE = 1e-12
_LARGEST_DECAY = 100  # the bound on σ²θ² in the fit, far past where any signal is left


@dataclass(frozen=True)
class RabiResult:
    """What the Rabi pulses measured of the drive line.

    `variance` is the σ² of the relative gain between shots, with its `variance_stderr`. Both are
    NaN if too few pulses were also measured from y to z and from z to y.

    `gain` holds g₀ and g₂ of the gain g₀ + g₂ (Ω/Ω_max)², with their `covariance`. It is None if
    the angles gave no gain. `mismatch` is the largest share by which the gain moved a pulse from
    its intended angle. `stark_speedup` is the share by which a transmon's Stark shift speeds up the
    strongest pulse.
    """

    variance: float
    variance_stderr: float
    gain: Gain | None = None
    covariance: Array = field(default_factory=lambda: np.zeros((2, 2)))
    mismatch: float = 0.0
    stark_speedup: float = 0.0

    @property
    def parameter_stderrs(self) -> Array:
        """The standard errors of the linear gain g₀ and of the compression g₂."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def gain_stderr(self) -> float:
        """The standard error of the drive's gain at zero or full amplitude, whichever is larger."""
        variance_at_zero = self.covariance[0, 0]
        variance_at_full_scale = self.covariance.sum()
        return math.sqrt(max(variance_at_zero, variance_at_full_scale))

    def slow_noise(self, probes: Response, psd: Array) -> tuple[float, float]:
        """The RMS of the drive's relative gain noise below the measured band, and its error.

        The variance of the gain between shots was measured with short constant pulses. The part
        that the measured amplitude-noise spectrum `psd` explains is taken off it, by the strongest
        pulse's sensitivity to each bin in `probes`. The noise above the last bin is taken at that
        bin's level, with an error of its whole size.
        """
        strongest = np.where(probes.has_role("rabi"), probes.net_rotation, 0).argmax()
        variance_per_overlap = 4 / probes.net_rotation[strongest] ** 2
        in_band = variance_per_overlap * probes.response[strongest] @ psd
        above_band = variance_per_overlap * probes.response_above[strongest] * psd[-1]
        variance = max(self.variance - in_band - above_band, 0)
        variance_error = math.hypot(self.variance_stderr, above_band)

        # Three errors of the RMS must span three errors of the variance, even near zero.
        rms = math.sqrt(variance)
        lowest_rms = math.sqrt(max(variance - 3 * variance_error, 0))
        return rms, variance_error / max(rms + lowest_rms, math.sqrt(variance_error))


def probes_as_seen(
    played: Waveforms, measured: Probabilities, qubit: Calibration
) -> tuple[Waveforms, RabiResult | None]:
    """Return the probe waveforms as the qubit saw them, and the drive's measured gain or None.

    The gain comes from the `measured` probabilities of any Rabi pulses (short constant drives),
    corrected by the calibration `qubit`. The `played` waveforms are scaled by that gain, and pass
    through the hardware's low-pass filter if the user stated one. Without a measured gain, they are
    taken to have the amplitudes that were intended.
    """
    pulses = _rabi_pulses(played)
    if not len(pulses):
        return played.intended().through_line(), None

    bloch = BlochMap(measured, qubit, played.lengths() * played.dt, both_signs=True)
    intended_angle = played.intended().rabi_rate.sum(axis=1) * played.dt
    # The Stark shift Ω²/(4α) σ_z tilts the axis of a square pulse by this angle.
    tilt = peak_rates(played.rabi_rate) / (2 * played.anharmonicity())
    variance, variance_stderr = _fit_gain_variance(bloch, pulses, intended_angle, tilt)
    gain_fit = _fit_gain(played, bloch, pulses, intended_angle)
    if gain_fit is None:
        return played.intended().through_line(), RabiResult(variance, variance_stderr)

    # The angles show the line's gain together with the speed-up from the Stark shift.
    apparent_gain, covariance = gain_fit
    speedup = _stark_speedup(apparent_gain, played.anharmonicity())
    line_gain = replace(apparent_gain, compression=apparent_gain.compression - speedup)
    rates = played.rabi_rate[pulses]
    delivered_angle = (rates * line_gain.of_played(rates)).sum(axis=1) * played.dt
    mismatch = float(np.abs(delivered_angle / intended_angle[pulses] - 1).max())
    result = RabiResult(variance, variance_stderr, line_gain, covariance, mismatch, speedup)

    # The Stark shift speeds the probes up as it does the pulses, so they take the apparent gain.
    scaled = played.scaled(apparent_gain.of_played(played.magnitudes()))
    return replace(scaled, intended_rabi_rate=None).through_line(), result


def _rabi_pulses(played: Waveforms) -> Array:
    """The positions of the Rabi pulses among the probes, from the weakest to the strongest."""
    if played.role is None:
        return np.zeros(0, int)
    pulses = np.flatnonzero(played.roles() == "rabi")
    return pulses[np.argsort(peak_rates(played.rabi_rate[pulses]))]


def _stark_speedup(gain: Gain, anharmonicity: float) -> float:
    """What a transmon's Stark shift adds to the gain at full scale: about g³Ω_max²/8α².

    The `anharmonicity` α is in rad/s, and g is the gain at full scale.
    """
    at_full_scale = gain.linear + gain.compression
    return at_full_scale**3 * (math.hypot(1, gain.full_scale / 2 / anharmonicity) - 1)


def _fit_gain(
    played: Waveforms, bloch: BlochMap, pulses: Array, intended_angle: Array
) -> tuple[Gain, Array] | None:
    """Fit the drive's gain g₀ + g₂ (Ω/Ω_max)² to the rotation angles of constant pulses.

    `pulses` are their indices among the `played` waveforms, with the weakest first. `bloch` gives
    the measured angles, and `intended_angle` is in rad. Returns the gain with the covariance of
    (g₀, g₂). The result is None if fewer than two amplitudes have a clear angle, or if no such gain
    explains the angles.
    """
    angle, angle_stderr = bloch.rotation()
    pulses = pulses[angle_stderr[pulses] < _LARGEST_ANGLE_ERROR]
    amplitudes = peak_rates(played.rabi_rate[pulses])
    if len(set(amplitudes)) < 2:
        return None
    full_scale = amplitudes[-1]
    model = rabi_angle(played.rabi_rate[pulses], played.dt, full_scale)
    stderr = angle_stderr[pulses].clip(_LEAST_ANGLE_STDERR)
    intended = intended_angle[pulses]

    # A lab whose y axis is the mirror image of ours sees every angle with the other sign.
    fits = [_fit_angles(model, sense * angle[pulses], stderr, intended) for sense in (1, -1)]
    fit = min(fits, key=lambda fit: _implausibility(fit, intended))
    if np.abs(fit.data - fit.predicted).max() > _LARGEST_MISFIT:
        return None

    # A gain of another shape is known less well than the shots say.
    freedom = max(1, len(pulses) - 2)
    variance_factor = max(1, fit.chi_square / freedom)
    linear, compression = fit.values["gain"].tolist()
    return Gain(linear, compression, float(full_scale)), variance_factor * fit.covariance


def _fit_angles(model: Linear, wrapped_angle: Array, stderr: Array, intended: Array) -> Estimate:
    """Fit the drive's gain to the angles in rad by which constant pulses turned the qubit.

    `wrapped_angle`, with its `stderr`, is known only within a turn, and the `intended` angles help
    to restore the whole turns. `model` gives the angles from the gain. Returns the fit.
    """
    angle = _unwrapped(wrapped_angle, intended, model.matrix)
    start = np.linalg.lstsq(model.matrix / stderr[:, None], angle / stderr)[0]
    return Estimate(model, [Parameter("gain", "1", start)], angle, Whitening(stderr)).optimum()


def _implausibility(fit: Estimate, intended_angle: Array) -> float:
    """Score how unlikely a fit of the drive's gain to the Rabi pulses' angles is, as a χ².

    The score is large if the measured angles miss the fitted ones, or are far from
    `intended_angle`.
    """
    misfit = fit.data - fit.predicted
    gain_error = fit.data / intended_angle - 1
    return float(np.sum((misfit / _USUAL_MISFIT) ** 2 + (gain_error / _USUAL_GAIN_ERROR) ** 2))


def _unwrapped(wrapped_angle: Array, intended: Array, design_matrix: Array) -> Array:
    """The angles of the Rabi pulses in rad, with their whole turns put back.

    The weakest pulse takes the turn nearest to its `intended` angle. Each further pulse takes the
    turn nearest to what a fit of the weaker ones predicts. `design_matrix` is (pulse, gain term).
    """
    angle = np.empty(len(wrapped_angle))
    expected = intended
    for pulse, wrapped in enumerate(wrapped_angle):
        deviation = np.angle(np.exp(1j * (wrapped - expected[pulse])))  # within ±π
        angle[pulse] = expected[pulse] + deviation
        known = pulse + 1
        terms = design_matrix[:, :known]  # one pulse gives g₀ alone, and two give g₂ too
        expected = terms @ np.linalg.lstsq(terms[:known], angle[:known])[0]
    return angle


def _fit_gain_variance(
    bloch: BlochMap, pulses: Array, intended_angle: Array, tilt: Array
) -> tuple[float, float]:
    """Fit the variance σ² of the drive's gain between shots. Return it with its standard error.

    `pulses` are the indices of short constant drives, and θ is their `intended_angle` in rad. The
    model is D = c·exp(−σ²θ²), where D = R_yy R_zz − R_yz R_zy comes from the measured map R of the
    Bloch vector, `bloch`. The pulses have one length, so dephasing and the readout cost them the
    same factor c. Both results are NaN if D was measured for fewer than two pulses.

    A pulse whose axis the Stark shift has tilted by t = `tilt` loses up to 2t² more. That is
    divided out, and half of its range is added to the error, since a real third level loses another
    share.
    """
    pulses = pulses[bloch.has_cross_rows[pulses]]
    if len(pulses) < 2:
        return math.nan, math.nan
    determinant, slope = bloch.determinant()
    errors = bloch.errors(slope)
    measured_angle, _ = bloch.rotation()
    tilt_factor = 1 - tilt[pulses] ** 2 * (1 - np.cos(measured_angle[pulses]))
    decay = slow_gain_noise(intended_angle[pulses])
    model = Model(
        decay=[decay, decay],  # D is the square of the pulse's contrast
        contrast=[Linear("contrast", tilt_factor[:, None])],
    )
    unit = np.abs(intended_angle[pulses]).max() ** -2  # the σ² at which the largest σ²θ² is 1
    parameters = [
        Parameter("gain_variance", "1", 0, low=-unit, high=_LARGEST_DECAY * unit, scale=unit),
        Parameter("contrast", "1", 1, low=0.5, high=2),
    ]
    stderr = np.sqrt(errors.variance[pulses] + tilt[pulses] ** 4 + _LEAST_DETERMINANT_VARIANCE)
    whitening = Whitening(stderr, errors.shared[:, pulses])
    fit = Estimate(model, parameters, determinant[pulses], whitening).optimum()
    return float(fit.values["gain_variance"][0]), float(fit.stderr["gain_variance"][0])
