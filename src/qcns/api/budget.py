"""`qcns.budget` and `qcns.gate_error`, which work out a gate's error from measured noise."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import xarray
from numpy.typing import ArrayLike

from qcns.api.arguments import Noise
from qcns.api.budget_warnings import budget_warnings
from qcns.api.display import as_dataset
from qcns.api.gate_arguments import aim_of, gates_of, pulse_of, results_of
from qcns.config.loading import checked_arguments
from qcns.config.options import GateQubit
from qcns.datasets.budget import Budget
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.errors import InputError, warn
from qcns.gates import noise_alone
from qcns.gates.budget import Budgeter
from qcns.gates.chip import Result, chip_budgets
from qcns.gates.knowledge import Knowledge
from qcns.gates.targets import Aim

_LARGEST_OUTSIDE = 0.5  # of a filter, past which `gate_error` warns that it was not measured


def budget(
    results: Any,
    gate: Any,
    dt: float | None = None,
    *,
    qubit: Mapping[str, float | None] | None = None,
    detuning_rad_per_us: float | None = None,
    target: str | ArrayLike | None = None,
    virtual_z: bool = False,
) -> xarray.Dataset:
    """Estimate a gate's average infidelity from measured noise, and split it by cause.

    Args:
        results: The noise: a result of `reconstruct` or `fit`, its path, a config, or a list of
            them, which may be empty. A config may state noises, a `qubit` and
            `drive_line.slow_noise`. A result of many data sets, such as qubits, gives an error for
            each.
        gate: A Rabi rate I + iQ in rad/s, a file or a table of waveforms, or the result of
            `sequences`. Several gates may also come as a list, or as a mapping from their names.
        dt: How long each value of a Rabi rate is held, in s.
        qubit: Any of `t1_us`, `anharmonicity_mhz` and `gain_error`. They override the results.
        detuning_rad_per_us: The static Δ in H = Δ σ₃, in rad/µs.
        target: The ideal gate: an axis and an angle in degrees, such as "x180" or "y-90";
            "identity"; a 2 × 2 unitary; or "drive", which is the same drive on a perfect qubit.
            The default is "drive" or, with an anharmonicity, the multiple of 90° about x or y that
            the drive is near.
        virtual_z: Whether a fixed rotation about z is free before and after the gate.

    Returns:
        `error` and `contribution(cause)`, each with its `_stderr`, and the `coherence_limit`,
        which is the error from T1 and T2 alone. A cause that nothing measured or stated is NaN,
        and is left out of `error`. Several gates give the dimension `probe`, and a result of many
        data sets adds its own dimensions.

    >>> import numpy, qcns
    >>> gate = qcns.budget([], [numpy.pi / 30e-9], 30e-9, qubit={"t1_us": 100})
    >>> print(f"{gate.error:.1e}")  # T/3T1
    1.0e-04
    """
    stated = checked_arguments(
        GateQubit, {**(qubit or {}), "detuning_rad_per_us": detuning_rad_per_us}
    )
    result = budget_of(results, gate, dt, stated, aim_of(target, virtual_z))
    for warning in budget_warnings(result):
        warn(warning)
    return as_dataset(result)


def budget_of(
    results: Any, gate: Any, dt: float | None, stated: GateQubit, aim: Aim
) -> Budget | Survey:
    """Work out the infidelity of gates by cause, for `qcns.budget`, the command and the workflow.

    `results` are the measured or stated noise spectra. `gate` is one or more pulses or pulse
    sequences, and `dt` is the time step in s of a pulse that is a plain array. `stated` is what the
    user says of the qubit, such as T1, and `aim` holds the ideal gate. Returns a `Budget`. If the
    results are of many data sets, such as several qubits, it returns a `Survey` with one for each.
    """
    qubit = stated.model_dump(exclude_none=True)
    detuning_rad_per_us = qubit.pop("detuning_rad_per_us", None)
    given = [*results_of(results, "results"), {"qubit": qubit}]
    lowest, highest = _frequency_range(given)
    gates = gates_of(gate, dt, highest, "gate")

    settings: dict[str, Any] = {}
    detuning = None
    if detuning_rad_per_us is not None:
        settings["detuning_rad_per_us"] = detuning_rad_per_us
        detuning = detuning_rad_per_us * 1e6
    if aim.target is not None:
        settings["target"] = aim.target if isinstance(aim.target, str) else str(aim.target.tolist())
    if aim.virtual_z:
        settings["virtual_z"] = True

    budgeter = Budgeter(gates, aim, detuning, lowest)
    single = [result for result in given if not isinstance(result, Survey)]
    if len(single) < len(given):
        return chip_budgets(given, budgeter, settings)
    return budgeter.budget(Knowledge.of(single)).made_with(settings)


def gate_error(noise: Noise, rabi_rate: ArrayLike, dt: float) -> xarray.Dataset:
    """The entanglement infidelity that noise causes in your own pulse. `budget` has every cause.

    Args:
        noise: A result of `reconstruct` or `fit`, its path, or a list of them. A measured
            spectrum counts only at its measured frequencies, and a model up to its cutoffs. Slow
            drift counts if it was measured. Or a list of the terms of an amplitude noise, as in
            the example, or a mapping or a YAML file with `amplitude_noise` and `dephasing_noise`
            at absolute levels.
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
    given = results_of(noise, "noise")
    single = [result for result in given if not isinstance(result, Survey)]
    if len(single) < len(given):
        raise InputError(
            "noise: holds many data sets, but gate_error takes only one. Choose one with sel, as "
            "in result.sel(qubit='q0'), or use qcns.budget."
        )
    known = Knowledge.of(single)
    is_stated = known.stated.get("amplitude_noise") or known.stated.get("dephasing_noise")
    if not (known.spectra or is_stated):
        raise InputError(
            "noise: has no component, so there is no noise to apply to the pulse. Give a result of "
            "reconstruct or fit, or a noise model as a list, such as "
            "[{'model': 'flat', 'level_per_hz': 1e-10, 'cutoff_mhz': 2}]."
        )
    _, highest = _frequency_range(given)
    pulse = pulse_of("rabi_rate", rabi_rate, dt, highest)
    if not pulse.drive.any():
        raise InputError(
            "rabi_rate: is zero at all times, but gate_error needs a pulse. For a qubit that only "
            "waits, use qcns.budget."
        )

    error = noise_alone.gate_error(known, pulse)
    _warn_of_unmeasured_noise(error, known)
    return as_dataset(error)


def _warn_of_unmeasured_noise(error: GateError, known: Knowledge) -> None:
    """Warn if a pulse's computed infidelity, `error`, may miss noise that nobody measured.

    One warning comes if over half of the pulse's filter function lies outside the measured
    frequencies. Another comes if the noise data, `known`, have an amplitude spectrum but lack the
    slow drift of the drive's amplitude.
    """
    for kind, share in zip(error.noise, error.outside_share, strict=True):
        if share > _LARGEST_OUTSIDE:
            has_model = any(_has_model_of(kind, spectrum) for spectrum in known.spectra)
            caveat = "rests on the model's extrapolation" if has_model else "is a lower bound"
            warn(
                f"{share:.0%} of the pulse's {kind} filter function lies at frequencies where the "
                f"noise was not measured, so the infidelity {caveat}. To cover them, measure the "
                "noise over a wider range of frequencies."
            )
    has_amplitude = any(spectrum.has_amplitude for spectrum in known.spectra)
    if has_amplitude and not known.gain_variance():
        warn(
            "slow amplitude noise was not measured, so the infidelity leaves it out, although it "
            "is often the largest part. To measure it, export the probes with qcns export "
            "--checks, and measure all the rows of that export's counts.csv."
        )


def _has_model_of(kind: str, spectrum: Spectrum) -> bool:
    """Whether a result is a fit with a model of the noise `kind`, "amplitude" or "dephasing"."""
    return isinstance(spectrum, Fit) and f"{kind}_noise" in spectrum.noises()


def _frequency_range(results: Sequence[Result]) -> tuple[float, float]:
    """The lowest and the highest frequency, in Hz, of the measured noise spectra in `results`.

    The lowest is half of the centre of the first frequency bin, and the highest is the top of the
    last bin. If no result is a measured spectrum, the pair is (∞, 0).
    """
    lowest = math.inf
    highest = 0.0
    for result in results:
        if isinstance(result, Survey):
            frequency = result.labels("frequency")
            edge = result.labels("edge")
        elif isinstance(result, Spectrum):
            frequency = result.frequency
            edge = result.edge
        else:
            continue
        lowest = min(lowest, frequency.min() / 2)  # as the first edge may be zero
        highest = max(highest, edge.max())
    return lowest, highest
