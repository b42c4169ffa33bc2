"""Claims, their verdicts, and the table of them."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import NamedTuple

from qcns.paper.claims.evidence import Evidence, NotApplicableError
from qcns.paper.summary import tally


class Finding(NamedTuple):
    """What the workflow computed, and whether that meets the claim's rule."""

    reproduced: str
    holds: object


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


@dataclass(frozen=True)
class Row:
    claim: str
    paper: str
    reproduced: str
    verdict: str
    rule: str
    kind: str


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
    rows = []
    for claim in claims:
        try:
            reproduced, holds = claim.check(evidence)
            verdict = "agrees" if holds else "disagrees"
        except NotApplicableError as reason:
            reproduced, verdict = str(reason), "not applicable"
        rows.append(Row(claim.statement, claim.paper, reproduced, verdict, claim.rule, claim.kind))
    return rows


def as_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_HEADER, *map(astuple, rows)])
    return text.getvalue()


def as_markdown(rows: Sequence[Row]) -> str:
    lines = [
        "# The paper's claims",
        "",
        f"{tally([vars(row) for row in rows])} A claim agrees if its rule holds.",
    ]
    for kind, heading in (("result", "Results"), ("arithmetic", "Arithmetic")):
        table = [_HEADER, ["---"] * len(_HEADER), *(astuple(x) for x in rows if x.kind == kind)]
        cells = (" | ".join(cell.replace("|", r"\|") for cell in row[:-1]) for row in table)
        lines += ["", f"## {heading}", "", *(f"| {line} |" for line in cells)]
    return "\n".join([*lines, ""])


_HEADER = [field.name for field in fields(Row)]
