"""An exported folder as a control stack plays it, and the stack's outcomes as a filled-in sheet."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import PAIRS
from qcns.datasets.sheet import SheetRow, passes_for
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.errors import InputError
from qcns.lab.overwriting import MANIFEST, SHEET, TABLE
from qcns.readers.sheets.layouts import signs
from qcns.readers.tables.finding import read_table
from qcns.readers.tables.text import read_bytes

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Exported:
    """The table and the sheet's rows, each with its shots. `full_scale` is in rad/s."""

    table: Waveforms
    rows: list[SheetRow]
    full_scale: float

    @property
    def identity(self) -> str | None:
        """The identity of the probes, as a sheet with references holds it."""
        return self.table.identity() if any(row.probe is None for row in self.rows) else None

    @property
    def handedness(self) -> int:
        """−1 if the export was made for a mixer with the other sign of Q."""
        return -1 if self.table.settings.get("export", {}).get("flip_quadrature") else 1

    @property
    def instrument(self) -> str | None:
        """The instrument that the export was made for, as a key of `INSTRUMENTS`, if it has one."""
        name: str | None = self.table.settings.get("export", {}).get("instrument")
        return name

    def passes(self, asked: int | None) -> int:
        """The passes through the sheet: those that were `asked` for, or else the sheet's own."""
        if asked is not None and not (isinstance(asked, int) and asked > 0):
            raise InputError(f"passes: must be a whole number from 1, not {asked}.")
        return min(asked or passes_for(self.rows) or 1, *(row.shots or 1 for row in self.rows))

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
        return drive[: self.table.lengths()[row]].repeat(round(ticks))

    def counts(
        self, positions: Sequence[int], shots: Sequence[int], ones: Sequence[int]
    ) -> "pandas.DataFrame":
        """The sheet, from the shots of the rows at these positions and how many gave the outcome 1.

        A row that was measured in several passes stands once for each, in the sheet's order.
        """
        import pandas

        sheet = pandas.DataFrame(
            {
                "probe": "idle" if row.probe is None else row.probe,
                "axis": row.axis,
                "sign": "+" if row.sign > 0 else "-",
                "delay_s": row.delay if row.probe is None else None,
            }
            for row in self.rows
        ).iloc[list(positions)]
        is_plus, total = sheet["sign"] == "+", np.array(shots)
        sheet = sheet.assign(
            shots=total,
            survived=np.where(is_plus, total - ones, ones),
            export=self.table.identity(),
        )
        if self.table.role is not None:
            sheet["measure"] = [self.rows[position].measure for position in positions]
        repeat = sheet.groupby(level=0).cumcount().to_numpy()
        sheet = sheet.assign(**{"pass": repeat + 1}) if repeat.any() else sheet
        return sheet.iloc[np.lexsort((positions, repeat))].reset_index(drop=True)


def read_export(folder: str | os.PathLike[str], shots: int | None, name: str = "shots") -> Exported:
    """Read the folder that `qcns export` wrote.

    `shots` is for each row that the sheet gives none, and `name` is what the user calls it.
    """
    table, path = Waveforms.load(Path(folder, TABLE)), Path(folder, SHEET)
    sheet = read_table(
        path,
        read_bytes(path),
        lambda names: {"probe", "axis"} <= set(names),
        "'probe' and 'axis'. Export again.",
    )
    is_idle, has_shots = sheet.matches("probe", "idle".__eq__), sheet.filled("shots")
    if not (has_shots.all() or (isinstance(shots, int) and shots > 0)):
        raise InputError(f"{name}: must be a whole number from 1, as {path} does not give them.")
    (probe, delay), budget = np.zeros((2, len(sheet))), np.full(len(sheet), shots or 0)
    probe[~is_idle] = sheet.rows(~is_idle).numbers("probe", whole=True)
    if has_shots.any():
        budget[has_shots] = sheet.rows(has_shots).numbers("shots", whole=True)
    if is_idle.any() and "delay_s" in sheet.cells:
        delay[is_idle] = sheet.rows(is_idle).numbers("delay_s")
    axes = [
        [sheet.cell(x if x in sheet.cells else "axis", n).lower() for x in ("axis", "measure")]
        for n in range(len(sheet))
    ]
    known = PAIRS[:3] if table.role is None else PAIRS
    sheet.require(
        (is_idle | np.isin(probe, table.probe))
        & np.isin(["".join(x) for x in axes], known)
        & (budget > 0)
        & (delay >= 0),
        lambda _: "is no row of this export. Restore it, or export again.",
    )
    rows = [
        SheetRow(
            None if is_idle[n] else int(probe[n]),
            axis,
            int(sign),
            float(delay[n]),
            int(budget[n]),
            None if read == axis else read,
        )
        for n, (sign, (axis, read)) in enumerate(zip(signs(sheet), axes, strict=True))
    ]
    scale = json.loads(read_bytes(Path(folder, MANIFEST)))["scale_rad_per_s"]
    return Exported(table, rows, scale or float(peak_rates(table.rabi_rate).max()))
