"""An exported folder as a control stack plays it, and the stack's outcomes as a filled-in sheet."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qcns.arrays import Array
from qcns.datasets.sheet import SheetRow
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.errors import InputError
from qcns.lab.overwriting import MANIFEST, SHEET, TABLE
from qcns.readers.count_layouts import signs
from qcns.readers.table_files import read_table
from qcns.readers.text import read_bytes

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Exported:
    """The table and the sheet's rows, each with its shots. `full_scale` is in rad/s."""

    table: Waveforms
    rows: list[SheetRow]
    full_scale: float

    def drive(self, probe: int, clock: float) -> Array:
        """Ω + iQ of a probe in rad/s, with each step held for its ticks of a `clock` in Hz."""
        ticks = self.table.dt * clock
        if abs(ticks - round(ticks)) > 1e-6 * ticks:
            raise InputError(
                f"the export's steps of {self.table.dt:g} s are no whole number of ticks at "
                f"{clock:g} Hz. Export at that rate, or at a whole fraction of it."
            )
        row, quadrature = list(self.table.probe).index(probe), self.table.quadrature
        drive = self.table.rabi_rate[row] + 1j * (0 if quadrature is None else quadrature[row])
        return drive.repeat(round(ticks))

    def counts(self, shots: Sequence[int], ones: Sequence[int]) -> "pandas.DataFrame":
        """The sheet, from each row's shots and how many of them gave the outcome 1."""
        import pandas

        return pandas.DataFrame(
            {
                "probe": "idle" if row.probe is None else row.probe,
                "axis": row.axis,
                "sign": "+" if row.sign > 0 else "-",
                "delay_s": row.delay if row.probe is None else None,
                "shots": total,
                "survived": total - one if row.sign > 0 else one,
            }
            for row, total, one in zip(self.rows, shots, ones, strict=True)
        ).assign(export=self.table.identity())


def read_export(folder: str | os.PathLike[str], shots: int | None) -> Exported:
    """`shots` is for each row that the sheet gives none."""
    table, path = Waveforms.load(Path(folder, TABLE)), Path(folder, SHEET)
    sheet = read_table(
        path, read_bytes(path), lambda names: "probe" in names, "'probe'. Export again."
    )
    is_idle, has_shots = sheet.matches("probe", "idle".__eq__), sheet.filled("shots")
    if not (has_shots.all() or (isinstance(shots, int) and shots > 0)):
        raise InputError(f"shots: must be a whole number from 1, as {path} does not give them.")
    probe, delay, budget = (
        np.zeros(len(sheet)),
        np.zeros(len(sheet)),
        np.full(len(sheet), shots or 0),
    )
    probe[~is_idle] = sheet.rows(~is_idle).numbers("probe", whole=True)
    budget[has_shots] = sheet.rows(has_shots).numbers("shots", whole=True)
    if is_idle.any():
        delay[is_idle] = sheet.rows(is_idle).numbers("delay_s")
    rows = [
        SheetRow(
            None if is_idle[n] else int(probe[n]),
            sheet.cell("axis", n),
            int(sign),
            float(delay[n]),
            int(budget[n]),
        )
        for n, sign in enumerate(signs(sheet))
    ]
    scale = json.loads(read_bytes(Path(folder, MANIFEST)))["scale_rad_per_s"]
    return Exported(table, rows, scale or float(peak_rates(table.rabi_rate).max()))
