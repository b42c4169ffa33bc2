"""Simulated survival probabilities, as they are stored."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, Probabilities, References, binomial_stderr
from qcns.datasets.records import Record, variable
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.errors import InputError
from qcns.qubit import ReadoutError

BATCHES = 64  # realisation r belongs to batch r mod 64
_WITHIN_THREE_SIGMA = 0.99865  # one-sided, for a Gaussian
_BY_AXIS, _FACTOR, _CROSSED = "probe axis", "batch probe axis", "probe cross sign"


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulated(Record):
    """What was simulated, with the reference rows, which need no sampling."""

    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    amplitude_overlap: Array = variable("probe", "1", "true overlap integral I_Omega")
    detuning: float = variable("", "rad/s", "static detuning")
    t2: float = variable("", "s", "T2 of the dephasing noise; infinite without it, NaN if unscaled")
    fingerprint: Array = variable("probe", "1", "checksum of the probe that was played", 2)
    idle_axis: Array = variable("idle", "1", "axis of the reference row", 2)
    idle_sign: Array = variable("idle", "1", "sign of the prepared state", 2)
    idle_delay: Array = variable("idle", "s", "wait with no drive", 2)
    idle_survival: Array = variable("idle", "1", "survival probability of the reference row", 2)
    repeats: Array | None = variable("probe", "1", "times that the sheet holds the probe's rows", 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Survival(Simulated):
    """The probability that the +1 state of each axis survives each probe, and the −1 state.

    With shots, the probabilities are the counts' own, corrected for the simulated readout error.
    """

    title = "Simulated survival probabilities"
    axis: Array = variable("axis", "1", "axis of preparation and measurement")
    survival: Array = variable(_BY_AXIS, "1", "survival probability")
    survival_stderr: Array = variable(_BY_AXIS, "1", "standard error from sampling and shots")
    shot_stderr: Array = variable(_BY_AXIS, "1", "standard error from shots alone")
    sampling_factor: Array = variable(
        _FACTOR, "1", "D, such that D^T D is the covariance from sampling"
    )
    realizations: int = variable("", "1", "realisations of the noise")
    shots: int = variable("", "1", "shots for each row; 0 for no shot noise")
    survived: Array = variable(_BY_AXIS, "1", "shots read as survivors")
    minus_survival: Array = variable(_BY_AXIS, "1", "survival probability of the -1 state", 2)
    minus_sampling_factor: Array = variable(_FACTOR, "1", "D for the -1 state", 2)
    minus_survived: Array = variable(_BY_AXIS, "1", "shots of the -1 state read as survivors", 2)
    idle_survived: Array = variable("idle", "1", "shots of the reference read as survivors", 2)
    cross: Array = variable("cross", "1", "axis that is prepared, and axis that is measured", 3)
    sign: Array = variable("sign", "1", "sign of the prepared state", 3)
    cross_survival: Array = variable(_CROSSED, "1", "probability of the state of the same sign", 3)
    cross_sampling_factor: Array = variable(f"batch {_CROSSED}", "1", "D for the cross rows", 3)
    cross_survived: Array = variable(_CROSSED, "1", "shots of a cross row read as survivors", 3)

    def probe_shots(self) -> Array:
        """The shots of each of a probe's rows, with all its repeats: (probe,)."""
        return self.shots * (
            np.ones(len(self.probe), int) if self.repeats is None else self.repeats
        )

    def widening(self) -> float:
        """The factor on the sampling errors that allows for few realisations.

        Those errors come from the scatter of the n realisations, whose losses are quadratic in
        Gaussian noise. The worst case is the square of one Gaussian. A sample whose mean is r times
        the true one then also has r times the scatter, so it is off by (1/r − 1)·√(n/2) of its own
        errors, where n·r follows χ² with n degrees of freedom. The factor is that distance at the
        3σ quantile, over the same for 64 realisations, from which on the errors cover as they are.
        """
        if self.realizations >= BATCHES:
            return 1
        from scipy.special import chdtri  # slow to import

        counts = np.array([self.realizations, BATCHES])
        low_mean = chdtri(counts, _WITHIN_THREE_SIGMA) / counts
        few, enough = (1 / low_mean - 1) * np.sqrt(counts / 2)
        return float(few / enough)

    def _after_selection(self) -> Self:
        if len(self.sampling_factor) != min(self.realizations, BATCHES):
            raise InputError("has lost some of 'batch', which its errors need. Keep them all.")
        if self.cross_survival is not None and self.cross_survival.shape[1:] != (2, 2):
            raise InputError("has lost some of its cross rows. Keep 'cross' and 'sign' whole.")
        return self

    def probabilities(self) -> Probabilities:
        """What a lab would have read, with the simulated readout error as the stated one."""
        rates = self.settings.get("simulation", {}).get("readout_error", {})
        readout = ReadoutError(**rates) if self.shots else ReadoutError()
        plus, minus = (
            (self.survived, self.minus_survived)
            if self.shots
            else (self.survival, self.minus_survival)
        )
        minus_factor, references = self.minus_sampling_factor, None
        if minus is None:  # format version 1
            minus, minus_factor = np.nan * self.survival, 0 * self.sampling_factor
        if self.idle_survival is not None and len(self.idle_survival):
            idle = self.idle_survived / self.shots if self.shots else self.idle_survival
            axis = np.array([AXES.index(name) for name in self.idle_axis])
            references = References(
                axis, self.idle_sign, self.idle_delay, idle, self._stderr(idle, self.shots)
            )
        read, shots = np.stack([plus, minus], axis=-1), self.probe_shots()[:, None, None]
        factor = np.stack([self.sampling_factor, minus_factor], axis=-1).astype(float)
        if self.cross_survival is not None:
            read = np.hstack([read, self.cross_survived if self.shots else self.cross_survival])
            factor = np.concatenate([factor, self.cross_sampling_factor], axis=2)
        read = read / np.maximum(shots, 1)
        source = "Monte Carlo sampling" + " and shot noise" * bool(self.shots)
        return Probabilities(
            survival=read,
            stderr=self._stderr(read, shots),
            source=source,
            shared_errors=readout.contrast * factor,
            references=references,
            readout=readout,
            widening=self.widening(),
        )

    def _stderr(self, read: Array, shots: Array | int) -> Array:
        return binomial_stderr(read, shots) if self.shots else np.zeros(read.shape)
