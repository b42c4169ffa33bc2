"""Convert analog readout (I and Q, one signal, or photon counts) to survival probabilities.

The survival is the probability of finding the qubit in the state that was prepared. The rows with
no drive and no delay give the mean readings s₊ and s₋ of the two states. A reading s is then in the
+ state with the probability p = (s − s₋)·(s₊ − s₋)/|s₊ − s₋|². Those rows are converted like any
other, so the calibration finds a contrast near 1 in them, and carries their errors through.
"""

import re
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.readers.sheets.dictionaries import PYTHON_ROUTE
from qcns.readers.sheets.layouts import reading_columns
from qcns.readers.tables.columns import Table

_FEWEST_FOR_SCATTER = 10  # degrees of freedom, assumed enough to estimate a variance
_LINE_PARAMETERS = 2  # the slope and the offset of the line between the states in the IQ plane
# A fitted variance may come out at zero or below. It is kept above the mean one, divided by this.
_VARIANCE_FLOOR_DIVISOR = 100
_VOLTAGE_UNIT = re.compile(r"(?i)[(\[_]([mµμun]?v)\b")  # as in "I (mV)" or "signal_v"


@dataclass(frozen=True)
class _Readings:
    """The analog reading s of each row of a table of measurements, as the complex number I + iQ.

    All arrays are (row,). `scaled` is (s − s₋)/(s₊ − s₋), where s₊ and s₋ are the readings of the
    two states. Its real part is the probability p of the + state. `separation` is |s₊ − s₋|. The
    `weight` is the shots, or 1 if they are unknown. Rows with one `cell` number are repeats.
    """

    raw: Array
    scaled: Array
    separation: float
    weight: Array
    cell: Array

    def mean_of_cell(self, values: Array) -> Array:
        """For each row, the weighted mean of `values` over that row and its repeats."""
        means = np.bincount(self.cell, self.weight * values) / np.bincount(self.cell, self.weight)
        return means[self.cell]

    def projection_variance(self) -> Array:
        """For each row, the qubit's projection noise in one shot, as the variance p(1 − p)."""
        mean = self.mean_of_cell(self.scaled.real)
        return (mean * (1 - mean)).clip(0)

    def repeats(self) -> Array:
        """For each row, how many times its measurement was made."""
        return np.bincount(self.cell)[self.cell]


def analog_survival(
    table: Table, cell: Array, sign: Array, is_instant: Array, shots: Array | None
) -> tuple[Array, Array, str]:
    """Convert a table's analog readings to probabilities of finding the prepared state.

    Returns each row's probability, its standard error, and a phrase that says where the errors come
    from. Rows with one `cell` number are repeats, and `sign` is the prepared state, ±1.
    `is_instant` marks the rows with no drive and no delay, which give the readings of the two
    states.
    """
    check_units(table, [*reading_columns(table), "stderr"])
    raw = _raw_readings(table, shots)
    weight = np.ones(len(table)) if shots is None else shots
    plus, minus = _readings_of_the_states(table, raw, weight, sign, is_instant)
    readings = _Readings(
        raw=raw,
        scaled=(raw - minus) / (plus - minus),
        separation=abs(plus - minus),
        weight=weight,
        cell=cell,
    )
    variance, source = _variance(table, readings, has_shots=shots is not None)
    in_plus_state = readings.scaled.real
    survival = np.where(sign > 0, in_plus_state, 1 - in_plus_state)
    return survival, np.sqrt(variance), source


def check_units(table: Table, names: list[str]) -> None:
    """Refuse a table whose columns `names` state different voltage units, such as V and mV."""
    headers = [table.headers[name] for name in names if name in table.cells]
    matches = [_VOLTAGE_UNIT.search(header) for header in headers]
    units = {match[1].lower() for match in matches if match}
    if len(units) > 1:
        raise InputError(
            f"{table.name}: the columns {' and '.join(headers)} differ in their unit. Convert them "
            "all to the same unit of voltage."
        )


def _raw_readings(table: Table, shots: Array | None) -> Array:
    """Each row's analog reading as a complex number: I + iQ, the signal, or photons per shot."""
    names = reading_columns(table)
    in_phase = table.numbers(names[0])
    quadrature = table.numbers("q") if "q" in names else 0
    reading = in_phase + 1j * quadrature
    if names != ["photons"]:
        return reading

    if shots is None:
        raise InputError(
            f"{table.name}: the column 'photons' needs the column 'shots', to give the photons per "
            "shot. Add 'shots', with the number of shots of each row."
        )
    table.require(
        (reading.real >= 0) & (reading.real % 1 == 0),
        lambda _: (
            "'photons' is negative or a fraction. It must be the whole number of photons that all "
            "the shots of this row gave together."
        ),
    )
    return reading / shots


def _readings_of_the_states(
    table: Table, raw: Array, weight: Array, sign: Array, is_instant: Array
) -> tuple[complex, complex]:
    """The mean analog readings s₊ and s₋ of the qubit's two states.

    They come from the rows that `is_instant` marks, which have no drive and no delay. Raise an
    InputError if a state has no such row, or if the two readings are equal.
    """
    is_plus = is_instant & (sign == 1)
    is_minus = is_instant & (sign == -1)
    if not (is_plus.any() and is_minus.any()):
        names = reading_columns(table)
        kind = "raw I and Q values" if "q" in names else f"raw values of '{names[0]}'"
        raise InputError(
            f"{table.name}: holds {kind}, which need reference rows to turn them into "
            "probabilities. Those are rows with the probe 'idle' (no drive) and a delay of 0, for "
            "both the sign + and the sign -. Measure them. Otherwise, classify each shot as 0 or 1 "
            f"to get a table of counts. {PYTHON_ROUTE}"
        )
    plus = np.average(raw[is_plus], weights=weight[is_plus])
    minus = np.average(raw[is_minus], weights=weight[is_minus])
    if plus == minus:
        raise InputError(
            f"{table.name}: the idle rows (no drive, no delay) of the two signs read the same, so "
            "the readout does not tell the two states apart. Check that those rows prepared "
            "opposite states, and that their readings were entered correctly."
        )
    return plus, minus


def _variance(table: Table, readings: _Readings, *, has_shots: bool) -> tuple[Array, str]:
    """The variance of each analog row's probability, and a phrase that names its source.

    The first source that the table has is used: a column `stderr`, photon statistics, the scatter
    of repeats, or the scatter of I and Q across the line between the two states.
    """
    names = reading_columns(table)
    if table.filled("stderr").any():
        return _stated_variance(table, readings), "the stderr column of the counts file"
    if names == ["photons"]:
        return _photon_variance(readings), "the photons' shot noise"
    if _has_enough_repeats(readings):
        return _variance_of_repeats(readings), "the scatter of the repeats"
    if names == ["i", "q"] and len(table) - _LINE_PARAMETERS > _FEWEST_FOR_SCATTER:
        of_one_shot = _variance_across_line(readings)
        if has_shots:
            of_one_shot = of_one_shot + readings.projection_variance()
        else:
            warn(
                f"{table.name}: has no column 'shots', so the error bars hold the amplifier's "
                "noise alone, and leave out the qubit's projection noise. Add the column 'shots' "
                "or 'stderr'"
            )
        source = "the scatter of I and Q across the line between the states"
        return of_one_shot / readings.weight, source
    raise InputError(
        f"{table.name}: nothing gives the errors of its readings, so qcns cannot compute error "
        "bars. Add the column 'stderr' with each reading's standard error, or measure each row "
        "several times."
    )


def _stated_variance(table: Table, readings: _Readings) -> Array:
    """The variance of each analog row's probability, from the table's column `stderr`."""
    stderr = table.numbers("stderr") / readings.separation
    table.require(stderr >= 0, lambda _: "'stderr' is negative. Make it 0 or more.")
    if reading_columns(table) == ["photons"]:  # the error is that of all the shots together
        stderr = stderr / readings.weight
    return stderr**2


def _photon_variance(readings: _Readings) -> Array:
    """The variance of each row's probability, from photon shot noise and projection noise."""
    one_photon_in_all = 1 / readings.weight  # so that a dark row has an error too
    photons_per_shot = np.maximum(readings.mean_of_cell(readings.raw.real), one_photon_in_all)
    poisson = photons_per_shot / readings.separation**2
    return (poisson + readings.projection_variance()) / readings.weight


def _has_enough_repeats(readings: _Readings) -> bool:
    """Whether most rows are repeated, and the repeats are enough to measure their scatter."""
    most_are_repeated = np.mean(readings.repeats() > 1) > 0.5
    freedom = len(readings.cell) - (readings.cell.max() + 1)
    return bool(most_are_repeated and freedom >= _FEWEST_FOR_SCATTER)


def _variance_of_repeats(readings: _Readings) -> Array:
    """The variance of each analog row's probability p, from the scatter of repeated rows.

    One shot's variance is fitted as a + b p(1 − p). The amplifier's noise a is the same in all
    rows, and the projection noise is not.
    """
    terms = np.stack([np.ones(len(readings.cell)), readings.projection_variance()], axis=1)
    is_repeated, observed = _observed_variance(readings)
    coefficients = np.linalg.lstsq(terms[is_repeated], observed)[0]
    floor = observed.mean() / _VARIANCE_FLOOR_DIVISOR
    return np.maximum(terms @ coefficients, floor) / readings.weight


def _observed_variance(readings: _Readings) -> tuple[Array, Array]:
    """A mask of the repeated rows, and each such row's estimate of the variance of one shot."""
    repeats = readings.repeats()
    is_repeated = repeats > 1
    residuals = readings.scaled.real - readings.mean_of_cell(readings.scaled.real)
    # Bessel's factor n/(n − 1), as the mean is that of the same n rows.
    squares = (readings.weight * residuals**2 * repeats)[is_repeated]
    return is_repeated, squares / (repeats[is_repeated] - 1)


def _variance_across_line(readings: _Readings) -> float | Array:
    """The amplifier's noise in one shot, as a variance of the probability.

    The qubit moves a reading only along the line between the two states in the IQ plane. So the
    scatter across that line is the amplifier's alone.
    """
    along = readings.scaled.real
    across = readings.scaled.imag
    line = np.polyfit(along, across, 1, w=np.sqrt(readings.weight))
    residuals = across - np.polyval(line, along)
    return readings.weight @ residuals**2 / (len(along) - _LINE_PARAMETERS)
