"""Gate error budgets for results that hold many data sets, such as one for each qubit or day.

Such a result is called a survey.
"""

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
    """A lookup table for a result that holds many data sets, such as one for each qubit and day.

    `by` names the dimensions, such as ("qubit", "day"). `by_labels` maps their values, such as
    ("q1", "Monday"), to that data set's result, or to the reason why its analysis failed.
    """

    by: tuple[str, ...]
    by_labels: dict[tuple[str, ...], Contents | str]

    def at(self, labels: Mapping[str, str]) -> Contents | str | None:
        """Look up one data set's result by `labels` such as {"qubit": "q1"}.

        Returns the result, or the reason as text if its analysis failed, or None if it is absent.
        """
        return self.by_labels.get(tuple(labels[name] for name in self.by))


def chip_budgets(results: Sequence[Result], budgeter: Budgeter, settings: Settings) -> Survey:
    """Work out a gate error budget for each of many data sets, such as for each qubit of a chip.

    A budget is the gates' infidelity by cause, and `budgeter` makes one from a qubit's noise. A
    `Survey` is a result that holds many data sets, and the budgets are returned as one, with
    `settings` recorded in each. The surveys among the `results` are matched by their labels, such
    as the qubits' names. Any other result applies to every data set, and fills in what that data
    set has not measured. A data set gets no budget if any of its results failed, because its gate
    infidelity would look too small without that result.
    """
    surveys = [result for result in results if isinstance(result, Survey)]
    shared = [result for result in results if not isinstance(result, Survey)]
    labels = _all_labels(surveys)
    if not all(labels.values()):
        raise InputError(
            "results: a result of many data sets, such as one for each qubit, holds no data set, "
            "so there is no budget to work out. Select at least one qubit or day from it."
        )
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
        raise InputError(
            "no data set has a budget, because the gate errors could not be worked out for any of "
            f"them. The first data set failed for this reason: {budgets[0]}"
        )
    return Survey.of(labels, budgets)


def _all_labels(surveys: Sequence[Survey]) -> dict[str, list[str]]:
    """Collect the labels of the data sets in several results, such as the qubits' names, as text.

    Returns a list of labels for each dimension, such as "qubit", in the order of first appearance.
    """
    labels: dict[str, list[str]] = {}
    for survey in surveys:
        for name in survey.by:
            together = labels.get(name, []) + _as_text(survey.labels(name).tolist())
            labels[name] = list(dict.fromkeys(together))
    return labels


def _data_sets_of(survey: Survey) -> _DataSets:
    """Index the data sets of a result that holds many by their labels, such as a qubit's name.

    The labels are taken as text, so that the data sets of different results can be matched.
    """
    by_labels = {}
    for labels, contents in survey.results():
        by_labels[tuple(_as_text(labels.values()))] = contents
    return _DataSets(survey.by, by_labels)


def _as_text(labels: Any) -> list[str]:
    """Convert the labels of data sets to strings, so that the number 3 matches the text "3"."""
    return [str(label) for label in labels]


def _own_results(data_sets: Sequence[_DataSets], place: Mapping[str, str]) -> list[list[Spectrum]]:
    """Gather the spectra of one data set, whose labels are `place`, such as {"qubit": "q1"}.

    `data_sets` has one lookup table for each of the user's results. Returns lists of spectra, the
    most specific list first. So a qubit's result of one day goes before its result of no particular
    day. Raise an `InputError` if the data set's analysis failed, or if it is absent or shows no
    decay.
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
        raise InputError(
            "none of the given results has a data set with this combination of labels, such as "
            "this qubit on this day, so it gets no gate budget. To get one, add its result."
        )
    if all(_is_flat(spectrum) for tier in tiers for spectrum in tier):
        raise InputError(
            "no decay curve of this data set gives a decay time, so its gate errors cannot be "
            "worked out. Check the qubit's readout, and the range of the curves' times."
        )
    return tiers


def _is_flat(spectrum: Spectrum) -> bool:
    """Whether a result comes from decay curves that measured nothing, as for a dead qubit.

    No curve then gives a decay time, and no frequency bin of the spectrum has a finite error.
    """
    if spectrum.curves is None or spectrum.dephasing is None:
        return False
    has_decay_time = np.isfinite(spectrum.curves.decay_time_stderr).any()
    return not (has_decay_time or spectrum.dephasing.has_constrained_bin)


def _warn_of_unmatched(surveys: Sequence[Survey]) -> None:
    """Warn if two results of many data sets share a dimension, such as "qubit", but no label of it.

    That happens if one has "q1" where the other has "Q1".
    """
    for first, second in itertools.combinations(surveys, 2):
        for name in set(first.by) & set(second.by):
            labels = [_as_text(survey.labels(name).tolist()) for survey in (first, second)]
            if set(labels[0]).isdisjoint(labels[1]):
                warn(
                    f"two results have no label of '{name}' in common, so the gate budget cannot "
                    f"combine their data sets. For example, one has {labels[0][0]!r} and the other "
                    f"{labels[1][0]!r}. If two labels mean the same {name}, spell them alike in "
                    "both results."
                )
