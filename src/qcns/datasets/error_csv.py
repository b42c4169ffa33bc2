"""Writes a CSV file of how far the simulated spectra of a run or sweep are from the true ones."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qcns.datasets.atomic import atomic_path
from qcns.datasets.cells import inert_cell
from qcns.datasets.error_table import DIMENSIONS, MEASURES, ErrorTable
from qcns.datasets.sweep_table import SweepTable


def write_error_csv(path: str | Path, table: SweepTable) -> None:
    """Write a CSV file of how far each simulated spectrum is from the true one.

    There is a row for each point of the sweep, family of probes, scenario (a detuning and a T2) and
    estimator. The numbers are in the units of the dataset.
    """
    with (
        atomic_path(Path(path)) as partial,
        partial.open("w", encoding="utf-8", newline="") as file,
    ):
        csv.writer(file, lineterminator="\n").writerows(_rows(table))


def _rows(table: SweepTable) -> Iterator[list[Any]]:
    """The rows of the CSV file of the simulated spectra's errors, with the header first."""
    last_columns = [] if table.point is None else ["point"]
    yield [*table.swept, *DIMENSIONS, "detuning", "t2", *MEASURES, *last_columns]
    shape = tuple(len(values) for values in table.swept.values())
    for place in np.ndindex(shape):
        labels = [table.label(key, at) for key, at in zip(table.swept, place, strict=True)]
        first_cells = [inert_cell(label) for label in labels]
        last_cells = [] if table.point is None else [table.point[place]]
        for cells in _rows_of_point(table.errors, place):
            yield [*first_cells, *cells, *last_cells]


def _rows_of_point(errors: ErrorTable, place: tuple[int, ...]) -> Iterator[list[Any]]:
    """The CSV rows of the spectra's errors at one point of a sweep, whose indices are `place`.

    There is a row for each family of probes, scenario (a detuning and a T2) and estimator.
    """
    for case in np.ndindex(errors.rms_error[place].shape):
        family, scenario, estimator = case
        names = [errors.family[family], errors.scenario[scenario], errors.estimator[estimator]]
        numbers = [errors.detuning[scenario], errors.t2[scenario]]
        numbers += [getattr(errors, measure)[place + case] for measure in MEASURES]
        yield names + ["" if np.isnan(number) else float(number) for number in numbers]
