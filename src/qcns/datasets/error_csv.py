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
    """Write to the CSV file `path` how far each simulated spectrum is from the true one.

    `table` holds these errors. There is a row for each combination of the swept settings' values,
    the kind of probe waveform, the simulated detuning and T2, and the formula that estimated the
    spectrum. The errors are relative, the detuning is in rad/s, and T2 is in s.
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
    """Yield the CSV rows that say how far one run's simulated spectra are from the true ones.

    `errors` covers all the runs of a parameter sweep, and `place` has this run's index on each
    swept setting. There is a row for each combination of the kind of probe waveform, the simulated
    detuning and T2, and the formula that estimated the spectrum.
    """
    for case in np.ndindex(errors.rms_error[place].shape):
        family, scenario, estimator = case
        names = [errors.family[family], errors.scenario[scenario], errors.estimator[estimator]]
        numbers = [errors.detuning[scenario], errors.t2[scenario]]
        numbers += [getattr(errors, measure)[place + case] for measure in MEASURES]
        yield names + ["" if np.isnan(number) else float(number) for number in numbers]
