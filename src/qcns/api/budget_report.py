"""The summary of a gate's error: what limits the gate, and what is still to be measured."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qcns.datasets.budget import GATE_CAUSES, Budget
from qcns.datasets.budget_rows import BudgetRow, failures_of, lacking_causes, rows_of
from qcns.datasets.fit import GateError
from qcns.datasets.number_text import with_prefix
from qcns.datasets.survey import Survey
from qcns.errors import listed
from qcns.noise.spectrum import level_text

_LARGEST_OUTSIDE = 0.2  # of a filter, past which the summary gives the measured part too
_RUINOUS = 0.5  # a first-order infidelity from which nothing of the state is left
_NOTICEABLE = 0.1  # the share of an error from which a possible addition to it is mentioned
_MOST_RANKED = 20  # gates in a ranking, which keeps the summary short
_MOST_DATA_SETS = 50  # in a ranking of many data sets


def budget_remarks(budgets: Budget | Survey) -> str:
    """The text that summarises a budget, which is a gate's error split by cause.

    One qubit's gates are ranked from the best. Many data sets are ranked from the worst. The first
    in the ranking is then described in full.
    """
    if isinstance(budgets, Survey):
        return "\n".join(_survey_lines(budgets))
    rows = sorted(rows_of(budgets), key=lambda row: row.error)
    lines = []
    if len(budgets.probe) > 1:
        lines.append("The gates, from the best:")
        lines += _ranking_lines(rows, _MOST_RANKED)
        lines += _failure_lines(budgets)
    return "\n".join([*lines, *_gate_lines(rows[0])])


def gate_error_remarks(error: GateError) -> str:
    """The summary of a result of `qcns.gate_error`: the infidelity, and each noise's part of it."""
    lines = [
        f"The entanglement infidelity is {error.infidelity:.3g} ± "
        f"{error.infidelity_stderr:.2g} (systematic {error.infidelity_systematic:.2g})."
    ]
    for noise, part, share in zip(
        error.noise, error.contribution, error.outside_share, strict=True
    ):
        lines.append(
            f"  {noise} noise gives {part:.3g}; {share:.0%} of its filter was not measured"
        )
    return "\n".join(lines)


def _survey_lines(survey: Survey) -> Iterator[str]:
    """Yield the lines of text that summarise the gate errors of many data sets, such as qubits.

    They rank the data sets in `survey` from the worst, and then split the worst error by cause.
    """
    rows = sorted(rows_of(survey), key=lambda row: -row.error)
    yield f"The average infidelity for each {' and '.join(survey.by)}, from the worst:"
    yield from _ranking_lines(rows, _MOST_DATA_SETS)
    yield from _failure_lines(survey)
    median = np.median([row.error for row in rows])
    yield f"The median infidelity of the data sets is {median:.2e}. The worst is {rows[0].name}."
    yield from _gate_lines(rows[0])
    for cause, names in lacking_causes(rows).items():
        yield (
            "The gates of these data sets may look better than they are, as nothing measured their "
            f"{GATE_CAUSES[cause].description}: {listed(names)}."
        )


def _ranking_lines(rows: Sequence[BudgetRow], most: int) -> Iterator[str]:
    """A numbered line of text for each of the first `most` gates of a ranking.

    `rows` has the gates' errors in their order. Each line gives the gate's infidelity, its largest
    cause, and the infidelity that T1 and T2 alone would give.
    """
    for rank, row in enumerate(rows[:most], 1):
        line = (
            f"  {rank}. {row.name}: {_infidelity_text(row.error, row.stderr)} against {row.target}"
        )
        if row.leading_cause:
            line += f", led by {GATE_CAUSES[row.leading_cause].description}"
        if math.isfinite(row.coherence_limit):
            line += f"; coherence limit {row.coherence_limit:.2e}"
        yield line
    if len(rows) > most:
        yield f"  and {len(rows) - most} more gates, which this ranking does not show"


def _failure_lines(budgets: Budget | Survey) -> Iterator[str]:
    """Yield a line of text for each gate or data set whose gate error could not be worked out.

    Each line gives the name and the reason. After the first 20, one line counts the others.
    """
    failures = list(failures_of(budgets).items())
    for name, reason in failures[:_MOST_RANKED]:
        yield f"  No budget for {name}: {reason.removesuffix('.')}."
    if len(failures) > _MOST_RANKED:
        yield (
            f"  No budget for {len(failures) - _MOST_RANKED} more, whose gate errors could not be "
            "worked out either."
        )


def _gate_lines(row: BudgetRow) -> Iterator[str]:
    """Yield the lines of text that summarise the error of one gate, whose numbers are in `row`.

    They give its infidelity, the ideal gate that it is compared with, the part from each cause, and
    the causes that were not measured.
    """
    causes = row.known_causes()
    if causes:
        yield (
            f"The average infidelity of {row.name}, which takes {with_prefix(row.duration, 's')}, "
            f"is {_infidelity_text(row.error, row.stderr)}."
        )
    yield _target_sentence(row)
    yield from _limit_sentences(row)
    if row.extrapolated_share > 0:
        yield (
            f"{_percent_text(row.extrapolated_share)} of the estimate is extrapolated from the "
            f"measured band. The measured part alone is {row.lower_bound:.2e}."
        )
    if row.leading_cause:
        yield (
            f"The largest cause is {GATE_CAUSES[row.leading_cause].description}. Without it, the "
            f"error would be {row.error_without_leading_cause:.1e}."
        )
    for cause in causes:
        yield from _cause_lines(row, cause)
    for name, cure in _cures_of_unmeasured_causes(row).items():
        yield f"Not measured, and so left out: {name}. {cure}"
    if "dephasing" in causes and "relaxation" not in causes:
        yield (
            "T1 is unknown, so some of the gate's error from relaxation may be counted as "
            "dephasing. To part them, give --t1-us."
        )


def _target_sentence(row: BudgetRow) -> str:
    """A sentence that names the ideal gate against which a gate's error was taken."""
    sentence = f"The target is {row.target}"
    if row.target == "drive":
        sentence += ", which is the same drive on a perfect qubit"
    if row.budget.settings.get("virtual_z"):
        sentence += ", with a free rotation about z before and after it"
    if row.is_target_chosen:
        return f"{sentence}. It was chosen from the gate, and --target sets another."
    return f"{sentence}."


def _limit_sentences(row: BudgetRow) -> Iterator[str]:
    """Yield the sentence that gives T/6T1 + T/3T2 for the gate in `row`, with its T1 and T2.

    That is the coherence limit: the infidelity of a gate of length T from relaxation and white
    dephasing alone. If T1 is unknown, the sentence says so.
    """
    budget = row.budget
    if budget.coherence_limit is None:
        return  # A budget of format version 4 has none
    if math.isnan(row.coherence_limit):
        yield (
            "The coherence limit T/6T1 + T/3T2 of this gate is not known, as it needs T1. To get "
            "it, give --t1-us."
        )
        return
    t1 = _time_text(budget.limit_t1)
    t2 = _time_text(budget.limit_t2)
    yield (
        f"The coherence limit T/6T1 + T/3T2 is {row.coherence_limit:.2e}, with T1 = {t1}, and "
        f"T2 = {t2} from {budget.limit_source}."
    )


def _cause_lines(row: BudgetRow, cause: str) -> Iterator[str]:
    """The summary's lines on one cause of a gate's error, such as dephasing.

    They give the cause's part of the infidelity, and its bounds if that part rests on noise outside
    the measured band.
    """
    value = row.contribution(cause)
    stderr = row.of_cause("contribution_stderr", cause)
    yield f"  {GATE_CAUSES[cause].description:21} {_infidelity_text(value, stderr)}"
    if cause == "leakage":
        yield from _unmeasured_leakage_lines(row)
        return
    outside_share = row.of_cause("outside_share", cause)
    if outside_share <= _LARGEST_OUTSIDE:
        return
    line = (
        f"    {_percent_text(outside_share)} of its filter lies outside the measured band. The "
        f"lower bound is {row.of_cause('lower_bound', cause):.1e}."
    )
    extrapolation = row.of_cause("extrapolation", cause)
    if stderr == math.inf:
        line += " There is no upper bound."
    elif extrapolation > _RUINOUS:
        line += " If the noise goes on above the band, it ruins the gate."
    elif extrapolation > (1 + _NOTICEABLE) * value:
        line += f" If the noise goes on above the band, it is {extrapolation:.1e}."
    yield line


def _unmeasured_leakage_lines(row: BudgetRow) -> Iterator[str]:
    """Yield summary lines on how much more a gate could leak into a transmon's third level.

    Noise at the frequency of the anharmonicity drives that leakage, and may not have been measured.
    `row` holds the gate's error by cause. There is no line if that noise does not matter.
    """
    extrapolation = row.of_cause("extrapolation", "leakage")
    if extrapolation > (1 + _NOTICEABLE) * row.contribution("leakage"):
        size = "ruinous" if extrapolation > _RUINOUS else f"{extrapolation:.1e}"
        yield (
            "    The noise near the anharmonicity was not measured. If its white part reaches that "
            f"far, the leakage to the third level is {size}."
        )
    per_level = row.of_gate("leakage_per_amplitude_noise")
    if math.isnan(row.contribution("amplitude_noise")) and per_level > 0 and row.error:
        yield (
            "    Amplitude noise near the anharmonicity would also drive the third level. It adds "
            "under a tenth to the gate's error if its level is under "
            f"{level_text(_NOTICEABLE * row.error / per_level)}."
        )


def _cures_of_unmeasured_causes(row: BudgetRow) -> dict[str, str]:
    """Advice on how to measure each cause of a gate's error for which there are no data.

    `row` holds the gate's error by cause. The answer maps a cause's name, such as "relaxation", to
    a sentence. Causes that one measurement would give share an entry.
    """
    by_cure: dict[str, list[str]] = {}
    for cause, about in GATE_CAUSES.items():
        if math.isnan(row.contribution(cause)):
            by_cure.setdefault(about.cure, []).append(about.description)
    sentences = {}
    for cure, names in by_cure.items():
        pronoun = "them" if len(names) > 1 else "it"
        sentences[" and ".join(names)] = f"To add {pronoun}, {cure}."
    return sentences


def _infidelity_text(value: float, stderr: float) -> str:
    """An infidelity as text, with its standard error. An infinite error gives "at least …"."""
    if stderr == math.inf:
        return f"at least {value:.2e}"
    return f"{value:.2e} ± {stderr:.1e}" if stderr else f"{value:.2e}"


def _percent_text(share: float) -> str:
    """A share as a percentage that can start a sentence, such as "40%" or "Under 1%"."""
    if 0.99 < share < 1:
        return "Over 99%"
    return f"{share:.0%}" if share >= 0.01 else "Under 1%"


def _time_text(seconds: float) -> str:
    """A time as text with an SI prefix, or "∞" if it is not finite."""
    return with_prefix(seconds, "s") if math.isfinite(seconds) else "∞"
