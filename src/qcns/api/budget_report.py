"""A gate's budget in words: what limits it, and what is still to be measured."""

from collections.abc import Iterator

import numpy as np

from qcns.datasets.budget import GATE_CAUSES, Budget
from qcns.datasets.flags import with_prefix

_LARGEST_FIRST_ORDER = 0.05  # of an infidelity; past it, causes no longer add within about 10%
_LARGEST_OUTSIDE = 0.2  # of a filter, past which both the bound and the extrapolation are given
_LARGEST_EXCESS = 0.1  # of the error, that the choice of the ideal gate may make in silence
_MOST_RANKED = 20


def budget_remarks(budget: Budget) -> str:
    """The ranking of several gates, and the causes of the only one or of the best."""
    order, lines = np.argsort(budget.error, kind="stable"), []
    if len(order) > 1:
        lines.append("The gates, from the best:")
        for rank, row in enumerate(order[:_MOST_RANKED], 1):
            error = _with_error(budget.error[row], budget.error_stderr[row])
            limit = f", most of it from {_largest(budget, row)}" if budget.error[row] else ""
            lines.append(f"  {rank}. {budget.gate[row]}: {error}{limit}")
        lines += [f"  and {len(order) - _MOST_RANKED} more"] * (len(order) > _MOST_RANKED)
    return "\n".join([*lines, *_of_one_gate(budget, order[0])])


def budget_warnings(budget: Budget) -> Iterator[str]:
    """What makes the total too low, too high or too rough."""
    calibration = budget.contribution[:, list(budget.cause).index("calibration")]
    excess = calibration - budget.calibration_as_rotation
    for row in np.flatnonzero(excess > _LARGEST_EXCESS * budget.error)[:_MOST_RANKED]:
        yield (
            f"{budget.gate[row]}: its quadrature corrects for the third level, as DRAG does, and "
            "counts as calibration because a perfect qubit would not need it. If you aim at the "
            f"plain rotation, calibration is {budget.calibration_as_rotation[row]:.2g}, and the "
            f"error is {budget.error[row] - excess[row]:.2g}"
        )
    for name, cure in _unmeasured(budget).items():
        if "slow amplitude noise" in name:
            yield f"slow amplitude noise was not measured, and is often large. To add it, {cure}"
    for column, cause in enumerate(budget.cause):
        if (share := budget.outside_share[:, column].max()) > 0.5:
            yield (
                f"{share:.0%} of the filter for {GATE_CAUSES[cause].description} was not measured. "
                "See lower_bound and extrapolation"
            )
    if (too_large := budget.error > _LARGEST_FIRST_ORDER).any():
        yield (
            f"the error of {budget.gate[too_large.argmax()]} is too large for first order, so its "
            "causes do not simply add. Take it as a rough size"
        )


def _of_one_gate(budget: Budget, row: int) -> Iterator[str]:
    parts, error = budget.contribution[row], budget.error[row]
    if not np.isnan(parts).all():
        length, total = (
            with_prefix(budget.duration[row], "s"),
            _with_error(error, budget.error_stderr[row]),
        )
        yield f"The average infidelity of {budget.gate[row]}, which takes {length}, is {total}."
    if error:
        largest, rest = _largest(budget, row), error - np.nanmax(parts)
        yield f"The largest cause is {largest}. Without it, the error would be {rest:.2g}."
    for column in np.argsort(-parts)[: np.isfinite(parts).sum()]:
        name, outside = (
            GATE_CAUSES[budget.cause[column]].description,
            budget.outside_share[row, column],
        )
        yield f"  {name:21} {_with_error(parts[column], budget.contribution_stderr[row, column])}"
        if outside > _LARGEST_OUTSIDE:
            whole = budget.extrapolation[row, column]
            beyond = (
                f"{whole:.2g} by extrapolation"
                if np.isfinite(whole)
                else "unbounded for instant pulses"
            )
            lead = ", which would make it the largest" * bool(
                whole > np.nanmax(parts) > parts[column]
            )
            yield (
                f"    {outside:.0%} of its filter lies outside the measured band. The lower bound "
                f"is {budget.lower_bound[row, column]:.2g}, and it is {beyond}{lead}."
            )
    for name, cure in _unmeasured(budget).items():
        pronoun = "them" if " and " in name else "it"
        yield f"Not measured, and so left out: {name}. To add {pronoun}, {cure}."


def _largest(budget: Budget, row: int) -> str:
    return GATE_CAUSES[budget.cause[np.nanargmax(budget.contribution[row])]].description


def _unmeasured(budget: Budget) -> dict[str, str]:
    """What would measure each cause that is NaN. Causes with one cure stand together."""
    by_cure: dict[str, list[str]] = {}
    for cause in budget.cause[np.isnan(budget.contribution).all(axis=0)]:
        by_cure.setdefault(GATE_CAUSES[cause].cure, []).append(GATE_CAUSES[cause].description)
    return {" and ".join(names): cure for cure, names in by_cure.items()}


def _with_error(value: float, stderr: float) -> str:
    return f"{value:.2e} ± {stderr:.1e}" if stderr else f"{value:.2e}"
