"""The drive line's gain from the angles of the Rabi pulses, and slow noise from their contrast."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.fitting.fitter import Estimate, Parameter, Whitening
from qcns.qubit import Gain
from qcns.qubit.readings import Linear, Model, rabi_angle, slow_gain_noise
from qcns.reconstruction.model.bloch_map import BlochMap
from qcns.reconstruction.model.calibration import Calibration
from qcns.reconstruction.response import Response

_LARGEST_ANGLE_ERROR = 0.5  # rad; past it, a pulse does not fix its number of whole turns
_LARGEST_MISFIT = 0.5  # rad, between an angle and the fitted gain
_USUAL_MISFIT, _USUAL_GAIN_ERROR = 0.05, 0.1  # which decide only the sense of the rotation


@dataclass(frozen=True)
class RabiResult:
    """What the Rabi pulses measured. `gain` is None if their angles gave none.

    `covariance` is that of g₀ and g₂. `mismatch` is the largest share by which the line's gain
    moved a pulse from its intended angle. `stark` is the share by which a transmon's Stark shift
    speeds up the strongest pulse. `variance` is the σ² of the relative gain that the pulses' loss
    of contrast shows, with its standard error.
    """

    variance: tuple[float, float]
    gain: Gain | None = None
    covariance: Array = field(default_factory=lambda: np.zeros((2, 2)))
    mismatch: float = 0.0
    stark: float = 0.0

    @property
    def stderrs(self) -> Array:
        """The standard errors of g₀ and of g₂."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def stderr(self) -> float:
        """The larger of the standard errors of g at zero and at full scale."""
        return math.sqrt(max(self.covariance[0, 0], self.covariance.sum()))

    def slow_noise(self, probes: Response, psd: Array) -> tuple[float, float]:
        """The RMS of the relative gain that the spectrum `psd` leaves over, and its error.

        A pulse of angle θ feels the measured noise as a variance of 4 I_Ω/θ². The noise above the
        last bin is taken at that bin's level, with an error of its whole size. The error of the
        RMS is such that three of it span three errors of the variance, even near zero.
        """
        row = np.where(probes.has_role("rabi"), probes.net_rotation, 0).argmax()
        per_overlap = 4 / probes.net_rotation[row] ** 2
        above = per_overlap * probes.response_above[row] * psd[-1]
        variance = max(self.variance[0] - per_overlap * probes.response[row] @ psd - above, 0)
        rms, error = math.sqrt(variance), math.hypot(self.variance[1], above)
        lowest = math.sqrt(max(variance - 3 * error, 0))
        return rms, error / max(rms + lowest, math.sqrt(error))


def as_seen(
    played: Waveforms, measured: Probabilities, qubit: Calibration
) -> tuple[Waveforms, RabiResult | None]:
    """The probes as the qubit saw them, and the result of any Rabi pulses.

    Without a measured gain, the probes are taken to be as they were intended.
    """
    rows = np.flatnonzero(played.roles() == "rabi") if played.role is not None else np.zeros(0, int)
    if not len(rows):
        return played.intended().through_line(), None
    rows = rows[np.argsort(peak_rates(played.rabi_rate[rows]))]
    bloch = BlochMap(measured, qubit, played.lengths() * played.dt, both_signs=True)
    intended = played.intended().rabi_rate.sum(axis=1) * played.dt
    # The Stark shift Ω²/(4α) σ₃ tilts the axis of a square pulse by this angle.
    tilt = peak_rates(played.rabi_rate) / (2 * played.anharmonicity())
    variance = _gain_variance(bloch, rows, intended, tilt)
    if (fitted := _gain(played, bloch, rows, intended)) is None:
        return played.intended().through_line(), RabiResult(variance)
    dressed, covariance = fitted
    at_full_scale = dressed.linear + dressed.compression
    stark = at_full_scale**3 * (math.hypot(1, dressed.full_scale / 2 / played.anharmonicity()) - 1)
    gain = replace(dressed, compression=dressed.compression - stark)
    pulses = played.rabi_rate[rows]
    delivered = (pulses * gain.of_played(pulses)).sum(axis=1) * played.dt
    mismatch = float(np.abs(delivered / intended[rows] - 1).max())
    # The Stark shift speeds the probes up as it does the pulses, so they keep the dressed gain.
    seen = replace(played.scaled(dressed.of_played(played.magnitudes())), intended_rabi_rate=None)
    return seen.through_line(), RabiResult(variance, gain, covariance, mismatch, stark)


def _gain(
    played: Waveforms, bloch: BlochMap, rows: Array, intended: Array
) -> tuple[Gain, Array] | None:
    """The gain that explains the measured angles, and its covariance."""
    angle, stderr = bloch.rotation()
    rows = rows[stderr[rows] < _LARGEST_ANGLE_ERROR]
    if len(set(rate := peak_rates(played.rabi_rate[rows]))) < 2:
        return None
    model, errors = rabi_angle(played.rabi_rate[rows], played.dt, rate[-1]), stderr[rows].clip(1e-6)

    def fitted(sense: int) -> Estimate:
        angles = _unwrapped(sense * angle[rows], intended[rows], model.matrix)
        start = np.linalg.lstsq(model.matrix / errors[:, None], angles / errors)[0]
        return Estimate(model, [Parameter("gain", "1", start)], angles, Whitening(errors)).optimum()

    def surprise(fit: Estimate) -> float:
        misfit, error = fit.data - fit.predicted, fit.data / intended[rows] - 1
        return float(np.sum((misfit / _USUAL_MISFIT) ** 2 + (error / _USUAL_GAIN_ERROR) ** 2))

    # A lab whose y axis is the mirror image of ours sees every angle with the other sign.
    fit = min(fitted(1), fitted(-1), key=surprise)
    if np.abs(fit.data - fit.predicted).max() > _LARGEST_MISFIT:
        return None
    # A gain of another shape is known less well than the shots say.
    widening = max(1, fit.chi_square / max(1, len(rows) - 2))
    linear, compression = fit.values["gain"].tolist()
    return Gain(linear, compression, float(rate[-1])), widening * fit.covariance


def _gain_variance(bloch: BlochMap, rows: Array, angle: Array, tilt: Array) -> tuple[float, float]:
    """σ² in D = c·exp(−σ²θ²), and its standard error. NaN if under two pulses have cross rows.

    The pulses have one length, so dephasing and the readout cost them the same factor c. A pulse
    whose axis is tilted by t loses up to 2t² more. That is divided out, and half of its range is
    added to the error, since a real third level loses another share.
    """
    if len(rows := rows[bloch.is_crossed[rows]]) < 2:
        return math.nan, math.nan
    (kept, errors), turned = bloch.determinant(), bloch.rotation()[0][rows]
    contrast = 1 - tilt[rows] ** 2 * (1 - np.cos(turned))
    model = Model(
        decay=[slow_gain_noise(angle[rows])] * 2,  # D is the square of the contrast
        contrast=[Linear("contrast", contrast[:, None])],
    )
    unit = np.abs(angle[rows]).max() ** -2
    parameters = [
        Parameter("gain_variance", "1", 0, -unit, 100 * unit, scale=unit),
        Parameter("contrast", "1", 1, 0.5, 2),
    ]
    stderr = np.sqrt(errors.variance[rows] + tilt[rows] ** 4 + 1e-12)
    fit = Estimate(model, parameters, kept[rows], Whitening(stderr, errors.shared[:, rows]))
    fit = fit.optimum()
    return float(fit.values["gain_variance"][0]), float(fit.stderr["gain_variance"][0])


def _unwrapped(angles: Array, expected: Array, system: Array) -> Array:
    """The angles of the Rabi pulses, with their whole turns put back.

    An angle is known only within a turn. The weaker pulses say which turn the next one is in.
    """
    whole = np.empty(len(angles))
    for n, angle in enumerate(angles):
        whole[n] = expected[n] + np.angle(np.exp(1j * (angle - expected[n])))
        terms = system[:, : n + 1]
        expected = terms @ np.linalg.lstsq(terms[: n + 1], whole[: n + 1])[0]
    return whole
