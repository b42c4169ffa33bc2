"""Combine the columns of a gate file into each gate's drive I + iQ, and refuse unused parts."""

from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.waveforms.gates.channels import Channel, GateFile
from qcns.readers.waveforms.gates.names import FORMS, Role
from qcns.readers.waveforms.gates.phases import phase_in_radians
from qcns.readers.waveforms.gates.units import rate_in_si
from qcns.readers.waveforms.samples import Samples

# A phase repeats the quadrature if it gives it to within this share, which allows for rounding.
_SAME_QUADRATURE = 1e-2


class _Gate(NamedTuple):
    """The columns of a file that together give one gate's drive.

    `lead` is its Rabi rate, its amplitude or its in-phase part I. `quadrature` (Q) and `phase` are
    None if the file has none.
    """

    lead: Channel
    quadrature: Channel | None
    phase: Channel | None


def gate_samples(file: GateFile) -> Samples:
    """Combine the columns of a `file` of gate pulses into each gate's Rabi rates about x and y.

    The columns may be a Rabi rate, I and Q, or an amplitude and a phase. The result is in rad/s.
    """
    _check_values(file)
    gates = _gates(file)
    _refuse_spare_channels(file, gates)
    for gate in gates:
        _check_form(file, gate)

    drives = [_drive(file, gate) for gate in gates]
    numbers = _numbers(file, gates, drives)
    drive = np.concatenate(drives)
    quadrature = drive.imag.copy() if drive.imag.any() else None
    return Samples(numbers, file.time, drive.real.copy(), quadrature)


def _check_values(file: GateFile) -> None:
    """Refuse a gate file with NaN or infinite samples, or with a complex I, Q or phase."""
    for channel in file.channels:
        subject = file.subject(channel)
        if not np.isfinite(channel.values).all():
            raise InputError(
                f"{subject} has samples that are not numbers, such as NaN or infinity. Replace "
                "them with numbers, and use 0 where there is no drive."
            )
        may_be_complex = channel.part.role in (Role.RATE, Role.AMPLITUDE)
        if np.iscomplexobj(channel.values) and not may_be_complex:
            raise InputError(
                f"{subject} holds complex numbers, but {channel.part.role} of a gate must be real. "
                "If the numbers are I + iQ, rename the column or variable to 'rabi_rate'."
            )


def _gates(file: GateFile) -> list[_Gate]:
    """Group the columns of a `file` of pulses into gates, by their numbers, as in I_1 and Q_1.

    A gate with no phase of its own takes one that has no number. A gate that is given as a Rabi
    rate does so for the quadrature Q too.
    """
    leads: dict[int | None, Channel] = {}
    others: dict[tuple[Role, int | None], Channel] = {}
    for channel in file.channels:
        role, number, _ = channel.part
        if channel.part.is_lead:
            first = leads.setdefault(number, channel)
        else:
            first = others.setdefault((role, number), channel)
        if first is not channel:
            raise _given_twice(file, first, channel)

    if None in leads:
        _check_unnumbered(file, leads[None], list(leads.values()))

    gates = []
    for number, lead in leads.items():
        quadrature = others.get((Role.QUADRATURE, number))
        if quadrature is None and lead.part.role is Role.RATE:
            quadrature = others.get((Role.QUADRATURE, None))
        phase = others.get((Role.PHASE, number)) or others.get((Role.PHASE, None))
        gates.append(_Gate(lead, quadrature, phase))
    return gates


def _check_unnumbered(file: GateFile, unnumbered: Channel, leads: list[Channel]) -> None:
    """Raise if a file has both a drive with no gate number and drives with one, as in `I, I_2`.

    Rabi rates of the same name, as in `rabi_rate, rabi_rate_2`, are allowed. `leads` has the main
    column of each gate, and `unnumbered` is the one with no number.
    """
    for lead in leads:
        is_alike = lead.part.role is Role.RATE and lead.part.word == unnumbered.part.word
        if lead is not unnumbered and not is_alike:
            raise _given_twice(file, unnumbered, lead)


def _given_twice(file: GateFile, first: Channel, second: Channel) -> InputError:
    """Return the error for two columns of a pulse `file` that give one gate's I, Q or phase twice.

    `first` and `second` are the two columns. They may also hold the Rabi rate or the amplitude.
    """
    what = "the drive" if first.part.is_lead else first.part.role
    return InputError(
        f"{file.name}: '{first.header}' and '{second.header}' both give {what} of a gate. Keep "
        "one. If they are of different gates, number them all, as in I_1, Q_1, I_2, Q_2."
    )


def _refuse_spare_channels(file: GateFile, gates: list[_Gate]) -> None:
    """Raise if a pulse `file` has a nonzero Q or phase column that none of its `gates` uses.

    Also raise if the file has no gate at all.
    """
    used = {channel.header for gate in gates for channel in gate if channel}
    for channel in file.channels:
        if channel.header not in used and channel.values.any():
            raise InputError(
                f"{file.subject(channel)} is {channel.part.role} of no gate in the file, as no "
                f"Rabi rate, amplitude or I goes with it. Give each gate once, as {FORMS}. End the "
                "names of all its parts with the same number, as in I_1 and Q_1, or with none."
            )
    if not gates:
        raise InputError(f"{file.name}: has no gate. Give its drive as {FORMS}.")


def _check_form(file: GateFile, gate: _Gate) -> None:
    """Raise if the columns of one `gate` in a pulse `file` do not give its drive unambiguously.

    That is so if they mix two forms, such as I and Q with a phase, or if this gate has an I but no
    Q while other gates have both.
    """
    lead, quadrature, phase = gate
    is_in_phase = lead.part.role is Role.IN_PHASE
    is_complex = np.iscomplexobj(lead.values)
    has_quadratures = any(channel.part.role is Role.QUADRATURE for channel in file.channels)
    if is_in_phase and quadrature is None and has_quadratures:
        raise InputError(
            f"{file.subject(lead)} has no quadrature (Q), and other gates have one. Add a Q for "
            "this gate too, filled with zeros if it has no drive about y."
        )

    surplus = []
    if is_complex or lead.part.role is Role.AMPLITUDE:
        surplus.append(quadrature)
    if is_complex or is_in_phase:
        surplus.append(phase)
    for channel in surplus:
        if channel and channel.values.any():
            raise InputError(
                f"{file.subject(channel)} stands beside '{lead.header}' in this file of gate "
                "pulses, and qcns cannot tell whether it repeats a part of the drive or adds to "
                f"it. Give the gate in just one form: as {FORMS}."
            )


def _drive(file: GateFile, gate: _Gate) -> Array:
    """A gate's complex drive (I + iQ) · exp(i · phase) in rad/s, as a (gate, time) array.

    `gate` holds the columns of the pulse `file` that give I and any Q and phase. The array has
    several rows if those columns hold several gates.
    """
    drive = rate_in_si(file, gate.lead) + 0j
    if gate.quadrature:
        drive = drive + 1j * rate_in_si(file, gate.quadrature)
    if not gate.phase:
        return drive

    shape = np.broadcast_shapes(drive.shape, gate.phase.values.shape)
    is_driven = np.broadcast_to(drive != 0, shape)
    phase = phase_in_radians(file, gate.phase, is_driven)
    if gate.quadrature and _repeats_quadrature(drive, phase):
        raise InputError(
            f"{file.subject(gate.phase)} says the same as '{gate.quadrature.header}', so both "
            "together would count the drive about y twice. Give the gate in just one form: as "
            f"{FORMS}."
        )
    return drive * np.exp(1j * phase)


def _repeats_quadrature(drive: Array, phase: Array) -> bool:
    """Whether a gate's phase only restates its quadrature, as |Q| = |A sin(phase)|.

    The amplitude A may be either |I + iQ| or |I|, where `drive` is I + iQ.
    """
    tolerance = _SAME_QUADRATURE * np.abs(drive.imag).max()
    for magnitude in (np.abs(drive), np.abs(drive.real)):
        implied = magnitude * np.sin(phase)
        if np.abs(np.abs(implied) - np.abs(drive.imag)).max() < tolerance:
            return True
    return False


def _numbers(file: GateFile, gates: list[_Gate], drives: list[Array]) -> Array:
    """Return the number that identifies each gate in a pulse `file`.

    It comes from a column such as `gate`, from names such as I_2, or else from counting from 1.
    `gates` are the file's groups of columns, and `drives` has the (gate, time) array of each group.
    Raise an InputError if there are several groups, and one of them holds several gates.
    """
    rows = max(map(len, drives))
    if len(gates) > 1 and rows > 1:
        raise InputError(
            f"{file.name}: '{gates[0].lead.header}' and '{gates[1].lead.header}' are different "
            "gates, and hold several gates each. Tell the gates apart in just one way: either by "
            "numbers in the names, as in I_1 and I_2, or by a column or dimension 'gate'."
        )
    if len(gates) == 1 and file.numbers is not None:
        return file.numbers
    in_names = [gate.lead.part.number for gate in gates]
    if rows == 1 and None not in in_names:
        return np.array(in_names)
    return np.arange(1, rows * len(gates) + 1)
