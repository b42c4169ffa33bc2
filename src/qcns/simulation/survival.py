"""Survival probabilities and their errors, from Monte Carlo sums and a model of the readout."""

import dataclasses
import zlib
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, PAIRS, SIGNS, binomial_stderr
from qcns.datasets.settings import Settings
from qcns.datasets.survival import Simulated, Survival
from qcns.qubit import ReadoutError
from qcns.simulation.drive_line import after_waiting
from qcns.simulation.moments import PLUS_STATES, SIGNED_STATES, Moments, by_state, control_weight
from qcns.simulation.scenarios import Scenario

_CROSS_STATES = [[6, 8], [7, 9]]  # the index of each cross row among the states: (pair, sign)
_SHOT_STREAM = 2  # sets the shots' random numbers apart from the others of the same seed


def survival_from_moments(moments: Moments, *, control_variate: bool = True) -> Survival:
    """Turn the sums of a Monte Carlo run into survival probabilities with their sampling errors.

    `moments` holds the sums over the noise realisations. With `control_variate`, each mean is
    corrected by regression on a quantity that follows it and has a known mean of zero. That lowers
    the sampling error.
    """
    survival, stderr, sampling_factor = _average(moments, control_variate)
    probes, states = survival.shape
    plus = slice(PLUS_STATES)
    # For the paper's qubit the − states are not simulated, as they survive like the + states.
    minus = slice(PLUS_STATES, SIGNED_STATES) if states > PLUS_STATES else plus
    cross_rows: dict[str, Any] = {}
    if states > SIGNED_STATES:
        cross_rows = {
            "cross": np.array(PAIRS[len(AXES) :]),
            "sign": np.array(["+", "-"]),
            "cross_survival": survival[:, _CROSS_STATES],
            "cross_sampling_factor": sampling_factor[..., _CROSS_STATES],
        }
    return Survival(
        **{field.name: getattr(moments, field.name) for field in dataclasses.fields(Simulated)},
        axis=np.array(AXES),
        survival=survival[:, plus],
        survival_stderr=stderr[:, plus],
        shot_stderr=np.zeros((probes, len(AXES))),
        sampling_factor=sampling_factor[..., plus],
        realizations=int(moments.count.sum()),
        shots=0,
        survived=np.zeros((probes, len(AXES)), int),
        minus_survival=survival[:, minus],
        minus_sampling_factor=sampling_factor[..., minus],
        **cross_rows,
    )


def _average(moments: Moments, control_variate: bool) -> tuple[Array, Array, Array]:
    """The mean survival P of each state over a Monte Carlo run, and its sampling errors.

    `moments` holds the run's sums. With `control_variate`, each mean is corrected by regression on
    a quantity that has a known mean of zero, which lowers the error. The results are P and its
    standard error, each (probe, state), and a factor F whose FᵀF is the covariance of all the P. F
    is (batch, probe, state), for the batches into which the noise realisations are split.
    """
    count = moments.count[moments.count > 0]
    realizations = count.sum()
    batches = len(count)
    totals = moments.totals()[..., :batches]
    mean = by_state(totals.sum(axis=-1, keepdims=True) / realizations)

    loss_variance = mean.loss_squared - mean.loss**2
    control_variance = mean.control_squared - mean.control**2
    covariance = mean.loss_times_control - mean.loss * mean.control
    if control_variate:
        slope = covariance / np.where(control_variance > 0, control_variance, np.inf)
        freedom = realizations - 2
    else:
        slope = -control_weight(len(mean.loss))  # puts back the control that L leaves out
        freedom = realizations - 1

    lost = mean.loss - slope * mean.control  # 1 − P
    variance = loss_variance - 2 * slope * covariance + slope**2 * control_variance
    stderr = np.sqrt(np.maximum(variance, 0) / freedom)

    # Probes and axes share their traces. The scatter of the batches keeps those correlations.
    by_batch = by_state(totals)
    scatter = (by_batch.loss - slope * by_batch.control - lost * count) / realizations
    sampling_factor = (-scatter.T * np.sqrt(batches / (batches - 1))).astype(np.float32)
    return np.clip(1 - lost[..., 0].T, 0, 1), stderr[..., 0].T, sampling_factor


def with_reset_by_waiting(exact: Survival, left: float) -> Survival:
    """Return the survival probabilities for a qubit that is reset between shots only by waiting.

    `exact` holds them for a perfect reset. The wait leaves the share `left` of the excitation from
    the shot before.
    """
    plus, minus = after_waiting(exact.survival, exact.minus_survival, left)
    changes: dict[str, Any] = {"survival": plus, "minus_survival": minus}
    for name in ("idle_survival", "cross_survival"):
        survival = getattr(exact, name)
        if survival is not None:
            alternating = survival.ravel()  # the + and the − state of each row in turn
            plus, minus = after_waiting(alternating[::2], alternating[1::2], left)
            changes[name] = np.stack([plus, minus], axis=1).reshape(survival.shape)
    return dataclasses.replace(exact, **changes)


def with_shots(
    exact: Survival, shots: int, readout: ReadoutError, rng: np.random.Generator
) -> Survival:
    """Draw the counts that a lab would measure, from `exact` survival probabilities.

    Each measurement is repeated `shots` times, with the `readout`'s error rates. The new
    probabilities come from those counts, corrected for the readout, and their standard errors
    include shot noise.
    """
    probe_shots = dataclasses.replace(exact, shots=shots).probe_shots()[:, None]
    # For each kind of row: the prefix of its variables, its prepared sign and its shots.
    kinds: list[tuple[str, Any, Any]] = [
        ("", 1, probe_shots),
        ("minus_", -1, probe_shots),
        ("idle_", exact.idle_sign, shots),
        ("cross_", SIGNS, probe_shots[..., None]),
    ]
    drawn: dict[str, Any] = {}
    for prefix, sign, row_shots in kinds:
        survival = getattr(exact, f"{prefix}survival")
        if survival is not None:
            survived = rng.binomial(row_shots, np.clip(readout.apply(survival, sign), 0, 1))
            drawn[f"{prefix}survived"] = survived
            drawn[f"{prefix}survival"] = readout.undo(survived / row_shots, sign)
    shot_stderr = binomial_stderr(drawn["survived"] / probe_shots, probe_shots) / readout.contrast
    measured = dataclasses.replace(
        exact,
        survival_stderr=np.hypot(exact.survival_stderr, shot_stderr),
        shot_stderr=shot_stderr,
        shots=shots,
        **drawn,
    )
    return measured.made_with({"simulation": {"shots": shots, "readout_error": vars(readout)}})


def survival_from_settings(moments: Moments, settings: Settings, scenario: Scenario) -> Survival:
    """Turn the sums of a Monte Carlo run into the survival probabilities that a lab would see.

    The config's `settings` may add an imperfect reset, a finite number of shots and readout errors.
    Each kind of probe and each `scenario` (the simulated detuning and T2) draws its shots from a
    random stream of its own.
    """
    exact = survival_from_moments(moments).made_with(settings)
    wait_us = exact.settings.get("drive_line", {}).get("reset_wait_us")
    if wait_us:
        exact = with_reset_by_waiting(exact, np.exp(-wait_us / exact.settings["qubit"]["t1_us"]))
    simulation = settings["simulation"]
    if simulation["shots"] is None:
        return exact
    family = "+".join(exact.settings.get("probes", {}).get("families", []))
    label = zlib.crc32(f"{family}/{scenario.name}".encode())
    seed = np.random.SeedSequence(exact.settings["seed"], spawn_key=(_SHOT_STREAM, label))
    readout = ReadoutError(**simulation["readout_error"])
    return with_shots(exact, simulation["shots"], readout, np.random.default_rng(seed))
