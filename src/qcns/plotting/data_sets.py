"""The data sets of a result that has many, such as one for each qubit, grouped for plotting."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from qcns.datasets.fit import result_of
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.plotting import style

_MOST_NAMED = 10  # entries in a legend


class DataSet(NamedTuple):
    """The data of one qubit, one day or the like, out of a result that has many such sets.

    `labels` says which, as in {"qubit": 3, "day": 1}, and `result` is its noise spectrum.
    """

    labels: dict[str, Any]
    result: Spectrum

    def name(self, dimensions: Sequence[str]) -> str:
        """A text such as "qubit 3, day 1" that identifies this data set by some `dimensions`."""
        return ", ".join(f"{dimension} {self.labels[dimension]}" for dimension in dimensions)


class Look(NamedTuple):
    """The colour of a line in a plot, and its label in the legend."""

    color: Any
    label: str


def data_sets_of(survey: Survey) -> list[DataSet]:
    """Split a result of many data sets into a list, without those whose analysis failed.

    A data set is the data of one qubit, one day or the like.
    """
    return [
        DataSet(labels, result_of(contents))
        for labels, contents in survey.results()
        if not isinstance(contents, str)
    ]


def grouped_by(data_sets: Sequence[DataSet], dimensions: Sequence[str]) -> dict[str, list[DataSet]]:
    """Group data sets by some `dimensions`, such as the qubit, into a dictionary for plotting.

    A data set is the data of one qubit, one day or the like. A key is a name to show, such as
    "qubit 3", and its value lists the data sets that belong to it.
    """
    groups: dict[str, list[DataSet]] = {}
    for data_set in data_sets:
        name = style.plain_text(data_set.name(dimensions))
        groups.setdefault(name, []).append(data_set)
    return groups


def looks_of(names: Sequence[str]) -> dict[str, Look]:
    """A colour and a legend label for each name. Most labels of a long list are hidden."""
    step = math.ceil(len(names) / _MOST_NAMED)
    colors = style.colors_for(len(names))
    looks = {}
    for number, name in enumerate(names):
        label = name if number % step == 0 else style.hidden_label(name)
        looks[name] = Look(colors[number], label)
    return looks
