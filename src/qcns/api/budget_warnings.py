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
    """Yield the text of each warning about a gate error budget, for all its gates and data sets."""
    rows = rows_of(budgets)
    failures = failures_of(budgets)
    if failures:
        yield (
            f"there is no budget for {listed(failures)}, as the gate's error could not be worked "
            "out there. The printed summary gives the reason for each"
        )
    yield from _input_warnings(rows, is_survey=isinstance(budgets, Survey))
    yield from _target_warnings(rows)
    yield from _unmeasured_noise_warnings(rows)
    too_large = [row for row in rows if row.error > LARGEST_FIRST_ORDER]
    if too_large:
        yield (
            f"the error of {_names(too_large)} is too large for first order perturbation theory, "
            "so the parts from its causes do not simply add. Take that infidelity only as a rough "
            "estimate"
        )


def _names(rows: Sequence[BudgetRow]) -> str:
    """The names of the first few gates in `rows`, as a list for a warning."""
    return listed((row.name for row in rows), _MOST_NAMED)


def _input_warnings(rows: Sequence[BudgetRow], is_survey: bool) -> Iterator[str]:
    """Yield the warnings about doubtful data from which the errors of gates were worked out.

    Each of the `rows` is one gate's error, and has these warnings stored with it. Each distinct one
    comes once, and only the first few are given in full. With `is_survey`, the rows are of many
    data sets, such as several qubits, and each warning names those that it concerns.
    """
    rows_by_finding: dict[str, list[BudgetRow]] = {}
    for row in rows:
        for finding in (row.budget.diagnosis or "").splitlines():
            rows_by_finding.setdefault(finding, []).append(row)
    for finding, own_rows in list(rows_by_finding.items())[:_MOST_NAMED]:
        yield f"for {_names(own_rows)}, {finding}" if is_survey else finding
    if len(rows_by_finding) > _MOST_NAMED:
        yield (
            f"there are {len(rows_by_finding) - _MOST_NAMED} more warnings about the data from "
            "which the gate's error was worked out. Read them in the result's variable 'diagnosis'"
        )


def _target_warnings(rows: Sequence[BudgetRow]) -> Iterator[str]:
    """Yield warnings on pulses that may have been compared with the wrong ideal gate.

    Each of the `rows` is one pulse's error by cause. A wrong ideal gate looks like a large error of
    calibration, so the warnings ask the user to name the gate that was meant.
    """
    off_target = [row for row in rows if _may_have_wrong_target(row)]
    if off_target:
        yield (
            f"the rotation that {_names(off_target)} makes misses the target, "
            f"{off_target[0].target}. If the pulse is meant as another gate, state --target, as in "
            "--target x90. Otherwise check the units of the pulse's Rabi rate and time step, and "
            "the signs of its drive about y and of the anharmonicity"
        )
    undecided = [
        row
        for row in rows
        if row.is_target_chosen and row.target == "drive" and row.leading_cause == "calibration"
    ]
    if undecided:
        yield (
            f"no multiple of 90° about x or y is near the rotation of {_names(undecided)}, so the "
            "target is what the same drive does to a perfect two-level qubit. Any correction for "
            "the third level, such as DRAG, then counts as an error. State --target to name the "
            "intended gate, as in --target x135 for 135° about x"
        )


def _may_have_wrong_target(row: BudgetRow) -> bool:
    """Whether the ideal gate that a pulse is compared with may not be the one that was meant.

    That is so if the pulse's calibration error is large. It is also so if qcns chose the ideal
    gate, and most of the error would vanish against the pulse's own net rotation.
    """
    if row.target == "drive":
        return False
    calibration = row.contribution("calibration")
    if calibration > _LARGE_MISS:
        return True
    error_from_target = calibration - row.of_gate("calibration_as_rotation")
    return row.is_target_chosen and error_from_target > row.error / 2


def _unmeasured_noise_warnings(rows: Sequence[BudgetRow]) -> Iterator[str]:
    """Yield warnings on gates whose computed error depends on noise that was not measured.

    Each of the `rows` is one gate's error by cause. The warnings are of slow drifts that the error
    leaves out, and of errors that rest on extrapolating the spectrum past its measured frequencies.
    """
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
            "so it rests on an extrapolation of the measured spectrum. The result's lower_bound "
            "has the measured part alone. Measure a wider band to be sure"
        )
    unbounded = [row for row in rows if row.stderr == math.inf]
    if unbounded:
        yield (
            f"the error of {_names(unbounded)} is only a lower bound. If the noise continues above "
            "the measured band, it could add an error of any size, as it does for any pulse of "
            "zero length. Measure higher frequencies, or give the pulses a length with pulse_ns in "
            "qcns.sequences"
        )


def _may_hide_slow_dephasing(row: BudgetRow) -> bool:
    """Whether a gate's error may miss a large part from dephasing below the measured band.

    That is so if the dephasing was measured in a band but not below it, and is not known to be
    white.
    """
    is_measured = row.of_cause("outside_share", "dephasing") > 0
    if not is_measured or not math.isnan(row.contribution("slow_dephasing")):
        return False
    decoherence = row.contribution("relaxation") + row.contribution("dephasing")
    return not decoherence > _WHITE_SHARE * row.coherence_limit
