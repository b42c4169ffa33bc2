"""The single numbers, such as T1, by which many data sets, such as qubits, are compared."""

from typing import NamedTuple

import numpy as np

from qcns.datasets.bins import Bins
from qcns.datasets.dephasing_parts import CurveFits
from qcns.datasets.fit import Fit
from qcns.datasets.qubit_parts import DriveLine
from qcns.datasets.spectrum import Spectrum

MEDIAN_DEPHASING = "median_dephasing_psd_rad2_per_s"
_MEDIAN_NAMES = {"amplitude": "median_psd_per_hz", "dephasing": MEDIAN_DEPHASING}


class Quantity(NamedTuple):
    """A value with its error bar and its SI unit.

    `unit` is "" if the value has no unit, or if the unit is part of the parameter's name.
    """

    value: float
    error: float
    unit: str = ""


def parameters_of(result: Spectrum) -> dict[str, Quantity]:
    """The numbers by which to compare one qubit's `result` with others, by name, with errors.

    They are T1, the drive's gain and its drift, each decay curve's time and fringe frequency, the
    parameters of a fitted model, and the median level of each noise. Unknown values are left out.
    """
    parameters = {}
    if result.qubit is not None:
        parameters["qubit_t1"] = Quantity(result.qubit.t1, result.qubit.t1_stderr, "s")
    if result.drive is not None:
        parameters |= _drive_parameters(result.drive)
    if result.curves is not None:
        parameters |= _curve_parameters(result.curves)
    if isinstance(result, Fit):
        parameters |= _model_parameters(result)
    parameters |= _median_levels(result)
    return {name: entry for name, entry in parameters.items() if not np.isnan(entry.value)}


def _drive_parameters(drive: DriveLine) -> dict[str, Quantity]:
    """The drive's gain, its change at full amplitude and its slow RMS drift, by name, with errors.

    A value that was not measured is left out.
    """
    parameters = {}
    if drive.gain is not None:
        gain = drive.gain
        parameters["drive_gain"] = Quantity(gain.linear, gain.linear_stderr)
        parameters["drive_compression"] = Quantity(gain.compression, gain.compression_stderr)
    if drive.slow_noise is not None:
        parameters["drive_slow_noise"] = Quantity(drive.slow_noise.rms, drive.slow_noise.stderr)
    return parameters


def _curve_parameters(curves: CurveFits) -> dict[str, Quantity]:
    """The decay time and the fringe frequency of each curve, named as in "cpmg_4_decay_time"."""
    names = curves.names(before_pulses="_")
    parameters = {}
    for position, name in enumerate(names):
        earlier = names[:position].count(name)
        prefix = f"{name}_{earlier + 1}" if earlier else name
        parameters[f"{prefix}_decay_time"] = Quantity(
            curves.decay_time[position], curves.decay_time_stderr[position], "s"
        )
        parameters[f"{prefix}_fringe_frequency"] = Quantity(
            curves.fringe_frequency[position], curves.fringe_frequency_stderr[position], "Hz"
        )
    return parameters


def _model_parameters(fit: Fit) -> dict[str, Quantity]:
    """The parameters of a fitted noise model, each with its total error."""
    total_errors = np.hypot(fit.stderr, fit.systematic)
    parameters = {}
    for name, value, error in zip(fit.parameter, fit.value, total_errors, strict=True):
        parameters[str(name)] = Quantity(value, error)
    return parameters


def _median_levels(spectrum: Spectrum) -> dict[str, Quantity]:
    """The median level and the median error bar of each noise in a `spectrum`, by name.

    Frequency bins that are marked as doubtful are left out. The error includes the systematic one.
    """
    levels = {}
    for noise, bins in Bins.of(spectrum).items():
        has_no_flag = bins.flags == 0
        if has_no_flag.any():
            level = np.median(bins.psd[has_no_flag])
            error = np.median(bins.total[has_no_flag])
            levels[_MEDIAN_NAMES[noise]] = Quantity(level, error)
    return levels
