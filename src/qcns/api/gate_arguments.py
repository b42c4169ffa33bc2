"""Reading and checking what `qcns.budget` needs to work out a gate's error.

That is the measured noise, the pulses in SI units, and the ideal gate to compare them with.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qcns.api.arguments import in_si_units, is_dataset_or_path, noise_of, sequences_of
from qcns.api.fit_report import FIT_HEADING
from qcns.arrays import Array, complex_array, positive_number
from qcns.config.analysis import GateAim
from qcns.config.loading import checked_arguments, stated_settings
from qcns.datasets.fit import result_of
from qcns.datasets.netcdf import name_of, read_contents
from qcns.datasets.number_text import with_prefix
from qcns.datasets.sequences import Sequences
from qcns.datasets.survey import Survey
from qcns.errors import InputError, listed, warn
from qcns.filters.sequences import SEQUENCES
from qcns.gates.chip import Result
from qcns.gates.gate import Gate, Pulse, PulseSequence
from qcns.gates.targets import Aim
from qcns.readers.tables.text import read_bytes
from qcns.readers.waveforms.files import is_netcdf, read_waveforms

# If a pulse's total rotation, in rad, lies outside these angles, its units are in doubt.
_LEAST_ANGLE = 0.01
_LARGEST_ANGLE = 1e5
_MOST_CYCLES = 1e5  # of the highest bin's frequency in one pulse; more mean that dt is not in s
_UNITARY_TOLERANCE = 2e-3  # so that 1/√2 may be written as 0.707


def aim_of(target: Any, virtual_z: Any) -> Aim:
    """Check the user's choice of the ideal gate that a pulse is compared with, and return it.

    `target` is a name such as "x180", a 2 × 2 unitary, or None for the default. `virtual_z` says
    whether a rotation about z before and after the gate counts as no error.
    """
    is_name = target is None or isinstance(target, str)
    stated = {"target": target if is_name else None, "virtual_z": virtual_z}
    checked = checked_arguments(GateAim, stated)
    if is_name:
        return Aim(checked.target, checked.virtual_z)
    return Aim(_unitary(target), checked.virtual_z)


def _unitary(target: Any) -> Array:
    """The user's ideal gate, `target`, as a complex 2 × 2 array. It is refused unless unitary."""
    cure = "Give a 2 × 2 unitary matrix, or a name such as 'x180'."
    try:
        matrix = np.array(target, complex)
    except (TypeError, ValueError):
        raise InputError(
            "target: is no matrix of numbers, so it cannot be the ideal gate to compare the pulse "
            f"with. {cure}"
        ) from None
    if matrix.shape != (2, 2):
        raise InputError(
            f"target: has the shape {matrix.shape}, not (2, 2), so it is no ideal gate of one "
            f"qubit. {cure}"
        )
    is_finite = np.isfinite(matrix).all()
    if not is_finite or np.abs(matrix.conj().T @ matrix - np.eye(2)).max() > _UNITARY_TOLERANCE:
        raise InputError(f"target: is not unitary. Check its norm and its signs. {cure}")
    return matrix


def results_of(results: Any, argument: str) -> list[Result]:
    """Read the noise data from which a gate's error is worked out, and return them as a list.

    `results` is one or more measured spectra, fitted models or configs, or their paths. A spectrum
    or a fit becomes a `Spectrum`, or a `Survey` if it has many data sets, such as several qubits. A
    config becomes a mapping of its keys. `argument` is the name that messages give to `results`.
    """
    if not isinstance(results, list | tuple):
        return [_read_result(results, argument)]
    are_noise_components = all(isinstance(item, Mapping) and "model" in item for item in results)
    if results and are_noise_components:
        return [noise_of(results, "amplitude_noise", argument)]
    _warn_of_mixed_data_sets(results)
    return [_read_result(result, argument) for result in results]


def _warn_of_mixed_data_sets(results: Sequence[Any]) -> None:
    """Warn if the noise spectra given for one gate's error are of different qubits, days or such.

    This shows only for `results` that the user selected from a result of many data sets.
    """
    labels: dict[str, set[str]] = {}
    for result in results:
        is_from_survey = "failure" in getattr(result, "data_vars", ())
        if not is_from_survey:
            continue
        for name, coordinate in result.coords.items():
            # A selected label is a scalar, and unlike qcns's own coordinates has no attributes.
            is_label = coordinate.ndim == 0 and not coordinate.attrs and name != "estimator"
            if is_label:
                labels.setdefault(name, set()).add(str(coordinate.values))
    for name, values in labels.items():
        if len(values) > 1:
            warn(
                f"results: are of {name} {listed(sorted(values))}, but make one budget together, "
                "as if they came from one data set. So the gate's error mixes their noises. For a "
                f"separate error of each, give one dataset that still has the dimension '{name}'."
            )


def _read_result(result: Any, argument: str) -> Result:
    """Read one source of noise data for a gate's error, and return a spectrum or config keys.

    `result` is a measured spectrum, a fitted model, a config, the path of one of those, or one term
    of a noise model. `argument` is its name in error messages.
    """
    if isinstance(result, dict) and "model" not in result:
        return stated_settings(result)
    is_path = isinstance(result, str | os.PathLike)
    is_missing = is_path and not os.path.isfile(result)  # noqa: PTH113 (a Path may raise)
    if is_missing or not is_dataset_or_path(result):
        return noise_of(result, "amplitude_noise", argument)
    if is_path and not is_netcdf(Path(result)):
        return _read_config(Path(result))

    contents = read_contents(result, argument)
    if "error_per_decade" in contents.variables:
        raise InputError(
            f"{contents.name}: is a budget of a gate's error, not a measurement of noise. Give a "
            "result of reconstruct or fit."
        )
    survey = Survey.load(contents)
    if survey is not None and "psd" in contents.variables:
        return survey
    return result_of(contents)


def _read_config(path: Path) -> Result:
    """Read a YAML config, and return the keys that it states.

    If `qcns fit` wrote the config, warn that it lacks the error bars of the fit.
    """
    if read_bytes(path).startswith(FIT_HEADING.encode()):
        warn(
            f"{path}: holds only the values of a fitted noise model; its errors, its band and its "
            "slow noise are missing. So the gate's error lacks the fit's error bars, its measured "
            "range of frequencies, and any slow drift. To include them, give the .nc file that "
            "qcns fit wrote beside it."
        )
    return stated_settings(path)


def gates_of(given: Any, dt: float | None, highest_bin: float, name: str) -> list[Gate]:
    """Read the gates whose error the user asks for, and return them as a list.

    `given` is an array of Rabi rates, a table of waveforms or of π-pulse sequences, or a list or
    mapping of those. `dt` is the time step of an array in s. `highest_bin` is the highest frequency
    in Hz at which noise was measured, and serves to catch a `dt` in the wrong unit. `name` names
    the argument in messages, and any gate that has no name of its own.
    """
    sequences = sequences_of(given)
    if sequences:
        return _trains(sequences)
    if is_dataset_or_path(given):
        return _pulses_in_table(given, name)
    by_name = _gates_by_name(given, name)
    if by_name is None:
        return [pulse_of(name, given, dt, highest_bin)]
    gates: list[Gate] = []
    for key, source in by_name.items():
        new_gates = gates_of(source, dt, highest_bin, str(key))
        is_named_twice = new_gates[0].name in [earlier.name for earlier in gates]
        if is_named_twice:
            source_name = name_of(source, str(key))
            new_gates = [replace(gate, name=f"{gate.name} ({source_name})") for gate in new_gates]
        gates += new_gates
    return gates


def _gates_by_name(given: Any, name: str) -> Mapping[Any, Any] | None:
    """Turn a list, a matrix or a mapping of several gates into a mapping from name to gate.

    Gates that have no names are called `name` with a number, such as "gate 2". Returns None if
    `given` is the Rabi rate of a single gate.
    """
    if isinstance(given, Mapping):
        return given or None
    is_list = isinstance(given, list | tuple) and given and all(map(_is_whole_gate, given))
    is_matrix = getattr(given, "ndim", 1) == 2  # with a row for each gate
    if not (is_list or is_matrix):
        return None
    if "time" in getattr(given, "dims", ()):
        given = given.transpose(..., "time")
    return {f"{name} {number}": gate for number, gate in enumerate(given, 1)}


def _is_whole_gate(item: Any) -> bool:
    """Whether an item of a list is a gate of its own, as opposed to one sample of a Rabi rate."""
    is_container = isinstance(item, str | os.PathLike | list | tuple | Mapping)
    return is_container or getattr(item, "ndim", 0) > 0


def _trains(sequences: Sequences) -> list[Gate]:
    """Each π-pulse sequence of a table as a gate, named by its kind, its pulses and its length."""
    trains: list[Gate] = []
    rows = zip(sequences.names(), sequences.pulses, sequences.duration, strict=True)
    for kind, pulses, duration in rows:
        name = f"{kind}, {pulses} pulses, {duration * 1e6:.4g} µs"
        if not duration > 0:
            raise InputError(
                f"gate: the sequence {name} has no length, so it cannot be taken as a gate. Leave "
                "the duration 0 out of the sequences."
            )
        trains.append(
            PulseSequence(name, SEQUENCES[kind], int(pulses), duration, sequences.pulse_length)
        )
    return trains


def _pulses_in_table(source: Any, name: str) -> list[Gate]:
    """Read each drive waveform in the file or dataset `source` as a gate, and list the gates.

    They are named after the file or, if there is none, after `name`.
    """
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
    """Make a gate from a Rabi rate in rad/s with steps of `dt` in s, and check their units.

    `name` is the gate's name. `highest_bin` is the highest frequency in Hz at which noise was
    measured. A pulse that lasts over 10⁵ periods of that frequency, or turns by over 10⁵ rad, is
    refused. One that hardly turns the qubit gets a warning.
    """
    if dt is None:
        raise InputError(
            f"{name}: is a Rabi rate, so it needs dt, the length of a step in s. Give it as in "
            "dt=1e-9, for values that are each held for 1 ns."
        )
    step = positive_number("dt", in_si_units("dt", dt, "time"))
    rate = complex_array(name, in_si_units(name, rabi_rate, "rate"), "time")
    pulse = Pulse(name, rate, step)
    if pulse.duration * highest_bin > _MOST_CYCLES:
        raise InputError(
            f"{name}: takes {with_prefix(pulse.duration, 's')}, which is far longer than the "
            "probes that measured the noise, so the time step probably has the wrong unit. Give dt "
            "in s."
        )
    angle = np.abs(rate).sum() * step
    if angle > _LARGEST_ANGLE:
        raise InputError(
            f"{name}: turns the qubit by {angle:.3g} rad, which is far too much for a gate, so the "
            "time step probably has the wrong unit. Give dt in s."
        )
    if 0 < angle < _LEAST_ANGLE:
        warn(
            f"{name}: turns the qubit by only {angle:.2g} rad in all, so the Rabi rate is probably "
            "in MHz or Hz, and the infidelity comes out far too small. Give the Rabi rate in "
            "rad/s, and dt in s."
        )
    return pulse
