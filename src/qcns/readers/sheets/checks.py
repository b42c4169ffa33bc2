"""A sheet against itself and against its export: rows that were not measured, and the delays."""

import numpy as np

from qcns.datasets.probabilities import Probabilities
from qcns.datasets.sheet import reference_rows
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.readers.sheets.layouts import reading_columns
from qcns.readers.tables.columns import Table
from qcns.reconstruction.fit.references import calibrate
from qcns.reconstruction.model.bloch_map import BlochMap

_FEWEST_ZEROS, _FEWEST_SHOTS = 3, 20  # rows at the end, and shots in each, that cannot be chance
_UNIT_SLIP = 100  # a factor on all delays that nobody chooses


def measured_rows(table: Table, *, decays_to_zero: bool) -> tuple[Table, list[str]]:
    """The rows of an unfinished sheet that have been measured, and a note on the others."""
    names = reading_columns(table) or ["survived", "probability"]
    filled, notes = np.any([table.filled(name) for name in names], axis=0), []
    if not filled.any():
        raise table.error(0, f"'{names[0]}' is empty, as in every row. Fill in the sheet.")
    if not filled.all():
        notes.append(
            f"{np.sum(~filled)} of the {len(table)} rows are empty, from row "
            f"{table.row_numbers[filled.argmin()]}, and are still to be measured. This is the "
            "spectrum so far"
        )
        table = table.rows(filled)
    if (
        {"survived", "shots"} <= set(table.cells)
        and len(table) > _FEWEST_ZEROS
        and not decays_to_zero
    ):
        is_zero = table.matches("survived", lambda cell: cell in ("0", "0.0", "0,0"))
        kept = len(table) - int(is_zero[::-1].argmin())
        last = table.rows(np.arange(kept, len(table)))
        has_shots = last.matches(
            "shots", lambda x: not x.isdecimal() or not 0 < int(x) < _FEWEST_SHOTS
        )
        if len(last) >= _FEWEST_ZEROS and has_shots.all():
            notes.append(
                f"the last {len(last)} rows, from row {last.row_numbers[0]}, have no survivor and "
                "look unmeasured, so they are left out. This is the spectrum so far"
            )
            table = table.rows(np.arange(kept))
    return table, notes


def check_delays(table: Table, measured: Probabilities, waveforms: Waveforms) -> list[str]:
    """Refuse delays that are not the exported ones, if they are in another unit or give a T1 that
    the x rows contradict. Otherwise they are the user's own choice, and get a note.
    """
    if measured.references is None or not (delays := np.unique(measured.references.delay))[-1]:
        return []
    exported = np.unique([row.delay for row in reference_rows(waveforms)])[1:]
    delays = delays[delays > 0]

    def are_exported(factor: float) -> bool:
        distance = np.abs(np.subtract.outer(delays / factor, exported))
        return bool((distance <= np.maximum(0.02 * exported, waveforms.dt)).any(axis=1).all())

    factor = next(filter(are_exported, [1, *(delays[-1] / exported[::-1])]), None)
    far = delays[-1] / exported[-1]
    if (factor == 1 and far > 1 / _UNIT_SLIP) or not (
        factor or table.filled("export").any() or far > _UNIT_SLIP**2
    ):
        return []
    found = (
        f"the delays reach {delays[-1]:g} s, and are not those that were exported, which reach "
        f"{exported[-1]:g} s"
    )
    contradiction = _contradiction(measured, waveforms)
    if contradiction or not 1 / _UNIT_SLIP < far < _UNIT_SLIP:
        raise InputError(
            f"{table.name}: {found}.{contradiction} Restore them, or state their unit in the "
            f"header, as in delay_us."
        )
    return [f"{found}. They are taken as they stand"]


def _contradiction(measured: Probabilities, waveforms: Waveforms) -> str:
    qubit = calibrate(measured)
    bloch = BlochMap(measured, qubit, waveforms.duration, both_signs=True)
    rows, (along_x, errors) = (
        bloch.present[:, 0] & (waveforms.roles() == "amplitude"),
        bloch.along_x(),
    )
    if not rows.any():
        return ""
    # The best probe has the least dephasing, so its R_xx is 1 once the right decay is divided out.
    best = np.where(rows, along_x, -np.inf).argmax()
    if abs(along_x[best] - 1) < 5 * errors.stderr[best] + bloch.decay[best].clip(0, 1) / 8:
        return ""
    return f" The T1 that they give, {qubit.values()['t1']:.3g} s, contradicts the x rows."
