"""The budget of each gate on each qubit, one at a time, as summaries and plots show it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qcns.datasets.budget import GATE_CAUSES, Budget
from qcns.datasets.netcdf import Contents
from qcns.datasets.survey import Survey


@dataclass(frozen=True)
class BudgetRow:
    """The gate at this `place` in a `budget`. Its `name` has the labels of its data set, if any."""

    name: str
    budget: Budget
    place: int

    def of_gate(self, variable: str) -> float:
        """A number of this gate, or NaN if a budget of an earlier format lacks that variable."""
        values = getattr(self.budget, variable)
        return math.nan if values is None else float(values[self.place])

    def of_cause(self, variable: str, cause: str) -> float:
        """A number of one cause, or NaN if a selection has left that cause out."""
        causes = list(self.budget.cause)
        if cause not in causes:
            return math.nan
        return float(getattr(self.budget, variable)[self.place, causes.index(cause)])

    def contribution(self, cause: str) -> float:
        return self.of_cause("contribution", cause)

    def known_causes(self) -> list[str]:
        """The causes that were measured or stated, from the largest."""
        causes = [str(x) for x in self.budget.cause if not math.isnan(self.contribution(x))]
        return sorted(causes, key=self.contribution, reverse=True)

    @property
    def error(self) -> float:
        return self.of_gate("error")

    @property
    def stderr(self) -> float:
        return self.of_gate("error_stderr")

    @property
    def duration(self) -> float:
        return self.of_gate("duration")

    @property
    def coherence_limit(self) -> float:
        return self.of_gate("coherence_limit")

    @property
    def target(self) -> str:
        """The target's name. Up to format version 4, it was always the drive."""
        return "drive" if self.budget.target is None else str(self.budget.target[self.place])

    @property
    def is_target_chosen(self) -> bool:
        """Whether qcns chose the target from the gate, as it does if it knows the third level."""
        if self.budget.target is None or "target" in self.budget.settings:
            return False
        return self.target != "drive" or not math.isnan(self.contribution("leakage"))

    @property
    def leading_cause(self) -> str:
        """The largest cause, or "" if there is no error."""
        causes = self.known_causes()
        return causes[0] if causes and self.error else ""

    @property
    def error_without_leading_cause(self) -> float:
        if self.budget.error_without_leading_cause is None:
            return self.error - self.contribution(self.leading_cause)
        return self.of_gate("error_without_leading_cause")

    @property
    def lower_bound(self) -> float:
        """The part of the error that lies within the measured bands."""
        return float(np.nansum(self.budget.lower_bound[self.place]))

    @property
    def extrapolated_share(self) -> float:
        """The share of the error that comes from noise outside the measured bands."""
        beyond = self.budget.contribution[self.place] - self.budget.lower_bound[self.place]
        return float(np.nansum(beyond)) / self.error if self.error else 0.0


def budgets_in(contents: Contents) -> Budget | Survey:
    """The budget in a dataset, or the budgets of its many data sets."""
    return Survey.load(contents) or Budget.load(contents)


def rows_of(found: Budget | Survey) -> list[BudgetRow]:
    """Every gate that has a result, in every data set."""
    return [row for _, row in _entries(found) if isinstance(row, BudgetRow)]


def lacking_causes(rows: Sequence[BudgetRow]) -> dict[str, list[str]]:
    """For each cause that only some of these rows have, the names of the others."""
    lacking = {}
    for cause in GATE_CAUSES:
        names = [row.name for row in rows if math.isnan(row.contribution(cause))]
        if 0 < len(names) < len(rows):
            lacking[cause] = names
    return lacking


def failures_of(found: Budget | Survey) -> dict[str, str]:
    """The reason for each data set or gate that has no result, by its name."""
    return {name: reason for name, reason in _entries(found) if isinstance(reason, str)}


def _entries(found: Budget | Survey) -> Iterator[tuple[str, BudgetRow | str]]:
    """The name of each gate, with its row or the reason why it has none."""
    if isinstance(found, Budget):
        yield from _entries_of_gates(found, [str(name) for name in found.gate])
        return
    for labels, contents in found.results():
        data_set = " ".join(f"{key}={label}" for key, label in labels.items())
        if isinstance(contents, str):
            yield data_set, contents
            continue
        budget = Budget.load(contents)
        names = [f"{gate} on {data_set}" for gate in budget.gate]
        yield from _entries_of_gates(budget, names if len(names) > 1 else [data_set])


def _entries_of_gates(budget: Budget, names: list[str]) -> Iterator[tuple[str, BudgetRow | str]]:
    for place, name in enumerate(names):
        reason = "" if budget.no_result is None else str(budget.no_result[place])
        yield name, reason or BudgetRow(name, budget, place)
