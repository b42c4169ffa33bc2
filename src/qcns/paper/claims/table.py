"""Claims, their verdicts, and the table of them."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import NamedTuple

from qcns.paper.claims.evidence import Evidence, NoValueError
from qcns.paper.summary import KINDS, shown_columns, tally

_DEPARTURE_SEPARATOR = "; "
_MEANING_OF_VERDICTS = (
    "A claim agrees if its rule holds. It is inconclusive if the errors of the simulation are too "
    "large to tell."
)


class Finding(NamedTuple):
    """What the workflow computed, and whether that meets the claim's rule.

    A finding is not firm if the errors of the simulation could have turned it.
    """

    reproduced: str
    holds: object
    is_firm: object = True


@dataclass(frozen=True)
class Claim:
    """A statement of the paper. `check` applies `rule`, the condition for agreeing with it."""

    statement: str
    paper: str
    rule: str
    check: Callable[[Evidence], Finding]
    kind: str = "result"


def arithmetic(claim: Claim) -> Claim:
    """Mark a claim that needs no simulation to check, and so stays out of the tally of results."""
    return replace(claim, kind="arithmetic")


def by_construction(claim: Claim) -> Claim:
    """Mark a claim that is built into the waveforms or into the solver's start."""
    return replace(claim, kind="by construction")


def by_convention(claim: Claim) -> Claim:
    """Mark a claim that rests on a convention which was chosen to match the paper."""
    return replace(claim, kind="by convention")


@dataclass(frozen=True)
class Row:
    """One claim in the table.

    `holds` is "true" or "false" under any settings, and empty if the claim has no value. Then
    `reproduced` gives the reason. `differs` lists the settings that are not the paper's.
    """

    claim: str
    paper: str
    reproduced: str
    verdict: str
    rule: str
    kind: str
    holds: str
    differs: str


def number(
    statement: str, paper: float, tolerance: float, value: Callable[[Evidence], float]
) -> Claim:
    """A claim that a number is `paper`, within an absolute `tolerance`."""

    def check(evidence: Evidence) -> Finding:
        found = value(evidence)
        return Finding(f"{found:.5g}", abs(found - paper) <= tolerance)

    return Claim(
        statement, f"{paper:g}", f"within {tolerance:.3g}" if tolerance else "equal", check
    )


def judge(claims: Iterable[Claim], evidence: Evidence) -> list[Row]:
    """A claim agrees or disagrees only if it has a value under the paper's own settings."""
    return [_judged(claim, evidence.for_one_claim()) for claim in claims]


def _judged(claim: Claim, evidence: Evidence) -> Row:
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
    differs = _DEPARTURE_SEPARATOR.join(sorted(map(str, evidence.departures.values())))
    return Row(
        claim.statement, claim.paper, reproduced, verdict, claim.rule, claim.kind, holds, differs
    )


def _verdict(finding: Finding) -> str:
    if not finding.is_firm:
        return "inconclusive"
    return "agrees" if finding.holds else "disagrees"


def as_csv(rows: Sequence[Row]) -> str:
    header = [field.name for field in fields(Row)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *map(astuple, rows)])
    return text.getvalue()


def as_markdown(rows: Sequence[Row]) -> str:
    records = [vars(row) for row in rows]
    lines = ["# The paper's claims", "", f"{tally(records)} {_MEANING_OF_VERDICTS}"]
    lines += _departure_lines(rows)
    columns = shown_columns(records)
    for kind, (heading, meaning) in KINDS.items():
        body = [[x[column] for column in columns] for x in records if x["kind"] == kind]
        lines += ["", f"## {heading}", "", meaning, ""]
        lines += map(_table_line, [columns, ["---"] * len(columns), *body])
    return "\n".join([*lines, ""])


def _departure_lines(rows: Sequence[Row]) -> list[str]:
    listed = (row.differs.split(_DEPARTURE_SEPARATOR) for row in rows if row.differs)
    departures = sorted({departure for of_row in listed for departure in of_row})
    if not departures:
        return []
    introduction = (
        "These settings differ from the paper's. A claim whose data depend on one of them is not "
        "applicable, but the table still gives its value, and says whether its rule holds."
    )
    return ["", introduction, "", *(f"- `{departure}`" for departure in departures)]


def _table_line(cells: Sequence[str]) -> str:
    escaped = (cell.replace("|", r"\|") for cell in cells)
    return f"| {' | '.join(escaped)} |"
