"""Survival probabilities and their errors, from Monte Carlo sums and a model of the readout."""

import dataclasses
import zlib
from typing import Any

import numpy as np

from qcns.datasets.probabilities import AXES, PAIRS, SIGNS, binomial_stderr
from qcns.datasets.settings import Settings
from qcns.datasets.survival import Simulated, Survival
from qcns.qubit import ReadoutError
from qcns.simulation.drive_line import after_waiting
from qcns.simulation.moments import Moments, control_of, control_weight
from qcns.simulation.scenarios import Scenario


def survival_from_moments(moments: Moments, *, control_variate: bool = True) -> Survival:
    """Average over realisations, less the regression on a control whose mean is known to be 0."""
    count = moments.count[moments.count > 0]
    n, batches = count.sum(), len(count)
    by_batch = moments.totals()[..., :batches]
    means = by_batch.sum(axis=-1, keepdims=True) / n
    states, controls = (10, 2) if moments.repeats is not None else (len(means) // 3, 1)
    (loss, squared, product), own = (
        np.split(means[: 3 * states], 3),
        3 * states + control_of(states),
    )
    control = means[own]
    control_variance, covariance = means[own + controls] - control**2, product - loss * control
    slope = -control_weight(len(loss))
    if control_variate:
        slope = covariance / np.where(control_variance > 0, control_variance, np.inf)

    mean = loss - slope * control
    variance = squared - loss**2 - 2 * slope * covariance + slope**2 * control_variance
    stderr = np.sqrt(np.maximum(variance, 0) / (n - 1 - control_variate))
    # Probes and axes share their traces. The scatter of the batches keeps those correlations.
    scatter = (by_batch[: len(loss)] - slope * by_batch[own] - mean * count) / n
    survival = np.clip(1 - mean[..., 0].T, 0, 1)
    factor = (-scatter.T * np.sqrt(batches / (batches - 1))).astype(np.float32)
    plus, minus = slice(3), slice(3, 6) if len(loss) > 3 else slice(3)
    crossed: dict[str, Any] = {}
    if len(loss) > 6:
        by_pair_and_sign = [[6, 8], [7, 9]]
        crossed = {
            "cross": np.array(PAIRS[3:]),
            "sign": np.array(["+", "-"]),
            "cross_survival": survival[:, by_pair_and_sign],
            "cross_sampling_factor": factor[..., by_pair_and_sign],
        }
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
        **crossed,
    )


def with_reset_by_waiting(exact: Survival, left: float) -> Survival:
    """Every row, if the reset leaves this share of the excitation from the shot before."""
    found: dict[str, Any] = {}
    found["survival"], found["minus_survival"] = after_waiting(
        exact.survival, exact.minus_survival, left
    )
    for name in ("idle_survival", "cross_survival"):
        if (pairs := getattr(exact, name)) is not None:
            signs = after_waiting(pairs.ravel()[::2], pairs.ravel()[1::2], left)
            found[name] = np.stack(signs, axis=1).reshape(pairs.shape)
    return dataclasses.replace(exact, **found)


def with_shots(
    exact: Survival, shots: int, readout: ReadoutError, rng: np.random.Generator
) -> Survival:
    """What a lab would find from `shots` faulty readouts, after correcting for the fault."""
    drawn: dict[str, Any] = {}
    each = dataclasses.replace(exact, shots=shots).probe_shots()[:, None]
    rows: list[tuple[str, Any, Any]] = [
        ("", 1, each),
        ("minus_", -1, each),
        ("idle_", exact.idle_sign, shots),
        ("cross_", SIGNS, each[..., None]),
    ]
    for prefix, sign, total in rows:
        if (survival := getattr(exact, f"{prefix}survival")) is not None:
            survived = rng.binomial(total, np.clip(readout.apply(survival, sign), 0, 1))
            drawn[f"{prefix}survived"] = survived
            drawn[f"{prefix}survival"] = readout.undo(survived / total, sign)
    stderr = binomial_stderr(drawn["survived"] / each, each) / readout.contrast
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
    if wait := exact.settings.get("drive_line", {}).get("reset_wait_us"):
        exact = with_reset_by_waiting(exact, np.exp(-wait / exact.settings["qubit"]["t1_us"]))
    if simulation["shots"] is None:
        return exact
    family = "+".join(exact.settings.get("probes", {}).get("families", []))
    label = zlib.crc32(f"{family}/{scenario.name}".encode())
    rng = np.random.default_rng(
        np.random.SeedSequence(exact.settings["seed"], spawn_key=(2, label))
    )
    return with_shots(exact, simulation["shots"], ReadoutError(**simulation["readout_error"]), rng)
