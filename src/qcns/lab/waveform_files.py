"""Waveform tables from anywhere: the workflow's, or a user's own in netCDF, CSV or xlsx."""

import math
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.design.waveforms import Waveforms, peak_rates
from qcns.errors import InputError
from qcns.lab.units import RATE_UNITS, TIME_UNITS, unit_factor
from qcns.storage.records import open_netcdf
from qcns.storage.tables import Table, read_table

_LARGEST_STEP_ANGLE = 1e4  # rad; beyond it, the units are all but surely wrong
_MOST_REFINED_SAMPLES = 1_000_000


def read_waveforms(path: Path) -> Waveforms:
    """Only `rabi_rate(probe, time)` and `time` are needed. Units that are not stated are SI."""
    is_netcdf = path.suffix.lower() in (".nc", ".nc4", ".cdf", ".h5")
    probe, time, rate, frequency = _from_netcdf(path) if is_netcdf else _from_table(path)
    if len(set(probe)) < len(probe):
        raise InputError(f"{path}: two probes have the same number. Give each its own.")
    dt, rate = _on_even_steps(path, time, rate)
    waveforms = Waveforms(
        probe=probe,
        time=np.arange(rate.shape[1]) * dt,
        rabi_rate=rate,
        modulation_frequency=_spectral_peaks(rate, dt) if frequency is None else frequency,
    )
    waveforms.require_finite(path)
    angle = peak_rates(rate).max() * dt
    if not 0 < angle < _LARGEST_STEP_ANGLE:
        raise InputError(
            f"{path}: the largest step turns the qubit by {angle:.3g} rad. Give the time in s and "
            "the Rabi rate in rad/s, or state their units."
        )
    return waveforms


def _from_netcdf(path: Path) -> tuple[Array, Array, Array, Array | None]:
    with open_netcdf(path) as dataset:
        dataset.set_auto_mask(True)
        stored = dataset.variables
        if not {"rabi_rate", "time"} <= set(stored):
            raise InputError(f"{path}: needs the variables rabi_rate(probe, time) and time.")
        time, rate = stored["time"], stored["rabi_rate"]
        if (
            time.ndim != 1
            or rate.ndim > 2
            or time.dimensions[0] not in rate.dimensions
            or not rate.size
        ):
            raise InputError(f"{path}: rabi_rate must be (probe, time), not {rate.dimensions}.")
        samples = np.moveaxis(_numbers(path, rate), rate.dimensions.index(time.dimensions[0]), -1)
        samples = np.ascontiguousarray(np.atleast_2d(samples))
        samples *= unit_factor(path, "rabi_rate", getattr(rate, "units", ""), RATE_UNITS)
        seconds = _numbers(path, time) * unit_factor(
            path, "time", getattr(time, "units", ""), TIME_UNITS
        )
        probe = np.arange(1, len(samples) + 1)
        if "probe" in stored:
            numbers = _numbers(path, stored["probe"]).ravel()
            if len(numbers) != len(samples) or (numbers % 1 != 0).any():
                raise InputError(f"{path}: 'probe' must be one whole number for each waveform.")
            probe = numbers.astype(int)
        is_ours = "qcns_format_version" in dataset.ncattrs() and "modulation_frequency" in stored
        frequency = _numbers(path, stored["modulation_frequency"]).ravel() if is_ours else None
        return probe, seconds, samples, frequency


def _numbers(path: Path, stored: Any) -> Array:
    if np.dtype(stored.dtype).kind not in "iuf":
        raise InputError(f"{path}: '{stored.name}' must hold real numbers. Convert it.")
    return np.ma.filled(np.ma.asarray(stored[...], float), np.nan)


def _from_table(path: Path) -> tuple[Array, Array, Array, None]:
    table = read_table(
        path,
        lambda names: len(_starting(names, "time|t")) == 1 and len(list(filter(None, names))) > 1,
        "the columns 'probe, time, rabi_rate', or 'time' and a column for each probe",
    )
    (time_column,) = _starting(table.columns, "time|t")
    time = _column(table, time_column, "time|t", TIME_UNITS)
    if "probe" in table.columns:
        return *_from_rows(table, time), None
    label = r"(?:probe|waveform|rabi_rate|rabi|omega|p(?=_?\d)|(?=\d))_?(\d*)"
    columns = [match for name in table.columns if (match := re.match(label, name))]
    if not columns:
        raise InputError(f"{path}: has no waveform. Name its columns probe_1, probe_2 and so on.")
    digits = [column[1] for column in columns]
    probe = np.array(digits, int) if all(digits) else np.arange(1, len(columns) + 1)
    rate = np.array([_column(table, columns[i].string, label, RATE_UNITS) for i in probe.argsort()])
    return np.sort(probe), np.sort(time), rate[:, np.argsort(time)], None


def _from_rows(table: Table, time: Array) -> tuple[Array, Array, Array]:
    """A table with a row for each probe and time."""
    names = _starting(table.columns, "rabi_rate|rabi|omega")
    if len(names) != 1:
        raise InputError(f"{table.path}: needs one column 'rabi_rate' beside 'probe' and 'time'.")
    rate = _column(table, names[0], "rabi_rate|rabi|omega", RATE_UNITS)
    numbers = np.array([table.number(row, "probe", whole=True) for row in table.rows]).astype(int)
    probe, counts = np.unique(numbers, return_counts=True)
    order = np.lexsort((time, numbers))
    if np.ptp(counts) or np.ptp(time[order].reshape(len(probe), -1), axis=0).any():
        raise InputError(
            f"{table.path}: the probes differ in their times. Give all the same times, and fill "
            "shorter probes with zeros."
        )
    return probe, time[order][: counts[0]], rate[order].reshape(len(probe), -1)


def _starting(names: list[str], words: str) -> list[str]:
    return [name for name in names if re.match(f"({words})(_|$)", name)]


def _column(table: Table, name: str, label: str, units: dict[str, float]) -> Array:
    """The column in SI units. What follows the `label` in its name is its unit."""
    factor = unit_factor(table.path, name, re.sub(f"^(?:{label})", "", name, count=1), units)
    return factor * np.array([table.number(row, name) for row in table.rows])


def _on_even_steps(path: Path, time: Array, rate: Array) -> tuple[float, Array]:
    """The step, and the samples. Uneven steps are cut into equal ones, which changes nothing."""
    steps = np.diff(time)
    if len(time) < 2 or not (steps > 0).all():
        raise InputError(
            f"{path}: needs two or more times, each later than the last. Check 'time'."
        )
    dt = (time[-1] - time[0]) / len(steps)
    if np.abs(time - time[0] - dt * np.arange(len(time))).max() < 0.06 * dt:  # as text rounds
        return float(f"{dt:.14g}"), rate
    if rate[:, -1].any():
        raise InputError(
            f"{path}: the steps are uneven, so the length of the last is unknown. Add the end "
            "time, with a Rabi rate of 0."
        )
    ratios = np.unique(np.round(steps / steps.min(), 7))
    dt = steps.min() / math.lcm(*(Fraction(r).limit_denominator(1000).denominator for r in ratios))
    repeats = np.rint(steps / dt)
    if repeats.sum() > _MOST_REFINED_SAMPLES or np.abs(steps / dt - repeats).max() > 1e-3:
        raise InputError(f"{path}: the times share no common step. Round them to your AWG's clock.")
    return float(dt), np.repeat(rate[:, :-1], repeats.astype(int), axis=1)


def _spectral_peaks(rate: Array, dt: float) -> Array:
    """The multiple of 1/T at which each waveform is strongest, in Hz."""
    peaks = [np.abs(np.fft.rfft(samples)).argmax() for samples in rate]
    return np.array(peaks) / (rate.shape[1] * dt)
