"""What control software such as LabOne Q or Pulser needs in order to run an export.

This reads an exported folder back, and turns the measured outcomes into a table of counts.
"""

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
from qcns.readers.tables.columns import Table
from qcns.readers.tables.finding import read_table
from qcns.readers.tables.text import read_bytes

if TYPE_CHECKING:
    import pandas

_TICK_TOLERANCE = 1e-6  # a step within this share of a whole number of ticks counts as whole


@dataclass(frozen=True)
class Exported:
    """An export, read back from its folder: the probes, and the measurements with their shots.

    `full_scale` is the Rabi rate that a sample of 1 stands for, in rad/s. If the files state Rabi
    rates in place of samples, it is the probes' peak.
    """

    table: Waveforms
    rows: list[SheetRow]
    full_scale: float

    @property
    def identity(self) -> str | None:
        """A short checksum of the drive waveforms, which ties measured counts to them.

        It is None for the plain form of counts.csv, which has no measurements without a drive, and
        no column for the checksum.
        """
        if any(row.probe is None for row in self.rows):
            return self.table.identity()
        return None

    @property
    def flips_quadrature(self) -> bool:
        """Whether the export was made with --flip-quadrature, for a mixer that negates Q."""
        return bool(self.table.settings.get("export", {}).get("flip_quadrature"))

    @property
    def instrument(self) -> str | None:
        """The instrument that the export was made for, as a key of `INSTRUMENTS`, if it has one."""
        name: str | None = self.table.settings.get("export", {}).get("instrument")
        return name

    def passes(self, asked: int | None) -> int:
        """How many times to run through all the measurements, with a share of the shots each time.

        It is the `asked` number, or else the export's default. It is lowered where needed, so that
        every measurement gets at least one shot each time.
        """
        if asked is not None and not _is_positive_integer(asked):
            raise InputError(
                f"passes: must be a whole number from 1, not {asked}. It is how many times to run "
                "through all the measurements, with a share of the shots each time."
            )
        wanted = asked or passes_for(self.rows) or 1
        fewest_shots = min(row.shots or 1 for row in self.rows)
        return min(wanted, fewest_shots)

    def drive(self, probe: int, clock: float) -> Array:
        """The complex Rabi rate Ω + iQ of a probe in rad/s, sampled at the rate `clock` in Hz.

        Each of the probe's steps is repeated, so it must last a whole number of the clock's ticks.
        """
        ticks = self.table.dt * clock
        if abs(ticks - round(ticks)) > _TICK_TOLERANCE * ticks:
            raise InputError(
                f"the export's steps of {self.table.dt:g} s are no whole number of ticks of the "
                f"hardware's clock at {clock:g} Hz, so they cannot be played. Export again with "
                "--sample-rate-hz at that rate, or at that rate divided by a whole number."
            )
        position = list(self.table.probe).index(probe)
        quadrature = 0 if self.table.quadrature is None else self.table.quadrature[position]
        drive = self.table.rabi_rate[position] + 1j * quadrature
        steps = self.table.lengths()[position]
        return drive[:steps].repeat(round(ticks))

    def counts(
        self, positions: Sequence[int], shots: Sequence[int], ones: Sequence[int]
    ) -> "pandas.DataFrame":
        """Return the export's table of counts, filled in with measured outcomes.

        For each measurement, `positions` holds the position of its row in the export's counts.csv,
        `shots` its shots, and `ones` how many of them gave the outcome 1. A row that was measured
        in several passes through the table stands once for each. The result is ordered by pass, and
        then as counts.csv is.
        """
        import pandas

        labels = pandas.DataFrame([_row_labels(row) for row in self.rows])
        sheet = labels.iloc[list(positions)]
        total = np.array(shots)
        # A + state has survived if the outcome is 0, and a − state if it is 1.
        survived = np.where(sheet["sign"] == "+", total - ones, ones)
        sheet = sheet.assign(shots=total, survived=survived, export=self.table.identity())
        if self.table.role is not None:
            sheet["measure"] = [self.rows[position].measure for position in positions]

        earlier_passes = sheet.groupby(level=0).cumcount().to_numpy()
        if earlier_passes.any():
            sheet["pass"] = earlier_passes + 1
        order = np.lexsort((positions, earlier_passes))
        return sheet.iloc[order].reset_index(drop=True)


def _row_labels(row: SheetRow) -> dict[str, object]:
    """The cells that say which measurement a `row` of the table of counts is, by column name.

    They are the waveform's number or "idle", the prepared axis and sign, and any wait in s.
    """
    is_idle = row.probe is None
    return {
        "probe": "idle" if is_idle else row.probe,
        "axis": row.axis,
        "sign": "+" if row.sign > 0 else "-",
        "delay_s": row.delay if is_idle else None,
    }


def _is_positive_integer(value: object) -> bool:
    """Whether a user's argument is an `int` of at least 1."""
    return isinstance(value, int) and value > 0


def read_export(folder: str | os.PathLike[str], shots: int | None, name: str = "shots") -> Exported:
    """Read the folder that `qcns export` wrote.

    `shots` is the number of shots for each row of its counts.csv that gives none. `name` is what an
    error message calls that argument.
    """
    table = Waveforms.load(Path(folder, TABLE))
    path = Path(folder, SHEET)
    sheet = read_table(
        path,
        read_bytes(path),
        lambda columns: {"probe", "axis"} <= set(columns),
        "'probe' and 'axis'. Export again.",
    )
    if not sheet.filled("shots").all() and not _is_positive_integer(shots):
        raise InputError(
            f"{name}: must be a whole number from 1, as {path} does not give the number of shots "
            f"for every row. Set {name} to the shots that such rows should get."
        )
    rows = _read_rows(sheet, table, shots or 0)

    manifest = json.loads(read_bytes(Path(folder, MANIFEST)))
    full_scale = manifest["scale_rad_per_s"] or float(peak_rates(table.rabi_rate).max())
    return Exported(table, rows, full_scale)


def _read_rows(sheet: Table, table: Waveforms, default_shots: int) -> list[SheetRow]:
    """Read the measurements to make from `sheet`, the counts.csv that `qcns export` wrote.

    Returns a `SheetRow` for each. A row with a waveform that is not in `table`, or with impossible
    axes, shots or delay, raises an `InputError`. A row with no shots gets `default_shots`.
    """
    is_idle = sheet.matches("probe", lambda cell: cell == "idle")
    probe = np.zeros(len(sheet))
    probe[~is_idle] = sheet.rows(~is_idle).numbers("probe", whole=True)

    has_shots = sheet.filled("shots")
    shots = np.full(len(sheet), default_shots)
    if has_shots.any():
        shots[has_shots] = sheet.rows(has_shots).numbers("shots", whole=True)

    delay = np.zeros(len(sheet))
    if is_idle.any() and "delay_s" in sheet.cells:
        delay[is_idle] = sheet.rows(is_idle).numbers("delay_s")

    measure_column = "measure" if "measure" in sheet.cells else "axis"
    prepared = [sheet.cell("axis", n).lower() for n in range(len(sheet))]
    measured = [sheet.cell(measure_column, n).lower() for n in range(len(sheet))]
    axis_pairs = [first + second for first, second in zip(prepared, measured, strict=True)]

    # Only a table with the checks has cross rows, which come after xx, yy and zz in `PAIRS`.
    allowed_pairs = PAIRS[:3] if table.role is None else PAIRS
    has_known_probe = is_idle | np.isin(probe, table.probe)
    has_known_axes = np.isin(axis_pairs, allowed_pairs)
    sheet.require(
        has_known_probe & has_known_axes & (shots > 0) & (delay >= 0),
        lambda _: "is no row of this export. Restore it, or export again.",
    )

    rows = []
    for n, sign in enumerate(signs(sheet)):
        row = SheetRow(
            probe=None if is_idle[n] else int(probe[n]),
            axis=prepared[n],
            sign=int(sign),
            delay=float(delay[n]),
            shots=int(shots[n]),
            across=None if measured[n] == prepared[n] else measured[n],
        )
        rows.append(row)
    return rows
