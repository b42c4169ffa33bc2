"""A gate's budget in words: what limits it, and what is still to be measured."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qcns.datasets.budget import GATE_CAUSES, Budget
from qcns.datasets.budget_rows import BudgetRow, failures_of, lacking_causes, rows_of
from qcns.datasets.flags import with_prefix
from qcns.datasets.survey import Survey
from qcns.errors import listed
from qcns.noise.spectrum import level_text

_LARGEST_OUTSIDE = 0.2  # of a filter, past which the summary gives the measured part too
_RUINOUS = 0.5  # a first-order infidelity from which nothing of the state is left
_NOTICEABLE = 0.1  # of an error
_MOST_RANKED = 20  # gates
_MOST_DATA_SETS = 50


def budget_remarks(found: Budget | Survey) -> str:
    """The summary of one qubit's gates, from the best, or of many data sets, from the worst."""
    if isinstance(found, Survey):
        return "\n".join(_of_data_sets(found))
    rows = sorted(rows_of(found), key=lambda row: row.error)
    lines = []
    if len(found.probe) > 1:
        lines.append("The gates, from the best:")
        lines += _ranking(rows, _MOST_RANKED)
        lines += _failure_lines(found)
    return "\n".join([*lines, *_of_one_gate(rows[0])])


def _of_data_sets(survey: Survey) -> Iterator[str]:
    rows = sorted(rows_of(survey), key=lambda row: -row.error)
    yield f"The average infidelity for each {' and '.join(survey.by)}, from the worst:"
    yield from _ranking(rows, _MOST_DATA_SETS)
    yield from _failure_lines(survey)
    median = np.median([row.error for row in rows])
    yield f"The median is {median:.2e}. The worst is {rows[0].name}."
    yield from _of_one_gate(rows[0])
    for cause, names in lacking_causes(rows).items():
        yield (
            "These may look better than they are, as nothing measured their "
            f"{GATE_CAUSES[cause].description}: {listed(names)}."
        )


def _ranking(rows: Sequence[BudgetRow], most: int) -> Iterator[str]:
    """A line for each gate, with its error, its leading cause and its coherence limit."""
    for rank, row in enumerate(rows[:most], 1):
        line = f"  {rank}. {row.name}: {_with_error(row.error, row.stderr)} against {row.target}"
        if row.leading_cause:
            line += f", led by {GATE_CAUSES[row.leading_cause].description}"
        if math.isfinite(row.coherence_limit):
            line += f"; coherence limit {row.coherence_limit:.2e}"
        yield line
    if len(rows) > most:
        yield f"  and {len(rows) - most} more"


def _failure_lines(found: Budget | Survey) -> Iterator[str]:
    failures = list(failures_of(found).items())
    for name, reason in failures[:_MOST_RANKED]:
        yield f"  No budget for {name}: {reason.removesuffix('.')}."
    if len(failures) > _MOST_RANKED:
        yield f"  No budget for {len(failures) - _MOST_RANKED} more."


def _of_one_gate(row: BudgetRow) -> Iterator[str]:
    causes = row.known_causes()
    if causes:
        yield (
            f"The average infidelity of {row.name}, which takes {with_prefix(row.duration, 's')}, "
            f"is {_with_error(row.error, row.stderr)}."
        )
    yield _target_sentence(row)
    yield from _limit_sentences(row)
    if row.extrapolated_share > 0:
        yield (
            f"{_percent(row.extrapolated_share)} of the estimate is extrapolated from the measured "
            f"band. The measured part alone is {row.lower_bound:.2e}."
        )
    if row.leading_cause:
        yield (
            f"The largest cause is {GATE_CAUSES[row.leading_cause].description}. Without it, the "
            f"error would be {row.error_without_leading_cause:.1e}."
        )
    for cause in causes:
        yield from _of_one_cause(row, cause)
    for name, cure in _unmeasured(row).items():
        yield f"Not measured, and so left out: {name}. {cure}"
    if "dephasing" in causes and "relaxation" not in causes:
        yield "Without T1, a part of relaxation's error may be counted as dephasing."


def _target_sentence(row: BudgetRow) -> str:
    sentence = f"The target is {row.target}"
    if row.target == "drive":
        sentence += ", which is the same drive on a perfect qubit"
    if row.budget.settings.get("virtual_z"):
        sentence += ", with a free rotation about z before and after it"
    if row.is_target_chosen:
        return f"{sentence}. It was chosen from the gate, and --target sets another."
    return f"{sentence}."


def _limit_sentences(row: BudgetRow) -> Iterator[str]:
    budget = row.budget
    if budget.coherence_limit is None:
        return  # A budget of format version 4 has none
    if math.isnan(row.coherence_limit):
        yield "The coherence limit T/6T1 + T/3T2 is not known, as it needs T1."
        return
    yield (
        f"The coherence limit T/6T1 + T/3T2 is {row.coherence_limit:.2e}, with T1 = "
        f"{_time(budget.limit_t1)}, and T2 = {_time(budget.limit_t2)} from {budget.limit_source}."
    )


def _of_one_cause(row: BudgetRow, cause: str) -> Iterator[str]:
    value = row.contribution(cause)
    stderr = row.of_cause("contribution_stderr", cause)
    yield f"  {GATE_CAUSES[cause].description:21} {_with_error(value, stderr)}"
    if cause == "leakage":
        yield from _leakage_bounds(row)
        return
    outside_share = row.of_cause("outside_share", cause)
    if outside_share <= _LARGEST_OUTSIDE:
        return
    line = (
        f"    {_percent(outside_share)} of its filter lies outside the measured band. The lower "
        f"bound is {row.of_cause('lower_bound', cause):.1e}."
    )
    extrapolation = row.of_cause("extrapolation", cause)
    if stderr == math.inf:
        line += " There is no upper bound."
    elif extrapolation > _RUINOUS:
        line += " If the noise goes on above the band, it ruins the gate."
    elif extrapolation > (1 + _NOTICEABLE) * value:
        line += f" If the noise goes on above the band, it is {extrapolation:.1e}."
    yield line


def _leakage_bounds(row: BudgetRow) -> Iterator[str]:
    """What the noise near the anharmonicity could add to the leakage, where nothing measured it."""
    extrapolation = row.of_cause("extrapolation", "leakage")
    if extrapolation > (1 + _NOTICEABLE) * row.contribution("leakage"):
        size = "ruinous" if extrapolation > _RUINOUS else f"{extrapolation:.1e}"
        yield (
            "    The noise near the anharmonicity was not measured. If it is still at its floor "
            f"there, the leakage is {size}."
        )
    per_level = row.of_gate("leakage_per_amplitude_noise")
    if math.isnan(row.contribution("amplitude_noise")) and per_level > 0 and row.error:
        yield (
            "    Amplitude noise near the anharmonicity would leak too. It adds under a tenth of "
            f"the error if it is under {level_text(_NOTICEABLE * row.error / per_level)}."
        )


def _unmeasured(row: BudgetRow) -> dict[str, str]:
    """A sentence on how to measure each cause that is NaN. Causes with one cure stand together."""
    by_cure: dict[str, list[str]] = {}
    for cause, about in GATE_CAUSES.items():
        if math.isnan(row.contribution(cause)):
            by_cure.setdefault(about.cure, []).append(about.description)
    sentences = {}
    for cure, names in by_cure.items():
        pronoun = "them" if len(names) > 1 else "it"
        sentences[" and ".join(names)] = f"To add {pronoun}, {cure}."
    return sentences


def _with_error(value: float, stderr: float) -> str:
    if stderr == math.inf:
        return f"at least {value:.2e}"
    return f"{value:.2e} ± {stderr:.1e}" if stderr else f"{value:.2e}"


def _percent(share: float) -> str:
    """A share at the start of a sentence."""
    if 0.99 < share < 1:
        return "Over 99%"
    return f"{share:.0%}" if share >= 0.01 else "Under 1%"


def _time(seconds: float) -> str:
    return with_prefix(seconds, "s") if math.isfinite(seconds) else "∞"
