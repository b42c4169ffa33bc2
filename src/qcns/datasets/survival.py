"""The stored results of a simulation: how often each prepared state survives each waveform."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.probabilities import AXES, Probabilities, References, binomial_stderr
from qcns.datasets.records import Record
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.errors import InputError
from qcns.qubit import ReadoutError

BATCHES = 64  # realisation r belongs to batch r mod 64
_WITHIN_THREE_SIGMA = 0.99865  # the chance that a Gaussian is less than 3σ above its mean
_BY_AXIS = "probe axis"
_BY_BATCH = "batch probe axis"
_CROSSED = "probe cross sign"


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulated(Record):
    """The base class of a simulation's results: its probe waveforms' numbers, detuning and T2.

    `amplitude_overlap` is the true integral of each probe's filter function times the spectrum of
    the amplitude noise. The `idle_` arrays describe the calibration measurements, which wait with
    no drive. Their survival probabilities are computed without Monte Carlo sampling.
    """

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
    """The simulated probability that the +1 and the −1 state of each axis survive each probe.

    If shots were simulated, the probabilities are those of the counts, corrected for the simulated
    readout error.
    """

    title = "Simulated survival probabilities"
    axis: Array = variable("axis", "1", "axis of preparation and measurement")
    survival: Array = variable(_BY_AXIS, "1", "survival probability")
    survival_stderr: Array = variable(_BY_AXIS, "1", "standard error from sampling and shots")
    shot_stderr: Array = variable(_BY_AXIS, "1", "standard error from shots alone")
    sampling_factor: Array = variable(
        _BY_BATCH, "1", "D, such that D^T D is the covariance from sampling"
    )
    realizations: int = variable("", "1", "realisations of the noise")
    shots: int = variable("", "1", "shots for each row; 0 for no shot noise")
    survived: Array = variable(_BY_AXIS, "1", "shots read as survivors")
    minus_survival: Array = variable(_BY_AXIS, "1", "survival probability of the -1 state", 2)
    minus_sampling_factor: Array = variable(_BY_BATCH, "1", "D for the -1 state", 2)
    minus_survived: Array = variable(_BY_AXIS, "1", "shots of the -1 state read as survivors", 2)
    idle_survived: Array = variable("idle", "1", "shots of the reference read as survivors", 2)
    cross: Array = variable("cross", "1", "axis that is prepared, and axis that is measured", 3)
    sign: Array = variable("sign", "1", "sign of the prepared state", 3)
    cross_survival: Array = variable(_CROSSED, "1", "probability of the state of the same sign", 3)
    cross_sampling_factor: Array = variable(f"batch {_CROSSED}", "1", "D for the cross rows", 3)
    cross_survived: Array = variable(_CROSSED, "1", "shots of a cross row read as survivors", 3)

    def probe_shots(self) -> Array:
        """The shots for one state and axis of each probe, summed over its repeats, as (probe,)."""
        if self.repeats is None:
            return self.shots * np.ones(len(self.probe), int)
        return self.shots * self.repeats

    def widening(self) -> float:
        """The factor by which to widen the sampling errors of a simulation with few realisations.

        The sampling errors come from the scatter of the n realisations, whose losses are quadratic
        in Gaussian noise. In the worst case, a loss is the square of one Gaussian. Let r be the
        sample's mean over the true mean, so that n·r follows χ² with n degrees of freedom. The
        sample's scatter is also r times the true one, so the mean is off by

            z(n) = (1/r − 1) · √(n/2)

        of its own standard errors. The factor is z(n)/z(64), with r at its lower 3σ quantile. From
        64 realisations on, the errors are wide enough as they are, and the factor is 1.
        """
        if self.realizations >= BATCHES:
            return 1
        from scipy.special import chdtri  # slow to import

        sizes = np.array([self.realizations, BATCHES])
        low_ratio = chdtri(sizes, _WITHIN_THREE_SIGMA) / sizes
        z_with_few, z_with_enough = (1 / low_ratio - 1) * np.sqrt(sizes / 2)
        return float(z_with_few / z_with_enough)

    def _after_selection(self) -> Self:
        """Raise an `InputError` if a user's selection has cut 'batch', 'cross' or 'sign' short.

        The batches give the Monte Carlo error. The cross rows prepare y and measure z, or the
        reverse.
        """
        if len(self.sampling_factor) != min(self.realizations, BATCHES):
            raise InputError(
                "the simulation has lost entries along 'batch', and its error bars need them all. "
                "Pass the simulation's dataset without using sel or isel on that dimension."
            )
        if self.cross_survival is not None and self.cross_survival.shape[1:] != (2, 2):
            raise InputError(
                "the simulation has lost some of its cross rows, which prepare y and measure z, "
                "or the reverse. Do not select along the dimensions 'cross' and 'sign'."
            )
        return self

    def probabilities(self) -> Probabilities:
        """The simulated survival probabilities and their errors, in the form of a lab's data.

        A spectrum can be reconstructed from them as from measured ones. The simulated readout error
        is passed on as if the user had stated it.
        """
        readout = ReadoutError()
        source = "Monte Carlo sampling"
        if self.shots:
            rates = self.settings.get("simulation", {}).get("readout_error", {})
            readout = ReadoutError(**rates)
            source += " and shot noise"
        shots = self.probe_shots()[:, None, None]
        survival = self._readings() / np.maximum(shots, 1)
        return Probabilities(
            survival=survival,
            stderr=self._shot_noise(survival, shots),
            source=source,
            shared_errors=readout.contrast * self._sampling_factors(),
            references=self._references(),
            readout=readout,
            widening=self.widening(),
        )

    def _plus_and_minus(self) -> tuple[Array, Array | None]:
        """The simulated shots that survived, for the prepared + states and for the − states.

        Both are (probe, axis), and hold probabilities instead if no shots were simulated. The
        second is None for a file of format version 1.
        """
        if self.shots:
            return self.survived, self.minus_survived
        return self.survival, self.minus_survival

    def _readings(self) -> Array:
        """The simulated counts, as (probe, pair, sign), or probabilities if there are no shots.

        A pair is a prepared and a measured axis, and the sign is that of the prepared state.
        """
        plus, minus = self._plus_and_minus()
        if minus is None:
            minus = np.nan * self.survival
        readings = np.stack([plus, minus], axis=-1)
        if self.cross_survival is None:
            return readings
        cross = self.cross_survived if self.shots else self.cross_survival
        return np.concatenate([readings, cross], axis=1)

    def _sampling_factors(self) -> Array:
        """The Monte Carlo error of the survival probabilities, as D: (batch, probe, pair, sign).

        DᵀD is their covariance. A pair is a prepared and a measured axis.
        """
        _, minus = self._plus_and_minus()
        minus_factor = 0 * self.sampling_factor if minus is None else self.minus_sampling_factor
        factor = np.stack([self.sampling_factor, minus_factor], axis=-1).astype(float)
        if self.cross_survival is None:
            return factor
        return np.concatenate([factor, self.cross_sampling_factor], axis=2)

    def _references(self) -> References | None:
        """The simulated measurements with no drive, as a lab would read them, or None if absent."""
        if self.idle_survival is None or not len(self.idle_survival):
            return None
        survival = self.idle_survived / self.shots if self.shots else self.idle_survival
        return References(
            axis=np.array([AXES.index(name) for name in self.idle_axis]),
            sign=self.idle_sign,
            delay=self.idle_delay,
            survival=survival,
            stderr=self._shot_noise(survival, self.shots),
        )

    def _shot_noise(self, survival: Array, shots: Array | int) -> Array:
        """The binomial standard error of each `survival`, or zeros if no shots were simulated."""
        return binomial_stderr(survival, shots) if self.shots else np.zeros(survival.shape)
