"""Splits error budgets into a row for each gate on each qubit, for summaries and plots."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qcns.datasets.budget import GATE_CAUSES, Budget
from qcns.datasets.netcdf import Contents
from qcns.datasets.survey import Survey


@dataclass(frozen=True)
class BudgetRow:
    """One gate's infidelity, split by cause. The gate is at the position `place` in `budget`.

    In a result of many data sets, `name` includes the labels of the gate's data set, as "qubit=3".
    """

    name: str
    budget: Budget
    place: int

    def of_gate(self, variable: str) -> float:
        """This gate's value of the budget's `variable`, or NaN if an older file has none."""
        values = getattr(self.budget, variable)
        return math.nan if values is None else float(values[self.place])

    def of_cause(self, variable: str, cause: str) -> float:
        """This gate's value of the budget's `variable` for one `cause` of infidelity.

        The value is NaN if the budget does not list that cause.
        """
        causes = list(self.budget.cause)
        if cause not in causes:
            return math.nan
        return float(getattr(self.budget, variable)[self.place, causes.index(cause)])

    def contribution(self, cause: str) -> float:
        """The gate's average infidelity from one `cause`, or NaN if that cause is unknown."""
        return self.of_cause("contribution", cause)

    def known_causes(self) -> list[str]:
        """The causes of the gate's error that were measured or stated, from the largest."""
        causes = [str(cause) for cause in self.budget.cause]
        known = [cause for cause in causes if not math.isnan(self.contribution(cause))]
        return sorted(known, key=self.contribution, reverse=True)

    @property
    def error(self) -> float:
        """The best estimate of the gate's average infidelity."""
        return self.of_gate("error")

    @property
    def stderr(self) -> float:
        """The uncertainty of the gate's infidelity, including the systematic error."""
        return self.of_gate("error_stderr")

    @property
    def duration(self) -> float:
        """The length of the gate, in s."""
        return self.of_gate("duration")

    @property
    def coherence_limit(self) -> float:
        """The gate's error T/6T1 + T/3T2 if all the dephasing were white, or NaN if unknown.

        T is the length of the gate, and T1 and T2 are the qubit's relaxation and coherence times.
        """
        return self.of_gate("coherence_limit")

    @property
    def target(self) -> str:
        """The name of the ideal gate against which this gate's infidelity is taken.

        "drive" means whatever rotation the pulse makes on an ideal two-level qubit. Files up to
        format version 4 store no name, and always give "drive".
        """
        return "drive" if self.budget.target is None else str(self.budget.target[self.place])

    @property
    def is_target_chosen(self) -> bool:
        """Whether qcns, and not the user, chose the ideal gate that this gate is compared with.

        qcns chooses if the user names no target and the qubit's third level is known.
        """
        if self.budget.target is None or "target" in self.budget.settings:
            return False
        return self.target != "drive" or not math.isnan(self.contribution("leakage"))

    @property
    def leading_cause(self) -> str:
        """The cause that adds most to the gate's infidelity, or "" if the infidelity is zero."""
        causes = self.known_causes()
        return causes[0] if causes and self.error else ""

    @property
    def error_without_leading_cause(self) -> float:
        """The infidelity that the gate would have without its largest cause of error."""
        if self.budget.error_without_leading_cause is None:
            return self.error - self.contribution(self.leading_cause)
        return self.of_gate("error_without_leading_cause")

    @property
    def lower_bound(self) -> float:
        """The part of the gate's infidelity that needs no extrapolation of a noise spectrum.

        It is a lower bound, as it leaves out the noise at frequencies that were not measured.
        """
        return float(np.nansum(self.budget.lower_bound[self.place]))

    @property
    def extrapolated_share(self) -> float:
        """The share of the gate's error that comes from noise outside the measured bands."""
        beyond = self.budget.contribution[self.place] - self.budget.lower_bound[self.place]
        return float(np.nansum(beyond)) / self.error if self.error else 0.0


def budgets_in(contents: Contents) -> Budget | Survey:
    """Load the gates' infidelities, split by cause, from the `contents` of a result file.

    The result is a `Budget` for one data set, or a `Survey` for many, such as one for each qubit.
    """
    return Survey.load(contents) or Budget.load(contents)


def rows_of(budgets: Budget | Survey) -> list[BudgetRow]:
    """List the infidelity by cause of each gate in `budgets`, as one `BudgetRow` for each gate.

    `budgets` may cover one qubit or many. A gate whose infidelity could not be found is left out.
    """
    return [row for _, row in _entries(budgets) if isinstance(row, BudgetRow)]


def lacking_causes(rows: Sequence[BudgetRow]) -> dict[str, list[str]]:
    """For each cause of infidelity that is known for only some gates, name the gates that lack it.

    Each of the `rows` is the error budget of one gate.
    """
    lacking = {}
    for cause in GATE_CAUSES:
        names = [row.name for row in rows if math.isnan(row.contribution(cause))]
        if 0 < len(names) < len(rows):
            lacking[cause] = names
    return lacking


def failures_of(budgets: Budget | Survey) -> dict[str, str]:
    """The reason why each gate or data set has no error budget, by the name of that gate or set."""
    return {name: reason for name, reason in _entries(budgets) if isinstance(reason, str)}


def _entries(budgets: Budget | Survey) -> Iterator[tuple[str, BudgetRow | str]]:
    """Yield (name, infidelity by cause) for each gate in `budgets`, on one qubit or on many.

    If a gate or a whole data set has no result, a text with the reason takes the second place.
    """
    if isinstance(budgets, Budget):
        yield from _entries_of_gates(budgets, [str(name) for name in budgets.gate])
        return
    for labels, contents in budgets.results():
        data_set = " ".join(f"{key}={label}" for key, label in labels.items())
        if isinstance(contents, str):
            yield data_set, contents
            continue
        budget = Budget.load(contents)
        names = [data_set]
        if len(budget.gate) > 1:
            names = [f"{gate} on {data_set}" for gate in budget.gate]
        yield from _entries_of_gates(budget, names)


def _entries_of_gates(budget: Budget, names: list[str]) -> Iterator[tuple[str, BudgetRow | str]]:
    """Yield (name, infidelity by cause) for each gate in `budget`, under the given `names`.

    If a gate has no result, a text with the reason takes the second place.
    """
    for place, name in enumerate(names):
        reason = "" if budget.no_result is None else str(budget.no_result[place])
        yield name, reason or BudgetRow(name, budget, place)
