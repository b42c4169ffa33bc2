"""A budget for each data set of a result of `--by`, such as each qubit or each day."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qcns.datasets.budget import Budget
from qcns.datasets.fit import result_of
from qcns.datasets.netcdf import Contents
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.errors import NUMERICAL_FAULTS, InputError
from qcns.gates.budget import Budgeter
from qcns.gates.knowledge import Knowledge

Result = Spectrum | Survey | Settings


class _DataSets(NamedTuple):
    """The data sets of one survey, by their labels along the dimensions `by`."""

    by: tuple[str, ...]
    found: dict[tuple[str, ...], Contents | str]

    def at(self, labels: Mapping[str, str]) -> Contents | str | None:
        """The data set with these labels, the reason why it failed, or None if there is none."""
        return self.found.get(tuple(labels[name] for name in self.by))


def chip_budgets(results: Sequence[Result], budgeter: Budgeter, settings: Settings) -> Survey:
    """The budgets of all the data sets, as one dataset that records these `settings`.

    The surveys among the `results` are matched by their labels, and every other result counts for
    each data set. A data set fails if any of its results did, as it would look too good without it.
    """
    surveys = [result for result in results if isinstance(result, Survey)]
    shared = [result for result in results if not isinstance(result, Survey)]
    labels = _all_labels(surveys)
    data_sets = [_data_sets_of(survey) for survey in surveys]

    budgets: list[Budget | str] = []
    for combination in itertools.product(*labels.values()):
        place = dict(zip(labels, combination, strict=True))
        own = [sets.at(place) for sets in data_sets]
        budget = _budget_or_reason([x for x in own if x is not None], shared, budgeter)
        budgets.append(budget if isinstance(budget, str) else budget.made_with(settings))
    if all(isinstance(budget, str) for budget in budgets):
        raise InputError(f"no data set has a budget. For the first, {budgets[0]}")
    return Survey.of(labels, budgets)


def _all_labels(surveys: Sequence[Survey]) -> dict[str, list[str]]:
    """The labels of each dimension that any survey has, as text and in the order of their turn."""
    labels: dict[str, list[str]] = {}
    for survey in surveys:
        for name in survey.by:
            together = labels.get(name, []) + _as_text(survey.labels(name).tolist())
            labels[name] = list(dict.fromkeys(together))
    return labels


def _data_sets_of(survey: Survey) -> _DataSets:
    found = {tuple(_as_text(labels.values())): own for labels, own in survey.results()}
    return _DataSets(survey.by, found)


def _as_text(labels: Any) -> list[str]:
    return [str(label) for label in labels]


def _budget_or_reason(
    own: Sequence[Contents | str], shared: Sequence[Spectrum | Settings], budgeter: Budgeter
) -> Budget | str:
    """The budget of one data set from its `own` results and the `shared` ones, or why it failed."""
    if not own:
        return "no result has this data set."
    spectra = []
    try:
        for contents in own:
            if isinstance(contents, str):
                return contents
            spectra.append(result_of(contents))
        return budgeter.budget(Knowledge.of([*spectra, *shared]))
    except InputError as error:
        return str(error)
    except NUMERICAL_FAULTS as fault:
        return f"its budget could not be worked out ({fault})."
