"""What limits a gate: its error by cause, from any results."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from qcns.api.arguments import Noise, in_si_units, noise_of, sequences_of
from qcns.api.budget_report import budget_warnings
from qcns.api.display import shown
from qcns.api.reports import FIT_HEADING
from qcns.arrays import complex_array, positive_number
from qcns.config.loading import checked_arguments, stated_settings
from qcns.config.options import GateQubit
from qcns.datasets.budget import Budget
from qcns.datasets.fit import Fit
from qcns.datasets.netcdf import name_of
from qcns.errors import InputError, warn
from qcns.filters.sequences import SEQUENCES
from qcns.gates import budget as calculation
from qcns.gates.gate import Gate, Pulse, Train
from qcns.gates.knowledge import Knowledge
from qcns.readers.tables.text import read_bytes
from qcns.readers.waveforms.files import is_netcdf, read_waveforms

_LEAST_ANGLE, _LARGEST_ANGLE = 0.01, 1e5  # rad in all, beyond which a pulse's units are in doubt
_MOST_CYCLES = 1e5  # of the highest bin's frequency in one pulse


def budget(
    results: Any,
    gate: Any,
    dt: float | None = None,
    *,
    qubit: Mapping[str, float | None] | None = None,
    detuning_rad_per_us: float | None = None,
) -> xarray.Dataset:
    """The average infidelity of a gate, by cause. It is taken against the gate on a perfect qubit.

    Args:
        results: A result of `reconstruct` or `fit`, its path, a config, or a list of them, which
            may be empty. A config may state noises, a `qubit` and `drive_line.slow_noise`.
        gate: A Rabi rate I + iQ in rad/s, a file or a table of waveforms, or the result of
            `sequences`. Several gates may also come as a list, or as a mapping from their names.
        dt: How long each value of a Rabi rate is held, in s.
        qubit: Any of `t1_us`, `anharmonicity_mhz` and `gain_error`. They go before the results.
        detuning_rad_per_us: The static Δ in H = Δ σ₃, in rad/µs.

    Returns:
        `error` and `contribution(cause)`, each with its `_stderr`. A cause that nothing measured or
        stated is NaN, and is left out of `error`. Several gates give the dimension `probe`.

    >>> import numpy, qcns
    >>> found = qcns.budget([], [numpy.pi / 30e-9], 30e-9, qubit={"t1_us": 100})
    >>> print(f"{found.error:.1e}")  # T/3T1
    1.0e-04
    """
    stated = checked_arguments(
        GateQubit, {**(qubit or {}), "detuning_rad_per_us": detuning_rad_per_us}
    )
    found = budget_of(results, gate, dt, stated)
    for warning in budget_warnings(found):
        warn(warning)
    return shown(found)


def budget_of(results: Any, gate: Any, dt: float | None, stated: GateQubit) -> Budget:
    """The budget as a record, for the function, the command and the workflow alike."""
    qubit = stated.model_dump(exclude_none=True)
    detuning = qubit.pop("detuning_rad_per_us", None)
    known = Knowledge.of([*_results(results, "results"), {"qubit": qubit}])
    gates = _gates(gate, dt, known, "gate")
    found = calculation.budget(known, gates, detuning and detuning * 1e6)
    return found.made_with({} if detuning is None else {"detuning_rad_per_us": detuning})


def gate_error(noise: Noise, rabi_rate: ArrayLike, dt: float) -> xarray.Dataset:
    """The entanglement infidelity that noise causes in your own pulse. `budget` has every cause.

    Args:
        noise: A result of `reconstruct` or `fit`, its path, or a list of them. Bins count within
            their band only, and a model up to its cutoffs. Slow noise counts if it was measured.
            Or a list of components of the amplitude noise, or a mapping or a YAML file with
            `amplitude_noise` and `dephasing_noise` at absolute levels.
        rabi_rate: The pulse, (time,), in rad/s. If it is complex, it is I + iQ, about x and y.
        dt: How long each value is held, in s.

    Returns:
        The entanglement `infidelity`, with `infidelity_stderr` and `infidelity_systematic`; the
        average gate infidelity is 2/3 of it. For each `noise`, its `contribution`, and the
        `outside_share` of the pulse's filter that lies beyond what was measured.

    >>> import numpy, qcns
    >>> noise = [{"model": "flat", "level_per_hz": 1e-11, "cutoff_mhz": 1000}]
    >>> print(f"{qcns.gate_error(noise, [numpy.pi / 1e-6], 1e-6).infidelity:.1e}")  # Sπ²/4T
    2.5e-05
    """
    known = Knowledge.of(_results(noise, "noise"))
    if not (
        known.spectra or known.stated.get("amplitude_noise") or known.stated.get("dephasing_noise")
    ):
        raise InputError("noise: has no component. Give a result, or a list of components.")
    pulse = _pulse("rabi_rate", rabi_rate, dt, known)
    if not pulse.drive.any():
        raise InputError("rabi_rate: is zero. For a qubit that only waits, use qcns.budget.")
    error = calculation.gate_error(known, pulse)
    for kind, share in zip(error.noise, error.outside_share, strict=True):
        if share > 0.5:
            is_model = any(
                isinstance(x, Fit) and f"{kind}_noise" in x.noises() for x in known.spectra
            )
            rest = "rests on the model's extrapolation" if is_model else "is a lower bound"
            warn(f"{share:.0%} of the pulse's {kind} filter was not measured, so the error {rest}.")
    if any(x.has_amplitude for x in known.spectra) and not known.gain_variance():
        warn(
            "slow amplitude noise was not measured, and it is often the largest part. The sheet of "
            "qcns export --checks measures it."
        )
    return shown(error)


def _results(results: Any, argument: str) -> list[Any]:
    """Each result as a spectrum, and each config as the keys that it states."""
    is_list = isinstance(results, list | tuple)
    if is_list and results and all(isinstance(x, Mapping) and "model" in x for x in results):
        return [noise_of(results, "amplitude_noise", argument)]
    found: list[Any] = []
    for result in results if is_list else [results]:
        is_path = isinstance(result, str | os.PathLike)
        if is_path and os.path.isfile(result) and not is_netcdf(Path(result)):  # noqa: PTH113
            if read_bytes(Path(result)).startswith(FIT_HEADING.encode()):
                warn(
                    f"{result}: holds the fit's values, but its errors, its band and its slow "
                    "noise are missing. Give the .nc file that was written beside it."
                )
            found.append(stated_settings(Path(result)))
        elif isinstance(result, dict) and "model" not in result:
            found.append(stated_settings(result))
        else:
            found.append(noise_of(result, "amplitude_noise", argument))
    return found


def _gates(given: Any, dt: float | None, known: Knowledge, name: str) -> list[Gate]:
    if sequences := sequences_of(given):
        rows = zip(sequences.names(), sequences.pulses, sequences.duration, strict=True)
        return [
            Train(
                f"{x}, {n} pulses, {time * 1e6:.4g} µs",
                SEQUENCES[x],
                int(n),
                time,
                sequences.pulse_length,
            )
            for x, n, time in rows
        ]
    if isinstance(given, str | os.PathLike) or hasattr(given, "data_vars"):
        table, stem = (
            read_waveforms(given, name, any_phase=True).intended(),
            Path(name_of(given, name)).stem,
        )
        drives = table.rabi_rate + 1j * (0 if table.quadrature is None else table.quadrature)
        return [
            Pulse(stem + f" {probe}" * (len(drives) > 1), drive[:steps], table.dt)
            for probe, drive, steps in zip(table.probe, drives, table.lengths(), strict=True)
        ]
    if isinstance(given, list | tuple) and given and all(map(_is_whole_gate, given)):
        given = {f"{name} {n}": x for n, x in enumerate(given, 1)}
    elif getattr(given, "ndim", 1) == 2:
        given = given.transpose(..., "time") if "time" in getattr(given, "dims", ()) else given
        given = {f"{name} {n}": x for n, x in enumerate(given, 1)}
    if isinstance(given, Mapping) and given:
        return [gate for key, x in given.items() for gate in _gates(x, dt, known, str(key))]
    return [_pulse(name, given, dt, known)]


def _is_whole_gate(item: Any) -> bool:
    is_container = isinstance(item, str | os.PathLike | list | tuple | Mapping)
    return is_container or getattr(item, "ndim", 0) > 0


def _pulse(name: str, rabi_rate: Any, dt: float | None, known: Knowledge) -> Pulse:
    if dt is None:
        raise InputError(f"{name}: is a Rabi rate, so it needs dt, the length of a step in s.")
    step = positive_number("dt", in_si_units("dt", dt, "time"))
    rate = complex_array(name, in_si_units(name, rabi_rate, "rate"), "time")
    if len(rate) * step * max((x.edge[-1] for x in known.spectra), default=0) > _MOST_CYCLES:
        raise InputError(f"{name}: is far longer than the probes. Give dt in s.")
    if (angle := np.abs(rate).sum() * step) > _LARGEST_ANGLE:
        raise InputError(f"{name}: turns the qubit by {angle:.3g} rad. Give dt in s.")
    if 0 < angle < _LEAST_ANGLE:
        warn(
            f"{name}: turns the qubit by only {angle:.2g} rad in all, so it is probably in MHz "
            "or Hz, and this error is far too small. Give it in rad/s, and dt in s."
        )
    return Pulse(name, rate, step)
