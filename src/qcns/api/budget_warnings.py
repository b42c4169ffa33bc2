"""What makes the total of a gate's budget too low, too high or too rough."""

import math
from collections.abc import Iterator, Sequence

from qcns.datasets.budget import GATE_CAUSES, LARGEST_FIRST_ORDER, Budget
from qcns.datasets.budget_rows import BudgetRow, failures_of, rows_of
from qcns.datasets.survey import Survey
from qcns.errors import listed

_MOST_NAMED = 4
_MOST_EXTRAPOLATED = 0.5  # of an error, past which a warning says so
_WHITE_SHARE = 0.9  # of the coherence limit, which relaxation and a white dephasing pass
_LARGE_MISS = 0.01  # the average infidelity of a rotation that is 14° off, as no tuned gate is


def budget_warnings(found: Budget | Survey) -> Iterator[str]:
    """The warnings about all the gates and all the data sets of a budget."""
    rows = rows_of(found)
    if failures := failures_of(found):
        yield f"there is no budget for {listed(failures)}. The summary says why"
    yield from _of_inputs(rows, is_survey=isinstance(found, Survey))
    yield from _of_targets(rows)
    yield from _of_unmeasured_noise(rows)
    if too_large := [row for row in rows if row.error > LARGEST_FIRST_ORDER]:
        yield (
            f"the error of {_names(too_large)} is too large for first order, so its causes do not "
            "simply add. Take it as a rough size"
        )


def _names(rows: Sequence[BudgetRow]) -> str:
    return listed((row.name for row in rows), _MOST_NAMED)


def _of_inputs(rows: Sequence[BudgetRow], is_survey: bool) -> Iterator[str]:
    """The findings in `diagnosis`, each once."""
    rows_by_finding: dict[str, list[BudgetRow]] = {}
    for row in rows:
        for finding in (row.budget.diagnosis or "").splitlines():
            rows_by_finding.setdefault(finding, []).append(row)
    for finding, own_rows in list(rows_by_finding.items())[:_MOST_NAMED]:
        yield f"for {_names(own_rows)}, {finding}" if is_survey else finding
    if len(rows_by_finding) > _MOST_NAMED:
        yield f"'diagnosis' has {len(rows_by_finding) - _MOST_NAMED} more such findings"


def _of_targets(rows: Sequence[BudgetRow]) -> Iterator[str]:
    """Calibration errors that may come from a wrong target."""
    if astray := [row for row in rows if _may_aim_elsewhere(row)]:
        yield (
            f"the result of {_names(astray)} misses the target, {astray[0].target}. If it is "
            "meant as another gate, state --target. Otherwise check the gate's units, and the "
            "signs of its quadrature and of the anharmonicity"
        )
    undecided = [
        row
        for row in rows
        if row.is_target_chosen and row.target == "drive" and row.leading_cause == "calibration"
    ]
    if undecided:
        yield (
            f"no multiple of 90° about x or y is near {_names(undecided)}, so the target is the "
            "drive itself. Any correction for the third level then counts as an error. State "
            "--target"
        )


def _may_aim_elsewhere(row: BudgetRow) -> bool:
    """Whether a gate is far from its target, or is much nearer to its own net rotation."""
    if row.target == "drive":
        return False
    calibration = row.contribution("calibration")
    from_choice = calibration - row.of_gate("calibration_as_rotation")
    return calibration > _LARGE_MISS or (row.is_target_chosen and from_choice > row.error / 2)


def _of_unmeasured_noise(rows: Sequence[BudgetRow]) -> Iterator[str]:
    if any(math.isnan(row.contribution("slow_amplitude_noise")) for row in rows):
        cure = GATE_CAUSES["slow_amplitude_noise"].cure
        yield f"slow amplitude noise was not measured, and is often large. To add it, {cure}"
    if without_ramsey := [row for row in rows if _may_hide_slow_dephasing(row)]:
        yield (
            f"slow dephasing was not measured for {_names(without_ramsey)}, and may be the largest "
            f"cause. To add it, {GATE_CAUSES['slow_dephasing'].cure}"
        )
    if extrapolated := [row for row in rows if row.extrapolated_share > _MOST_EXTRAPOLATED]:
        yield (
            f"most of the error of {_names(extrapolated)} is from noise outside the measured band, "
            "which is taken to go on as the data show it. lower_bound has the measured part"
        )
    if unbounded := [row for row in rows if row.stderr == math.inf]:
        yield (
            f"the error of {_names(unbounded)} is only a lower bound. Noise that goes on above the "
            "measured band would ruin it, as it does any instant pulse. Measure higher "
            "frequencies, or give the pulses a length"
        )


def _may_hide_slow_dephasing(row: BudgetRow) -> bool:
    """Whether a measured dephasing is not known to be white, and nothing measured its slow part."""
    is_measured = row.of_cause("outside_share", "dephasing") > 0
    if not is_measured or not math.isnan(row.contribution("slow_dephasing")):
        return False
    decoherence = row.contribution("relaxation") + row.contribution("dephasing")
    return not decoherence > _WHITE_SHARE * row.coherence_limit
