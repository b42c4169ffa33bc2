"""The flags of probes and bins, and the words that explain them."""

import enum
from collections.abc import Iterable
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.errors import listed


class ProbeFlag(enum.IntFlag):
    """Why a probe's estimate is absent, or outside the estimator's range."""

    MISSING = 1
    SATURATED = 2
    DEPHASED = 4
    NET_ROTATION = 8
    INCOMPLETE_AXES = 16
    INCONSISTENT = 32
    SPIN_LOCK = 64


class BinFlag(enum.IntFlag):
    """Why a bin is no plain measurement."""

    UNCONSTRAINED = 1
    SUSPECT_PROBE = 2
    LEAKAGE = 4
    UPPER_LIMIT = 8
    SYSTEMATIC = 16


OUT_OF_RANGE = (
    ProbeFlag.SATURATED | ProbeFlag.DEPHASED | ProbeFlag.NET_ROTATION | ProbeFlag.INCONSISTENT
)

PROBE_WARNINGS = {
    ProbeFlag.MISSING: "missing: no data on the y or z axis, so left out",
    ProbeFlag.SATURATED: "saturated: the noise is too strong; weaken or shorten the probes",
    ProbeFlag.DEPHASED: "dephased: P(x) is far below 1; detuning or dephasing biases the result",
    ProbeFlag.NET_ROTATION: "a net rotation, which the estimators would read as noise",
    ProbeFlag.INCOMPLETE_AXES: "not measured on all three axes, so dephasing is not removed",
    ProbeFlag.INCONSISTENT: (
        "inconsistent: their repeats or their two signs disagree, or the probes have changed"
    ),
}
BIN_WARNINGS = {
    BinFlag.UNCONSTRAINED: "unconstrained: a placeholder only; widen the bins or add probes",
    BinFlag.SUSPECT_PROBE: "measured by a probe that is outside the estimator's range",
    BinFlag.LEAKAGE: "may be mostly leakage from frequencies that no probe resolves",
    BinFlag.UPPER_LIMIT: "at zero: quote psd_upper_limit",
    BinFlag.SYSTEMATIC: "the qubit or the drive may explain over a tenth of the value",
}
# Decay curves always leave some bins unconstrained, and the spectrum names its band instead.
CURVE_WARNINGS = {
    BinFlag.SUSPECT_PROBE: "no spectrum fits the curves, so do not quote these bins",
    BinFlag.LEAKAGE: "the curves may hide a line here, or show one that is narrower than a bin",
    BinFlag.SYSTEMATIC: "the uncertainty of T1 is over a fifth of the value",
}


def flag_attributes(flags: type[enum.IntFlag]) -> dict[str, Any]:
    """The attributes with which the CF conventions describe a bit field."""
    return {"flag_masks": np.array(list(flags)), "flag_meanings": flag_names(flags(sum(flags)))}


def flag_names(flags: enum.IntFlag) -> str:
    """The set flags, in lower case with spaces between."""
    return " ".join(str(flag.name).lower() for flag in flags)


def number_ranges(numbers: Iterable[int], most: int = 8) -> str:
    """A short text for rising whole numbers, with each run of them as a range.

    >>> number_ranges([1, 2, 3, 7])
    '1-3, 7'
    """
    values = np.array(list(numbers))
    runs = np.split(values, np.flatnonzero(np.diff(values) != 1) + 1)
    words = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return ", ".join(words[:most]) + (f", ... ({len(values)} in all)" if len(runs) > most else "")


def frequency_ranges(frequency: Array, chosen: Array, most: int = 6) -> str:
    """The centres of the `chosen` bins, with neighbouring ones as a range.

    >>> frequency_ranges(np.array([500, 1e3, 2e3, 4e6]), np.array([1, 1, 0, 1]) > 0)
    '500 Hz to 1 kHz, 4 MHz'
    """
    rows = np.flatnonzero(chosen)
    runs = np.split(frequency[rows], np.flatnonzero(np.diff(rows) > 1) + 1)
    ends = (dict.fromkeys(with_prefix(x, "Hz") for x in run[[0, -1]]) for run in runs)
    return listed(map(" to ".join, ends), most)


def with_prefix(value: float, unit: str, stderr: float | None = None) -> str:
    """A quantity with an SI prefix, and any error to two digits.

    >>> with_prefix(2.5e-5, "s"), with_prefix(90_012, "Hz", 230)
    ('25 µs', '90.01 ± 0.23 kHz')
    """
    power = int(np.clip(np.floor(np.log10(abs(value) or 1) / 3 + 1e-9), -3, 3))
    size, unit = 1000.0**power, "nµm kMG"[power + 3].strip() + unit
    if not stderr:
        return f"{value / size:.4g} {unit}"
    digits = int(np.clip(1 - np.floor(np.log10(stderr / size)), 0, 9))
    return f"{value / size:.{digits}f} ± {stderr / size:.{digits}f} {unit}"
