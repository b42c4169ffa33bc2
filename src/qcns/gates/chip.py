"""A gate budget for each data set of a survey, such as for each qubit or each day."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qcns.datasets.budget import Budget
from qcns.datasets.fit import result_of
from qcns.datasets.netcdf import Contents
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.errors import NUMERICAL_FAULTS, InputError, warn
from qcns.gates.budget import Budgeter
from qcns.gates.knowledge import Knowledge

Result = Spectrum | Survey | Settings


class _DataSets(NamedTuple):
    """The data sets of one survey, by their labels along the dimensions `by`."""

    by: tuple[str, ...]
    by_labels: dict[tuple[str, ...], Contents | str]

    def at(self, labels: Mapping[str, str]) -> Contents | str | None:
        """The data set with the given labels, the reason why it failed, or None if it is absent."""
        return self.by_labels.get(tuple(labels[name] for name in self.by))


def chip_budgets(results: Sequence[Result], budgeter: Budgeter, settings: Settings) -> Survey:
    """The gate budgets of all the data sets in some surveys, as one survey with `settings`.

    The surveys among the `results` are matched by their labels. Any other result applies to every
    data set, and fills in what that data set has not measured. A data set fails if any of its
    results failed, because its error would look too small without that result.
    """
    surveys = [result for result in results if isinstance(result, Survey)]
    shared = [result for result in results if not isinstance(result, Survey)]
    labels = _all_labels(surveys)
    if not all(labels.values()):
        raise InputError("results: holds no data set. Select at least one.")
    _warn_of_unmatched(surveys)
    data_sets = [_data_sets_of(survey) for survey in surveys]

    budgets: list[Budget | str] = []
    for combination in itertools.product(*labels.values()):
        place = dict(zip(labels, combination, strict=True))
        try:
            known = Knowledge.of(shared, before=_own_results(data_sets, place))
            budgets.append(budgeter.budget(known).made_with(settings))
        except InputError as error:
            budgets.append(str(error))
        except NUMERICAL_FAULTS as fault:
            budgets.append(f"its budget could not be worked out ({fault}).")
    if all(isinstance(budget, str) for budget in budgets):
        raise InputError(f"no data set has a budget. For the first, {budgets[0]}")
    return Survey.of(labels, budgets)


def _all_labels(surveys: Sequence[Survey]) -> dict[str, list[str]]:
    """The labels of each dimension of any of the surveys, as text, in order of first appearance."""
    labels: dict[str, list[str]] = {}
    for survey in surveys:
        for name in survey.by:
            together = labels.get(name, []) + _as_text(survey.labels(name).tolist())
            labels[name] = list(dict.fromkeys(together))
    return labels


def _data_sets_of(survey: Survey) -> _DataSets:
    """Index a survey's data sets by their labels as text, so that surveys can be matched."""
    by_labels = {}
    for labels, contents in survey.results():
        by_labels[tuple(_as_text(labels.values()))] = contents
    return _DataSets(survey.by, by_labels)


def _as_text(labels: Any) -> list[str]:
    """A survey's labels as strings, so that the number 3 matches the text "3"."""
    return [str(label) for label in labels]


def _own_results(data_sets: Sequence[_DataSets], place: Mapping[str, str]) -> list[list[Spectrum]]:
    """The spectra of the data set with the labels `place`, in tiers from the most specific.

    A survey with more dimensions goes first. So a qubit's result of one day goes before its result
    of no particular day. Raise an `InputError` if the data set failed, is absent or shows no decay.
    """
    by_dimensions: dict[int, list[Spectrum]] = {}
    for sets in data_sets:
        contents = sets.at(place)
        if isinstance(contents, str):
            raise InputError(contents)
        if contents is not None:
            by_dimensions.setdefault(len(sets.by), []).append(result_of(contents))
    tiers = [by_dimensions[count] for count in sorted(by_dimensions, reverse=True)]
    if not tiers:
        raise InputError("no result has this data set.")
    if all(_is_flat(spectrum) for tier in tiers for spectrum in tier):
        raise InputError("none of its curves has a decay time. Check its readout.")
    return tiers


def _is_flat(spectrum: Spectrum) -> bool:
    """Whether a spectrum comes from decay curves that give no decay time and constrain no bin."""
    if spectrum.curves is None or spectrum.dephasing is None:
        return False
    has_decay_time = np.isfinite(spectrum.curves.decay_time_stderr).any()
    return not (has_decay_time or spectrum.dephasing.has_constrained_bin)


def _warn_of_unmatched(surveys: Sequence[Survey]) -> None:
    """Warn if two surveys share a dimension but none of its labels, as with "q1" and "Q1"."""
    for first, second in itertools.combinations(surveys, 2):
        for name in set(first.by) & set(second.by):
            labels = [_as_text(survey.labels(name).tolist()) for survey in (first, second)]
            if set(labels[0]).isdisjoint(labels[1]):
                warn(
                    f"two results have no label of '{name}' in common, as one has {labels[0][0]!r} "
                    f"and the other {labels[1][0]!r}. If they are the same, spell them alike."
                )
