"""Check the paper's claims against a run, and write the table of which of them agree."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qcns.paper.claims.evidence import Evidence, NoValueError
from qcns.paper.summary import KINDS, shown_columns, tally

_COLUMNS = ("claim", "paper", "reproduced", "verdict", "rule", "kind", "holds", "differs")
_MEANING_OF_VERDICTS = (
    "A claim agrees if its rule holds. It is inconclusive if the errors of the simulation are too "
    "large to tell."
)


class Finding(NamedTuple):
    """The outcome of checking one claim of the paper against a run's results.

    `reproduced` is the computed value in words, and `holds` says whether it bears the claim out.
    `is_firm` is false if the statistical errors of the simulation could have reversed the outcome.
    """

    reproduced: str
    holds: object
    is_firm: object = True


@dataclass(frozen=True)
class Claim:
    """A statement of the paper that qcns checks.

    `paper` is the paper's value or wording. `rule` is the condition for agreeing with it, in words,
    and `check` applies that condition to a run's datasets.
    """

    statement: str
    paper: str
    rule: str
    check: Callable[[Evidence], Finding]
    kind: str = "result"


def arithmetic(claim: Claim) -> Claim:
    """Return a copy of a claim of the paper, marked as arithmetic that needs no simulation.

    The summary counts such claims apart from the paper's results.
    """
    return replace(claim, kind="arithmetic")


def by_construction(claim: Claim) -> Claim:
    """Return a copy of a claim of the paper, marked as one that holds by construction.

    Such a claim is built into the waveforms or the solver's starting point, so it is a weak test.
    """
    return replace(claim, kind="by construction")


def by_convention(claim: Claim) -> Claim:
    """Return a copy of a claim of the paper, marked as one that rests on a chosen convention.

    The paper leaves some definitions open, and qcns chose them to match its results. So such a
    claim is a weak test, which the summary counts apart.
    """
    return replace(claim, kind="by convention")


@dataclass(frozen=True)
class Row:
    """One row of the claims table: a claim of the paper, the value that qcns got, and a verdict.

    `rule` is the condition for agreeing with the paper. `holds` is "true" or "false", and says
    whether it is met, even if the settings are not the paper's. It is empty if the claim could not
    be checked, and then `reproduced` gives the reason in place of the value. `departures` describes
    each setting that is not the paper's.
    """

    claim: str
    paper: str
    reproduced: str
    verdict: str
    rule: str
    kind: str
    holds: str
    departures: tuple[str, ...]

    @property
    def differs(self) -> str:
        """The run's settings that differ from the paper's and affect this claim, as one text."""
        return "; ".join(self.departures)

    def cells(self) -> dict[str, str]:
        """The text of each cell in this row of the claims table, by the name of its column."""
        return {column: getattr(self, column) for column in _COLUMNS}


def number(
    statement: str, paper: float, tolerance: float, value: Callable[[Evidence], float]
) -> Claim:
    """Make a claim that a computed number equals the paper's, within an absolute `tolerance`.

    `statement` is the claim's text. `value` computes the number from a run's datasets, and `paper`
    is the number in the paper.
    """

    def check(evidence: Evidence) -> Finding:
        computed = value(evidence)
        return Finding(f"{computed:.5g}", abs(computed - paper) <= tolerance)

    rule = f"within {tolerance:.3g}" if tolerance else "equal"
    return Claim(statement, f"{paper:g}", rule, check)


def judge(claims: Iterable[Claim], evidence: Evidence) -> list[Row]:
    """Check the paper's `claims` against a run's datasets, `evidence`, and return a row for each.

    A claim is "not applicable" if it cannot be checked, or if its data were made with other
    settings than the paper's.
    """
    return [_judge_one(claim, evidence.for_one_claim()) for claim in claims]


def _judge_one(claim: Claim, evidence: Evidence) -> Row:
    """Check one claim against a run's datasets, and return its row of the claims table."""
    verdict = "not applicable"
    try:
        finding = claim.check(evidence)
    except NoValueError as reason:
        reproduced = f"no value: {reason}"
        holds = ""
    else:
        reproduced = ", ".join([finding.reproduced, *sorted(evidence.remarks)])
        holds = "true" if finding.holds else "false"
        if not evidence.departures:
            verdict = _verdict(finding)
        elif not finding.is_firm:
            reproduced += ", but its errors are too large to tell"
    departures = sorted(str(departure) for departure in evidence.departures.values())
    return Row(
        claim=claim.statement,
        paper=claim.paper,
        reproduced=reproduced,
        verdict=verdict,
        rule=claim.rule,
        kind=claim.kind,
        holds=holds,
        departures=tuple(departures),
    )


def _verdict(finding: Finding) -> str:
    """Say whether the `finding` from checking a claim "agrees" or "disagrees" with the paper.

    It is "inconclusive" if the simulation's statistical errors could have reversed it.
    """
    if not finding.is_firm:
        return "inconclusive"
    return "agrees" if finding.holds else "disagrees"


def as_csv(rows: Sequence[Row]) -> str:
    """The text of claims.csv, in which each of the `rows` is the check of a claim of the paper."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(row.cells() for row in rows)
    return text.getvalue()


def as_markdown(rows: Sequence[Row]) -> str:
    """The text of claims.md, whose `rows` say which claims of the paper a run reproduces.

    It starts with how many agree. Tables follow, with the paper's results apart from weaker tests
    such as plain arithmetic.
    """
    records = [row.cells() for row in rows]
    lines = ["# The paper's claims", "", f"{tally(records)} {_MEANING_OF_VERDICTS}"]
    lines += _departure_lines(rows)
    columns = shown_columns(records)
    for kind, (heading, meaning) in KINDS.items():
        lines += ["", f"## {heading}", "", meaning, ""]
        lines.append(_table_line(columns))
        lines.append(_table_line(["---"] * len(columns)))
        for record in records:
            if record["kind"] == kind:
                lines.append(_table_line([record[column] for column in columns]))
    return "\n".join(lines) + "\n"


def _departure_lines(rows: Sequence[Row]) -> list[str]:
    """The lines of claims.md that list each setting which differs from the paper's, if any does."""
    departures: set[str] = set()
    for row in rows:
        departures.update(row.departures)
    if not departures:
        return []
    introduction = (
        "These settings differ from the paper's. A claim whose data depend on one of them is not "
        "applicable, but the table still gives its value, and says whether its rule holds."
    )
    bullets = [f"- `{departure}`" for departure in sorted(departures)]
    return ["", introduction, "", *bullets]


def _table_line(cells: Sequence[str]) -> str:
    """One line of a Markdown table, with each | inside a cell escaped."""
    escaped = (cell.replace("|", r"\|") for cell in cells)
    return f"| {' | '.join(escaped)} |"
