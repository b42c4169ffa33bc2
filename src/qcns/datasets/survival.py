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
_BY_AXIS, _FACTOR = "probe axis", "batch probe axis"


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

    def _after_selection(self) -> Self:
        if len(self.sampling_factor) != min(self.realizations, BATCHES):
            raise InputError("has lost some of 'batch', which its errors need. Keep them all.")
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
            references = References(axis, self.idle_sign, self.idle_delay, idle, self._stderr(idle))
        read = np.stack([plus, minus], axis=-1) / (self.shots or 1)
        factor = np.stack([self.sampling_factor, minus_factor], axis=-1).astype(float)
        source = "Monte Carlo sampling" + " and shot noise" * bool(self.shots)
        return Probabilities(
            read, self._stderr(read), source, readout.contrast * factor, references, readout
        )

    def _stderr(self, read: Array) -> Array:
        return binomial_stderr(read, self.shots) if self.shots else np.zeros(read.shape)
