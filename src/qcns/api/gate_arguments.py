"""The arguments of a gate's budget, checked and in SI units: the results, the gates, the target."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qcns.api.arguments import in_si_units, is_result, noise_of, sequences_of
from qcns.api.reports import FIT_HEADING
from qcns.arrays import Array, complex_array, positive_number
from qcns.config.loading import checked_arguments, stated_settings
from qcns.config.schema import GateAim
from qcns.datasets.fit import result_of
from qcns.datasets.flags import with_prefix
from qcns.datasets.netcdf import name_of, read_contents
from qcns.datasets.sequences import Sequences
from qcns.datasets.survey import Survey
from qcns.errors import InputError, listed, warn
from qcns.filters.sequences import SEQUENCES
from qcns.gates.chip import Result
from qcns.gates.gate import Gate, Pulse, Train
from qcns.gates.targets import Aim
from qcns.readers.tables.text import read_bytes
from qcns.readers.waveforms.files import is_netcdf, read_waveforms

# Outside these angles, in rad in all, a pulse's units are in doubt.
_LEAST_ANGLE = 0.01
_LARGEST_ANGLE = 1e5
_MOST_CYCLES = 1e5  # of the highest bin's frequency in one pulse
_UNITARY_TOLERANCE = 2e-3  # so that 1/√2 may be written as 0.707


def aim_of(target: Any, virtual_z: Any) -> Aim:
    """The checked target, which may be a name or a matrix."""
    is_name = target is None or isinstance(target, str)
    stated = {"target": target if is_name else None, "virtual_z": virtual_z}
    checked = checked_arguments(GateAim, stated)
    return Aim(checked.target if is_name else _unitary(target), checked.virtual_z)


def _unitary(target: Any) -> Array:
    cure = "Give a 2 × 2 unitary matrix, or a name such as 'x180'."
    try:
        matrix = np.array(target, complex)
    except (TypeError, ValueError):
        raise InputError(f"target: is no matrix of numbers. {cure}") from None
    if matrix.shape != (2, 2):
        raise InputError(f"target: has the shape {matrix.shape}. {cure}")
    is_finite = np.isfinite(matrix).all()
    if not is_finite or np.abs(matrix.conj().T @ matrix - np.eye(2)).max() > _UNITARY_TOLERANCE:
        raise InputError(f"target: is not unitary. Check its norm and its signs. {cure}")
    return matrix


def results_of(results: Any, argument: str) -> list[Result]:
    """Each result as a spectrum or a survey, and each config as the keys that it states."""
    if not isinstance(results, list | tuple):
        return [_result(results, argument)]
    if results and all(isinstance(x, Mapping) and "model" in x for x in results):
        return [noise_of(results, "amplitude_noise", argument)]
    _warn_of_mixed_data_sets(results)
    return [_result(result, argument) for result in results]


def _warn_of_mixed_data_sets(results: Sequence[Any]) -> None:
    """Warn if the results were selected from a result of `by` with different labels."""
    labels: dict[str, set[str]] = {}
    for result in results:
        if "failure" in getattr(result, "data_vars", ()):
            for name, coordinate in result.coords.items():
                if not (coordinate.ndim or coordinate.attrs or name == "estimator"):
                    labels.setdefault(name, set()).add(str(coordinate.values))
    for name, found in labels.items():
        if len(found) > 1:
            warn(
                f"results: are of {name} {listed(sorted(found))}, but make one budget together. "
                f"For a budget of each, give one dataset that has the dimension '{name}'."
            )


def _result(result: Any, argument: str) -> Result:
    if isinstance(result, dict) and "model" not in result:
        return stated_settings(result)
    is_path = isinstance(result, str | os.PathLike)
    is_missing = is_path and not os.path.isfile(result)  # noqa: PTH113 (a Path may raise)
    if is_missing or not is_result(result):
        return noise_of(result, "amplitude_noise", argument)
    if is_path and not is_netcdf(Path(result)):
        return _config(Path(result))

    contents = read_contents(result, argument)
    if "error_per_decade" in contents.variables:
        raise InputError(f"{contents.name}: is a budget. Give a result of reconstruct or fit.")
    if "psd" in contents.variables and (survey := Survey.load(contents)):
        return survey
    return result_of(contents)


def _config(path: Path) -> Result:
    if read_bytes(path).startswith(FIT_HEADING.encode()):
        warn(
            f"{path}: holds the fit's values, but its errors, its band and its slow noise are "
            "missing. Give the .nc file that was written beside it."
        )
    return stated_settings(path)


def gates_of(given: Any, dt: float | None, highest_bin: float, name: str) -> list[Gate]:
    """The gates in any of their forms. `highest_bin` is the top of the measured bands, in Hz."""
    if sequences := sequences_of(given):
        return _trains(sequences)
    if is_result(given):
        return _pulses_in_table(given, name)
    by_name = _by_name(given, name)
    if by_name is None:
        return [pulse_of(name, given, dt, highest_bin)]
    gates: list[Gate] = []
    for key, gate in by_name.items():
        own = gates_of(gate, dt, highest_bin, str(key))
        is_named_twice = own[0].name in [earlier.name for earlier in gates]
        if is_named_twice:
            own = [replace(x, name=f"{x.name} ({name_of(gate, str(key))})") for x in own]
        gates += own
    return gates


def _by_name(given: Any, name: str) -> Mapping[Any, Any] | None:
    """Several gates by their names, or None if this is a single Rabi rate."""
    if isinstance(given, Mapping):
        return given or None
    is_list = isinstance(given, list | tuple) and given and all(map(_is_whole_gate, given))
    if not is_list and getattr(given, "ndim", 1) != 2:
        return None
    if "time" in getattr(given, "dims", ()):
        given = given.transpose(..., "time")
    return {f"{name} {number}": gate for number, gate in enumerate(given, 1)}


def _is_whole_gate(item: Any) -> bool:
    is_container = isinstance(item, str | os.PathLike | list | tuple | Mapping)
    return is_container or getattr(item, "ndim", 0) > 0


def _trains(sequences: Sequences) -> list[Gate]:
    trains: list[Gate] = []
    rows = zip(sequences.names(), sequences.pulses, sequences.duration, strict=True)
    for kind, pulses, duration in rows:
        name = f"{kind}, {pulses} pulses, {duration * 1e6:.4g} µs"
        if not duration > 0:
            raise InputError(f"gate: {name} has no length. Leave that duration out.")
        trains.append(Train(name, SEQUENCES[kind], int(pulses), duration, sequences.pulse_length))
    return trains


def _pulses_in_table(source: Any, name: str) -> list[Gate]:
    """The gates in a file or a dataset of waveforms. They take their names from the file's."""
    table = read_waveforms(source, name, any_phase=True).intended()
    stem = Path(name_of(source, name)).stem
    drives = table.rabi_rate.astype(complex)
    if table.quadrature is not None:
        drives += 1j * table.quadrature
    pulses: list[Gate] = []
    for probe, drive, steps in zip(table.probe, drives, table.lengths(), strict=True):
        own_name = f"{stem} {probe}" if len(drives) > 1 else stem
        pulses.append(Pulse(own_name, drive[:steps], table.dt))
    return pulses


def pulse_of(name: str, rabi_rate: Any, dt: float | None, highest_bin: float) -> Pulse:
    """A Rabi rate as a gate. It is refused if its units must be wrong."""
    if dt is None:
        raise InputError(f"{name}: is a Rabi rate, so it needs dt, the length of a step in s.")
    step = positive_number("dt", in_si_units("dt", dt, "time"))
    rate = complex_array(name, in_si_units(name, rabi_rate, "rate"), "time")
    pulse = Pulse(name, rate, step)
    if pulse.duration * highest_bin > _MOST_CYCLES:
        raise InputError(
            f"{name}: takes {with_prefix(pulse.duration, 's')}, which is far longer than the "
            "probes. Give dt in s."
        )
    angle = np.abs(rate).sum() * step
    if angle > _LARGEST_ANGLE:
        raise InputError(f"{name}: turns the qubit by {angle:.3g} rad. Give dt in s.")
    if 0 < angle < _LEAST_ANGLE:
        warn(
            f"{name}: turns the qubit by only {angle:.2g} rad in all, so it is probably in MHz "
            "or Hz, and this error is far too small. Give it in rad/s, and dt in s."
        )
    return pulse
