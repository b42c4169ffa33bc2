"""The counts that a planned experiment is expected to give, and the errors that follow from them.

A row is one measurement of the experiment, and the values of all the rows form one flat array. The
probes' rows come first, in the order (probe, pair of prepared and measured axes, sign of the
prepared state). The idle rows, in which the qubit waits with no drive, follow.
"""

import math
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.config.options import Goal
from qcns.datasets.probabilities import (
    AXES,
    PAIRS,
    SIGNS,
    IdleRows,
    Probabilities,
    References,
    binomial_stderr,
)
from qcns.datasets.waveforms import Waveforms
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit import ReadoutError
from qcns.qubit.readings import AT_REST, Model, relaxation
from qcns.reconstruction.bins.binning import Binned, fit_bins
from qcns.reconstruction.bins.estimators import amplitude_overlaps
from qcns.reconstruction.fit.references import calibrate
from qcns.reconstruction.model.bloch_map import probe_model
from qcns.reconstruction.model.calibration import stated_calibration
from qcns.reconstruction.response import Response

# Positions in `PAIRS`, the pairs of a prepared and a measured axis
X_ROWS = 0
Y_ROWS = 1
Y_AND_Z_ROWS = slice(1, 3)
YZ_CROSS_ROWS = 3
CROSS_ROWS = slice(3, None)

# The band of the 1/f dephasing that a plan assumes
_LOW_CUTOFF = 0.1  # in units of 1/T2*
_CUTOFF_RATIO = 1000  # of the high cutoff to the low one


@dataclass(frozen=True)
class Dephasing:
    """The dephasing spectrum that a plan assumes: S_z = `white` + `one_over_f`/f, in rad²/s.

    `slow_t2` is the decay time in s that the 1/f part alone would give.
    """

    white: float
    one_over_f: float
    slow_t2: float

    @classmethod
    def of(cls, goal: Goal) -> "Dephasing":
        """The dephasing spectrum, white plus 1/f, that gives the Tφ and T2* in the user's `goal`.

        White noise of level S_z gives Tφ = 1/(2 S_z). The rest of the decay at T2* is put down to
        1/f noise.
        """
        tphi = (goal.tphi_us or math.inf) / 1e6
        t2 = (goal.t2_us or math.inf) / 1e6
        white = 0.5 / tphi
        if t2 >= tphi:
            return cls(white, one_over_f=0, slow_t2=math.inf)
        slow_t2 = t2 / math.sqrt(1 - t2 / tphi)  # from T2*/Tφ + (T2*/slow_t2)² = 1
        low_cutoff = _LOW_CUTOFF / t2
        shape = {
            "model": "one_over_f",
            "level_per_hz": 1,
            "low_cutoff_mhz": low_cutoff / 1e6,
            "cutoff_mhz": _CUTOFF_RATIO * low_cutoff / 1e6,
        }
        level = NoiseSpectrum.from_settings([shape]).with_t2(slow_t2).scale
        return cls(white, one_over_f=level * low_cutoff, slow_t2=slow_t2)

    def overlap(self, rabi_rate: Array, frequency: float, duration: float) -> float:
        """Estimate how much this dephasing noise harms the qubit during one drive waveform.

        Returns I_Z, such that the Bloch vector along the drive shrinks by exp(−2 I_Z). The waveform
        has this `rabi_rate` in rad/s and `duration` in s. At each moment the qubit feels the noise
        at the Rabi frequency, or at the waveform's modulation `frequency` in Hz if that is higher.
        """
        lowest = max(frequency, 1 / duration)
        felt_frequency = np.maximum(np.abs(rabi_rate) / (2 * np.pi), lowest)
        return float(duration * (self.white + self.one_over_f * np.mean(1 / felt_frequency)))


@dataclass(frozen=True)
class Forecast:
    """Predicts the outcomes of a planned noise measurement, and the errors of its spectrum.

    `goal` holds the user's options and qubit, and `table` the drive waveforms. `response` says how
    strongly each waveform feels each frequency bin. `idle` lists the measurements with no drive.
    """

    goal: Goal
    table: Waveforms
    response: Response
    idle: IdleRows

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of an array with a value for each planned measurement of the probes.

        Its dimensions are (probe, pair of prepared and measured axes, sign of the prepared state).
        """
        pairs = len(PAIRS) if self.goal.checks else len(AXES)
        return len(self.table.probe), pairs, len(SIGNS)

    def split_rows(self, values: Array) -> tuple[Array, Array]:
        """Split a flat array, with a value for each planned measurement, into two views of it.

        The first is for the measurements with a probe, as (probe, pair of axes, sign). The second
        is for the reference measurements, in which the qubit only waits.
        """
        probe_rows = math.prod(self.shape)
        return values[:probe_rows].reshape(self.shape), values[probe_rows:]

    def overlaps(self, level: float) -> Array:
        """How much each waveform feels white amplitude noise of this two-sided `level` in 1/Hz.

        Returns I_Ω, the integral of the spectrum times the waveform's filter function. The noise
        shrinks the y and z parts of the Bloch vector by exp(−2 I_Ω).
        """
        return level * (self.response.response.sum(axis=1) + self.response.response_above)

    def probabilities(self, level: float) -> Array:
        """The expected chance that each planned measurement reads the sign that it prepared.

        The result is one flat array. `level` is that of the white amplitude noise, in 1/Hz.
        Relaxation, dephasing and readout errors are included.
        """
        dephasing = Dephasing.of(self.goal)
        readout = ReadoutError(**self.goal.readout_error.model_dump())
        qubit = stated_calibration(readout, (self.goal.t1_us or math.inf) / 1e6)

        decay = self._noise_decay(level, dephasing, qubit.decay_rate)
        duration = np.full(len(decay), self.table.duration)
        by_sign = []
        for sign in SIGNS:
            model = probe_model(duration, sign * np.ones(decay.shape), decay)
            by_sign.append(model(qubit.parameters)[0])
        probes, pairs, signs = self.shape
        probe_rows = np.transpose(by_sign).reshape(probes, len(PAIRS), signs)[:, :pairs]

        idle_rows = self._idle_model(dephasing, readout)(qubit.parameters)[0]
        return 0.5 + np.append(probe_rows, idle_rows)  # the models give P − ½

    def errors(self, survival: Array, shots: Array) -> tuple[Binned, Array]:
        """Predict the errors of the noise spectrum that a planned experiment will give.

        For each measurement, `survival` is the expected chance of reading the prepared state, and
        `shots` is its number of shots. Returns the spectrum's frequency bins with their errors, and
        each measurement's part of the bins' summed variance.
        """
        stderr = binomial_stderr(survival, shots.clip(1))
        probe_survival, idle_survival = self.split_rows(survival)
        probe_stderr, idle_stderr = self.split_rows(stderr)
        idle = self.idle
        references = References(idle.axis, idle.sign, idle.delay, idle_survival, idle_stderr)
        measured = Probabilities(probe_survival, probe_stderr, references=references)

        overlaps = amplitude_overlaps(measured, self.response, calibrate(measured))
        estimate = overlaps.estimates["corrected"]
        sensitivity = self.response.to_amplitude_noise()
        [fit] = fit_bins(sensitivity, {"forecast": estimate}, has_errors=True)

        # An error in a row moves its probe's overlap, and that moves the bins by their gains.
        is_probe = ~self.response.is_check
        overlap_variance = (estimate.errors.gradient * probe_stderr[is_probe]) ** 2
        squared_inverse = (fit.inverse_response**2).sum(axis=0)
        probe_variance = np.zeros(self.shape)
        probe_variance[is_probe] = overlap_variance * squared_inverse[:, None, None]
        # An error in an idle row moves all the overlaps at once, through the calibration.
        overlap_shifts = fit.shared[-len(idle.axis) :]
        idle_variance = ((overlap_shifts @ fit.inverse_response.T) ** 2).sum(axis=1)
        return fit, np.append(probe_variance, idle_variance)

    def _noise_decay(self, level: float, dephasing: Dephasing, decay_rate: float) -> Array:
        """The exponent d by which noise shrinks the Bloch vector, as exp(−d), during each waveform.

        Its shape is (waveform, pair of prepared and measured axes). `level` is that of the white
        amplitude noise in 1/Hz, `dephasing` is the assumed dephasing spectrum, and `decay_rate` is
        1/T1 in 1/s.
        """
        table = self.table
        probes = zip(table.rabi_rate, table.modulation_frequency, strict=True)
        dephasing_overlap = np.array(
            [dephasing.overlap(rate, frequency, table.duration) for rate, frequency in probes]
        )
        on_x = 2 * dephasing_overlap
        on_y_and_z = 2 * self.overlaps(level) + dephasing_overlap
        if not self.goal.checks:
            anisotropy = decay_rate * table.duration / 4 * self.response.anisotropy
            on_y_and_z = on_y_and_z - np.log(np.cosh(anisotropy))
        # The probes leave no mean rotation, so no signal arrives in the cross rows.
        on_cross = np.full(len(on_x), np.inf)
        return np.stack([on_x, on_y_and_z, on_y_and_z, on_cross, on_cross], axis=1)

    def _idle_model(self, dephasing: Dephasing, readout: ReadoutError) -> Model:
        """The model of P − ½ for the measurements with no drive, in which the qubit only waits.

        P is the chance of reading the prepared state. It follows from relaxation, from the assumed
        `dephasing` spectrum, and from the `readout` errors.
        """
        idle = self.idle
        is_on_z = idle.axis == AXES.index("z")
        dephasing_decay = (idle.delay / dephasing.slow_t2) ** 2 + 2 * dephasing.white * idle.delay
        # On z the ground state stays, and the excited state decays all the way to it.
        final_polarisation = np.where(is_on_z, idle.sign, 0)
        half_contrast = readout.contrast / 2
        return Model(
            decay=[
                relaxation(idle.delay, AT_REST[idle.axis]),
                np.where(is_on_z, 0, dephasing_decay),
            ],
            contrast=[half_contrast * (1 - final_polarisation)],
            offset=[half_contrast * final_polarisation + idle.sign * readout.offset],
        )
