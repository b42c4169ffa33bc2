"""Survival probabilities and their errors, from Monte Carlo sums and a model of the readout."""

import dataclasses
import zlib
from typing import Any

import numpy as np

from qcns.datasets.probabilities import AXES, binomial_stderr
from qcns.datasets.settings import Settings
from qcns.datasets.survival import Simulated, Survival
from qcns.qubit import ReadoutError
from qcns.simulation.moments import Moments, control_weight
from qcns.simulation.scenarios import Scenario


def survival_from_moments(moments: Moments, *, control_variate: bool = True) -> Survival:
    """Average over realisations, less the regression on a control whose mean is known to be 0."""
    count = moments.count[moments.count > 0]
    n, batches = count.sum(), len(count)
    by_batch = moments.totals()[..., :batches]
    means = by_batch.sum(axis=-1, keepdims=True) / n
    (loss, squared, product), control = np.split(means[:-2], 3), means[-2]
    control_variance, covariance = means[-1] - control**2, product - loss * control
    slope = -control_weight(len(loss))
    if control_variate:
        slope = covariance / np.where(control_variance > 0, control_variance, np.inf)

    mean = loss - slope * control
    variance = squared - loss**2 - 2 * slope * covariance + slope**2 * control_variance
    stderr = np.sqrt(np.maximum(variance, 0) / (n - 1 - control_variate))
    # Probes and axes share their traces. The scatter of the batches keeps those correlations.
    scatter = (by_batch[: len(loss)] - slope * by_batch[-2] - mean * count) / n
    survival = np.clip(1 - mean[..., 0].T, 0, 1)
    factor = (-scatter.T * np.sqrt(batches / (batches - 1))).astype(np.float32)
    plus, minus = slice(3), slice(-3, None)  # the same states, unless the sums hold both
    return Survival(
        **{field.name: getattr(moments, field.name) for field in dataclasses.fields(Simulated)},
        axis=np.array(AXES),
        survival=survival[:, plus],
        survival_stderr=stderr[plus, :, 0].T,
        shot_stderr=np.zeros((len(survival), 3)),
        sampling_factor=factor[..., plus],
        realizations=int(n),
        shots=0,
        survived=np.zeros((len(survival), 3), int),
        minus_survival=survival[:, minus],
        minus_sampling_factor=factor[..., minus],
    )


def with_shots(
    exact: Survival, shots: int, readout: ReadoutError, rng: np.random.Generator
) -> Survival:
    """What a lab would find from `shots` faulty readouts, after correcting for the fault."""
    drawn: dict[str, Any] = {}
    for prefix, sign in (("", 1), ("minus_", -1), ("idle_", exact.idle_sign)):
        if (survival := getattr(exact, f"{prefix}survival")) is not None:
            survived = rng.binomial(shots, np.clip(readout.apply(survival, sign), 0, 1))
            drawn[f"{prefix}survived"] = survived
            drawn[f"{prefix}survival"] = readout.undo(survived / shots, sign)
    stderr = binomial_stderr(drawn["survived"] / shots, shots) / readout.contrast
    return dataclasses.replace(
        exact,
        survival_stderr=np.hypot(exact.survival_stderr, stderr),
        shot_stderr=stderr,
        shots=shots,
        **drawn,
    ).made_with({"simulation": {"shots": shots, "readout_error": vars(readout)}})


def survival_from_settings(moments: Moments, settings: Settings, scenario: Scenario) -> Survival:
    """Apply the config's `simulation.shots`, with a random stream for each family and scenario."""
    exact, simulation = survival_from_moments(moments).made_with(settings), settings["simulation"]
    if simulation["shots"] is None:
        return exact
    family = "+".join(exact.settings.get("probes", {}).get("families", []))
    label = zlib.crc32(f"{family}/{scenario.name}".encode())
    rng = np.random.default_rng(
        np.random.SeedSequence(exact.settings["seed"], spawn_key=(2, label))
    )
    return with_shots(exact, simulation["shots"], ReadoutError(**simulation["readout_error"]), rng)
