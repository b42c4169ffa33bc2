"""The warnings that a gate's total error may be too low, too high, or only rough."""

import math
from collections.abc import Iterator, Sequence

from qcns.datasets.budget import GATE_CAUSES, LARGEST_FIRST_ORDER, Budget
from qcns.datasets.budget_rows import BudgetRow, failures_of, rows_of
from qcns.datasets.survey import Survey
from qcns.errors import listed

_MOST_NAMED = 4  # gates in one warning, and findings in all, which keeps the warnings short
_MOST_EXTRAPOLATED = 0.5  # of an error, past which a warning says so
_WHITE_SHARE = 0.9  # of the coherence limit, which relaxation and a white dephasing pass
_LARGE_MISS = 0.01  # the average infidelity of a rotation that is 14° off, as no tuned gate is


def budget_warnings(budgets: Budget | Survey) -> Iterator[str]:
    """The warnings about all the gates and all the data sets of a budget."""
    rows = rows_of(budgets)
    failures = failures_of(budgets)
    if failures:
        yield f"there is no budget for {listed(failures)}. The summary says why"
    yield from _input_warnings(rows, is_survey=isinstance(budgets, Survey))
    yield from _target_warnings(rows)
    yield from _unmeasured_noise_warnings(rows)
    too_large = [row for row in rows if row.error > LARGEST_FIRST_ORDER]
    if too_large:
        yield (
            f"the error of {_names(too_large)} is too large for first order, so its causes do not "
            "simply add. Take it as a rough size"
        )


def _names(rows: Sequence[BudgetRow]) -> str:
    """The names of the first few gates in `rows`, as a list for a warning."""
    return listed((row.name for row in rows), _MOST_NAMED)


def _input_warnings(rows: Sequence[BudgetRow], is_survey: bool) -> Iterator[str]:
    """A warning for each distinct line of the budgets' `diagnosis`, on doubtful inputs."""
    rows_by_finding: dict[str, list[BudgetRow]] = {}
    for row in rows:
        for finding in (row.budget.diagnosis or "").splitlines():
            rows_by_finding.setdefault(finding, []).append(row)
    for finding, own_rows in list(rows_by_finding.items())[:_MOST_NAMED]:
        yield f"for {_names(own_rows)}, {finding}" if is_survey else finding
    if len(rows_by_finding) > _MOST_NAMED:
        yield f"'diagnosis' has {len(rows_by_finding) - _MOST_NAMED} more such findings"


def _target_warnings(rows: Sequence[BudgetRow]) -> Iterator[str]:
    """Warnings on gates whose calibration error may come from a wrongly chosen target."""
    off_target = [row for row in rows if _may_have_wrong_target(row)]
    if off_target:
        yield (
            f"the result of {_names(off_target)} misses the target, {off_target[0].target}. If it "
            "is meant as another gate, state --target. Otherwise check the gate's units, and the "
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


def _may_have_wrong_target(row: BudgetRow) -> bool:
    """Whether a gate is far from its target, or is much nearer to its own net rotation."""
    if row.target == "drive":
        return False
    calibration = row.contribution("calibration")
    if calibration > _LARGE_MISS:
        return True
    error_from_target = calibration - row.of_gate("calibration_as_rotation")
    return row.is_target_chosen and error_from_target > row.error / 2


def _unmeasured_noise_warnings(rows: Sequence[BudgetRow]) -> Iterator[str]:
    """Warnings on gates whose error leaves out slow noise, or rests on noise outside the band."""
    if any(math.isnan(row.contribution("slow_amplitude_noise")) for row in rows):
        cure = GATE_CAUSES["slow_amplitude_noise"].cure
        yield f"slow amplitude noise was not measured, and is often large. To add it, {cure}"
    without_ramsey = [row for row in rows if _may_hide_slow_dephasing(row)]
    if without_ramsey:
        yield (
            f"slow dephasing was not measured for {_names(without_ramsey)}, and may be the largest "
            f"cause. To add it, {GATE_CAUSES['slow_dephasing'].cure}"
        )
    extrapolated = [row for row in rows if row.extrapolated_share > _MOST_EXTRAPOLATED]
    if extrapolated:
        yield (
            f"most of the error of {_names(extrapolated)} is from noise outside the measured band, "
            "which is taken to go on as the data show it. lower_bound has the measured part"
        )
    unbounded = [row for row in rows if row.stderr == math.inf]
    if unbounded:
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
