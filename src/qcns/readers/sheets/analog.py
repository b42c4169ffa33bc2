"""Convert analog readout (I and Q, one signal, or photon counts) to survival probabilities.

The survival is the probability of finding the qubit in the state that was prepared. Measurements
with no drive and no waiting time give the mean readings s₊ and s₋ of the qubit's two states. A
reading s then means the + state with the probability p = (s − s₋)·(s₊ − s₋)/|s₊ − s₋|². Those
measurements are converted too, so that the later correction for readout error includes their
statistical errors.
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
    """The qubit's analog readout signals, with one value for each row of a table.

    `raw` is the reading s = I + iQ. `scaled` is (s − s₋)/(s₊ − s₋), where s₊ and s₋ are the
    readings of the qubit's two states, so its real part is the probability of the + state.
    `separation` is the single number |s₊ − s₋|. `weight` is the row's shots, or 1 if they are
    unknown. Rows with the same number in `cell` are repeats of one measurement.
    """

    raw: Array
    scaled: Array
    separation: float
    weight: Array
    cell: Array

    def mean_of_cell(self, values: Array) -> Array:
        """For each row, the mean of `values` over its measurement's repeats, weighted by shots."""
        means = np.bincount(self.cell, self.weight * values) / np.bincount(self.cell, self.weight)
        return means[self.cell]

    def projection_variance(self) -> Array:
        """For each row, the variance p(1 − p) of one shot that is due to quantum projection noise.

        p is the probability of the qubit's + state, averaged over the repeats of the measurement.
        """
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
    from. The arrays have one value for each row of `table`. Rows with the same number in `cell` are
    repeats, `sign` is the prepared state, ±1, and `shots` is None if unknown. `is_instant` marks
    the rows with no drive and no waiting time, which calibrate the readings of the qubit's two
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
    """Each row's readout signal as a complex number: I + iQ, one voltage, or photons per shot.

    `shots` holds each row's number of shots, which only a `table` of photon counts needs.
    """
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
    """Return the mean readout signals of the qubit's + state and of its − state.

    Each is the mean of the signals `raw`, weighted by `weight`, over the rows that prepared that
    `sign` and that `is_instant` marks as having no drive and no waiting time. Raise an InputError
    that names `table` if a state has no such row, or if the two means are equal.
    """
    is_plus = is_instant & (sign == 1)
    is_minus = is_instant & (sign == -1)
    if not (is_plus.any() and is_minus.any()):
        names = reading_columns(table)
        kind = "raw I and Q values" if "q" in names else f"raw values of '{names[0]}'"
        raise InputError(
            f"{table.name}: holds {kind}, which need reference rows to turn them into "
            "probabilities. Measure each of the qubit's two states with no drive. Add those rows "
            "with 'idle' in the column 'probe', 0 in 'delay_s', and + or - in 'sign'. Otherwise, "
            f"classify each shot as 0 or 1 to get a table of counts. {PYTHON_ROUTE}"
        )
    plus = np.average(raw[is_plus], weights=weight[is_plus])
    minus = np.average(raw[is_minus], weights=weight[is_minus])
    if plus == minus:
        raise InputError(
            f"{table.name}: the idle rows (no drive, no delay) of the two signs read the same. "
            "They should have prepared the qubit's two states, + and -, so the readout does not "
            "tell the two states apart. Check that those rows prepared opposite states, and that "
            "their readings were entered correctly."
        )
    return plus, minus


def _variance(table: Table, readings: _Readings, *, has_shots: bool) -> tuple[Array, str]:
    """Return the variance of each probability from analog readout, and a phrase for its source.

    The first source that `table` offers is used: a column `stderr`, photon statistics, the scatter
    of repeated `readings`, or the scatter of I and Q at right angles to the line between the
    qubit's two states. The last one includes the projection noise only if the table `has_shots`.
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
    """Convert the column `stderr` of analog readout signals to variances of the probability.

    Each error in `table` is divided by the distance between the signals of the qubit's two states,
    which `readings` holds. An error of a photon count is also divided by the shots.
    """
    stderr = table.numbers("stderr") / readings.separation
    table.require(stderr >= 0, lambda _: "'stderr' is negative. Make it 0 or more.")
    if reading_columns(table) == ["photons"]:  # the error is that of all the shots together
        stderr = stderr / readings.weight
    return stderr**2


def _photon_variance(readings: _Readings) -> Array:
    """The variance of each row's state probability, for a qubit that is read out by photon counts.

    It is the sum of the photons' Poisson noise and the qubit's projection noise, over the shots.
    """
    one_photon_in_all = 1 / readings.weight  # so that a dark row has an error too
    photons_per_shot = np.maximum(readings.mean_of_cell(readings.raw.real), one_photon_in_all)
    poisson = photons_per_shot / readings.separation**2
    return (poisson + readings.projection_variance()) / readings.weight


def _has_enough_repeats(readings: _Readings) -> bool:
    """Whether analog `readings` are repeated often enough to get error bars from their scatter.

    Most rows must have a repeat, and the scatter must have at least 10 degrees of freedom.
    """
    most_are_repeated = np.mean(readings.repeats() > 1) > 0.5
    freedom = len(readings.cell) - (readings.cell.max() + 1)
    return bool(most_are_repeated and freedom >= _FEWEST_FOR_SCATTER)


def _variance_of_repeats(readings: _Readings) -> Array:
    """The variance of each row's state probability p, from the scatter of repeated `readings`.

    One shot's variance is fitted as a + b p(1 − p), and is then divided by the row's shots. The
    first term is the readout amplifier's noise, and the second is the qubit's projection noise.
    """
    terms = np.stack([np.ones(len(readings.cell)), readings.projection_variance()], axis=1)
    is_repeated, observed = _observed_variance(readings)
    coefficients = np.linalg.lstsq(terms[is_repeated], observed)[0]
    floor = observed.mean() / _VARIANCE_FLOOR_DIVISOR
    return np.maximum(terms @ coefficients, floor) / readings.weight


def _observed_variance(readings: _Readings) -> tuple[Array, Array]:
    """Estimate one shot's variance of the state probability, from repeated analog `readings`.

    Return a mask of the rows that have repeats, and one estimate for each of those rows, from its
    distance to the mean of its repeats.
    """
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
