"""Survival probabilities and their errors, from Monte Carlo sums and a model of the readout."""

import dataclasses
import zlib

import numpy as np

from qcns.arrays import Array
from qcns.reconstruction.measurement import AXES, Measurement, ReadoutError, from_counts
from qcns.simulation.moments import CONTROL_WEIGHT, Moments, Simulated
from qcns.storage.records import variable
from qcns.storage.settings import Settings


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Survival(Simulated):
    """The probability that the +1 state of each axis survives each probe."""

    title = "Simulated survival probabilities"
    axis: Array = variable("axis", "1", "axis of preparation and measurement")
    survival: Array = variable("probe axis", "1", "survival probability")
    survival_stderr: Array = variable("probe axis", "1", "standard error from sampling and shots")
    shot_stderr: Array = variable("probe axis", "1", "standard error from shots alone")
    sampling_factor: Array = variable(
        "batch probe axis", "1", "D, such that D^T D is the covariance from sampling"
    )
    realizations: int = variable("", "1", "realisations of the noise")
    shots: int = variable("", "1", "shots for each probe and axis; 0 for no shot noise")
    survived: Array = variable("probe axis", "1", "shots read as survivors")

    def measurement(self) -> Measurement:
        """The input of a reconstruction."""
        source = "Monte Carlo sampling" + " and shot noise" * bool(self.shots)
        return Measurement(self.survival, self.shot_stderr, source, self.sampling_factor)


def survival_from_moments(moments: Moments, *, control_variate: bool = True) -> Survival:
    """Average over realisations, less the regression on a control whose mean is known to be 0."""
    count = moments.count[moments.count > 0]
    n, batches = count.sum(), len(count)
    by_batch = moments.totals()[..., :batches]
    means = by_batch.sum(axis=-1, keepdims=True) / n
    loss, control = means[:3], means[9]
    control_variance, covariance = means[10] - control**2, means[6:9] - loss * control
    slope = -CONTROL_WEIGHT
    if control_variate:
        slope = covariance / np.where(control_variance > 0, control_variance, np.inf)

    mean = loss - slope * control
    variance = means[3:6] - loss**2 - 2 * slope * covariance + slope**2 * control_variance
    stderr = np.sqrt(np.maximum(variance, 0) / (n - 1 - control_variate))
    # Probes and axes share their traces. The scatter of the batches keeps those correlations.
    scatter = (by_batch[:3] - slope * by_batch[9] - mean * count) / n
    survival = np.clip(1 - mean[..., 0].T, 0, 1)
    return Survival(
        **{field.name: getattr(moments, field.name) for field in dataclasses.fields(Simulated)},
        axis=np.array(AXES),
        survival=survival,
        survival_stderr=stderr[..., 0].T,
        shot_stderr=np.zeros_like(survival),
        sampling_factor=(-scatter.T * np.sqrt(batches / (batches - 1))).astype(np.float32),
        realizations=int(n),
        shots=0,
        survived=np.zeros(survival.shape, int),
    )


def with_shots(
    exact: Survival, shots: int, readout: ReadoutError, rng: np.random.Generator
) -> Survival:
    """What a lab would find from `shots` faulty readouts, after correcting for the fault."""
    survived = rng.binomial(shots, readout.apply(exact.survival))
    found = from_counts(survived, np.full(survived.shape, shots)).corrected(readout)
    assert found.stderr is not None
    return dataclasses.replace(
        exact,
        survival=found.survival,
        survival_stderr=np.hypot(exact.survival_stderr, found.stderr),
        shot_stderr=found.stderr,
        shots=shots,
        survived=survived,
    )


def survival_from_settings(moments: Moments, settings: Settings, label: str) -> Survival:
    """Apply the config's `simulation.shots`, with a random stream for each `label`."""
    exact, simulation = survival_from_moments(moments), settings["simulation"]
    if simulation["shots"] is None:
        return exact
    stream = np.random.SeedSequence(settings["seed"], spawn_key=(2, zlib.crc32(label.encode())))
    readout = ReadoutError(**simulation["readout_error"])
    return with_shots(exact, simulation["shots"], readout, np.random.default_rng(stream))
