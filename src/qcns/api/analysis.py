"""From counts to a spectrum, a model of it, and the error that it causes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from qcns.api.arguments import Noise, Tables, components_of, noise_of, readout_of, tables_of
from qcns.api.display import shown
from qcns.api.measured import Measured, MeasuredCurves, measure
from qcns.arrays import complex_array, positive_number
from qcns.config.loading import checked_arguments
from qcns.config.schema import Analysis
from qcns.datasets.fit import Fit
from qcns.datasets.flags import BinFlag
from qcns.datasets.spectrum import Spectrum
from qcns.errors import InputError, warn

_LEAST_ANGLE, _LARGEST_ANGLE = 0.01, 1e5  # rad in all, beyond which a pulse's units are in doubt


def reconstruct(
    probes: Tables,
    counts: Any,
    *,
    readout_error: Mapping[str, float] | None = None,
    survived_as_lost: float | None = None,
    lost_as_survived: float | None = None,
    t1_us: float | None = None,
    bin_width_hz: float | None = None,
    max_frequency_hz: float | None = None,
    select: Mapping[str, Any] | None = None,
    pulse_ns: float | None = None,
) -> xarray.Dataset:
    """The spectrum of the amplitude noise and, from spin locks, of the dephasing. Flags warn.

    Args:
        probes: The waveform table that was played or its path, or a list of them. For decay
            curves, "cpmg" or the result of `sequences`.
        counts: A file, a DataFrame, a dataset such as `simulate` gives, count dictionaries in the
            sheet's order, or a Qiskit result.
        readout_error: The chances `survived_as_lost` and `lost_as_survived`, as a mapping. They
            may be given as keywords instead. Reference rows take their place.
        t1_us: T1 in µs, if there are no reference rows.
        bin_width_hz: The default is 1/T, or that of the plan.
        max_frequency_hz: The centre of the last bin. The default is the top probe's frequency.
        select: The value that a column must have, as in {"qubit": "q0"}.
        pulse_ns: For decay curves, the length of a π pulse in ns. The default is ideal pulses.

    Returns:
        `psd(estimator, frequency)`, two-sided in 1/Hz, with `psd_stderr`, `psd_systematic` and
        `bin_flags`; the fitted qubit; and any `dephasing_psd` in rad²/s. Quote "corrected".

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> noise = [{"model": "flat", "level_per_hz": 1e-10, "cutoff_mhz": 2}]
    >>> counts = qcns.simulate(table, amplitude_noise=noise, qubit={"t1_us": 20}, realizations=64)
    >>> print(f"{qcns.reconstruct(table, counts).psd.sel(estimator='corrected').median():.1e}")
    1.0e-10
    """
    readout = readout_of(readout_error, survived_as_lost, lost_as_survived)
    spectrum = _measured(
        probes, counts, readout, t1_us, bin_width_hz, max_frequency_hz, select, pulse_ns
    ).spectrum()
    for warning in spectrum.warnings():
        warn(warning)
    if (spectrum.bin_flags[-1] & BinFlag.SYSTEMATIC).any():
        warn(f"{spectrum.calibration} {spectrum.largest_cause()}")
    return shown(spectrum)


def fit(
    probes: Tables,
    counts: Any,
    *,
    amplitude_noise: "Noise | None" = None,
    dephasing_noise: "Noise | None" = None,
    readout_error: Mapping[str, float] | None = None,
    survived_as_lost: float | None = None,
    lost_as_survived: float | None = None,
    t1_us: float | None = None,
    bin_width_hz: float | None = None,
    max_frequency_hz: float | None = None,
    select: Mapping[str, Any] | None = None,
    pulse_ns: float | None = None,
) -> xarray.Dataset:
    """Fit the config's noise models straight to the probes' overlaps.

    Args:
        probes, counts: As for `reconstruct`, and so are the other keywords.
        amplitude_noise: A rough start, as the config's list of components. Levels, exponents,
            centres and widths are fitted; cutoffs and references stay. None proposes a model.
        dephasing_noise: The same for decay curves or spin locks, with levels in rad²/s.

    Returns:
        What `reconstruct` does, and `value(parameter)` with `stderr`, `systematic` and
        `determined`, in the units of the config's keys; the `verdict`; and `model_psd` in 1/Hz.
        `simulate` takes it as its `amplitude_noise`.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> noise = [{"model": "flat", "level_per_hz": 1e-10, "cutoff_mhz": 2}]
    >>> counts = qcns.simulate(table, amplitude_noise=noise, shots=10**6, realizations=64)
    >>> level = qcns.fit(table, counts).value.sel(parameter="amplitude_noise[0].level_per_hz")
    >>> print(f"{level:.1e}")
    1.0e-10
    """
    noises = {"amplitude_noise": amplitude_noise, "dephasing_noise": dephasing_noise}
    start = {key: components_of(noise, key) for key, noise in noises.items() if noise is not None}
    readout = readout_of(readout_error, survived_as_lost, lost_as_survived)
    measured = _measured(
        probes, counts, readout, t1_us, bin_width_hz, max_frequency_hz, select, pulse_ns
    )
    found = measured.fit(start)
    for warning in found.warnings():
        warn(warning)
    return shown(found)


def gate_error(noise: Noise, rabi_rate: ArrayLike, dt: float) -> xarray.Dataset:
    """The infidelity that noise causes in your own pulse, to first order.

    Args:
        noise: A result of `reconstruct` or `fit`, or its path. Bins count within their band only,
            and a model up to its cutoffs. Or a list of components of the amplitude noise, or a
            mapping or a YAML file with `amplitude_noise` and `dephasing_noise` at absolute levels.
        rabi_rate: The pulse, (time,), in rad/s. If it is complex, it is I + iQ, about x and y.
        dt: How long each value is held, in s.

    Returns:
        The entanglement `infidelity`, with `infidelity_stderr` and `infidelity_systematic`; the
        average gate infidelity is 2/3 of it. For each `noise`, its `contribution`, and the
        `outside_share` of the pulse's filter that lies beyond what was measured.

    >>> import numpy, qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=20)
    >>> spectrum = qcns.reconstruct(table, qcns.simulate(table, realizations=64))
    >>> error = qcns.gate_error(spectrum, [numpy.pi / 1e-6], 1e-6)  # a π pulse of 1 µs
    >>> print(f"{error.infidelity:.1e}, {error.outside_share.item():.0%} outside")
    2.4e-05, 5% outside
    """
    measured, step = noise_of(noise, "amplitude_noise", "noise"), positive_number("dt", dt)
    if not isinstance(measured, Spectrum) and not any(measured.values()):
        raise InputError("noise: has no component. Give a result, or a list of components.")
    rate = complex_array("rabi_rate", rabi_rate, "time")
    highest = measured.edge[-1] if isinstance(measured, Spectrum) else 0
    if not rate.any() or len(rate) * step * highest > 1e5:
        raise InputError("rabi_rate: is zero, or far longer than the probes. Give dt in s.")
    if (angle := np.abs(rate).sum() * step) > _LARGEST_ANGLE:
        raise InputError(f"rabi_rate: turns the qubit by {angle:.3g} rad. Give dt in s.")
    if angle < _LEAST_ANGLE:
        warn(
            f"rabi_rate: turns the qubit by only {angle:.2g} rad in all, so it is probably in MHz "
            "or Hz, and this error is far too small. Give it in rad/s, and dt in s."
        )
    from qcns.reconstruction import gates  # slow to import

    error = gates.gate_error(measured, rate, step)
    for kind, share in zip(error.noise, error.outside_share, strict=True):
        if share > 0.5:
            is_model = isinstance(measured, Fit) and f"{kind}_noise" in measured.noises()
            rest = "rests on the model's extrapolation" if is_model else "is a lower bound"
            warn(f"{share:.0%} of the pulse's {kind} filter was not measured, so the error {rest}.")
    return shown(error)


def _measured(probes: Tables, counts: Any, *choices: Any) -> Measured | MeasuredCurves:
    analysis = checked_arguments(Analysis, dict(zip(Analysis.model_fields, choices, strict=True)))
    return measure(tables_of(probes), counts, analysis.model_dump())
