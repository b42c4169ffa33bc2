"""Short texts for numbers in messages: quantities with SI prefixes, and lists as ranges."""

from collections.abc import Iterable

import numpy as np

from qcns.arrays import Array
from qcns.errors import listed

_PREFIXES = {-3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}  # by the power of 1000
_ROUNDING_MARGIN = 1e-9  # so that a value a rounding error below 1 ms is not given as 1000 µs
_MOST_DECIMALS = 9  # an assumed limit, which keeps the text short if the error is tiny


def number_ranges(numbers: Iterable[int], most: int = 8) -> str:
    """Write rising whole numbers as text, with neighbours as a range, up to `most` ranges.

    >>> number_ranges([1, 2, 3, 7])
    '1-3, 7'
    """
    values = np.array(list(numbers))
    run_starts = np.flatnonzero(np.diff(values) != 1) + 1
    runs = np.split(values, run_starts)
    ranges = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    text = ", ".join(ranges[:most])
    if len(runs) > most:
        text += f", ... ({len(values)} in all)"
    return text


def frequency_ranges(frequency: Array, chosen: Array, most: int = 6) -> str:
    """The frequencies in Hz where the mask `chosen` is true, as text with neighbours as a range.

    At `most` ranges are shown.

    >>> frequency_ranges(np.array([500, 1e3, 2e3, 4e6]), np.array([1, 1, 0, 1]) > 0)
    '500 Hz to 1 kHz, 4 MHz'
    """
    positions = np.flatnonzero(chosen)
    run_starts = np.flatnonzero(np.diff(positions) > 1) + 1
    ranges = []
    for run in np.split(frequency[positions], run_starts):
        lowest = with_prefix(run[0], "Hz")
        highest = with_prefix(run[-1], "Hz")
        ranges.append(lowest if lowest == highest else f"{lowest} to {highest}")
    return listed(ranges, most)


def with_prefix(value: float, unit: str, stderr: float | None = None) -> str:
    """A quantity as text with an SI prefix, and with any standard error to two digits.

    >>> with_prefix(2.5e-5, "s"), with_prefix(90_012, "Hz", 230)
    ('25 µs', '90.01 ± 0.23 kHz')
    """
    decades = np.log10(abs(value)) if value else 0
    unlimited_power = np.floor(decades / 3 + _ROUNDING_MARGIN)
    power = int(np.clip(unlimited_power, min(_PREFIXES), max(_PREFIXES)))
    scale = 1000.0**power
    prefixed_unit = _PREFIXES[power] + unit
    if not stderr:
        return f"{value / scale:.4g} {prefixed_unit}"
    leading_digit = np.floor(np.log10(stderr / scale))  # its power of ten
    decimals = int(np.clip(1 - leading_digit, 0, _MOST_DECIMALS))
    return f"{value / scale:.{decimals}f} ± {stderr / scale:.{decimals}f} {prefixed_unit}"
