"""Waveform tables from anywhere: the workflow's, or a user's own in netCDF, CSV or xlsx."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.netcdf import SIGNATURES, Contents, Source, name_of, read_contents
from qcns.datasets.settings import merged
from qcns.datasets.waveforms import ROLES, Waveforms, peak_rates
from qcns.errors import InputError
from qcns.readers.tables.columns import NUMBER, Table, column_name
from qcns.readers.tables.finding import read_table
from qcns.readers.tables.text import read_bytes
from qcns.readers.tables.units import in_si, si_factor
from qcns.readers.waveforms.time_steps import even_steps

# Beyond these, in rad, the units are all but surely wrong.
_LARGEST_STEP_ANGLE, _LEAST_ANGLE = 1e4, 1e-2
_INTENDED = "intended_rabi_rate"
_TIME, _RATE = "time|t", "rabi_rate|rabi_frequency|rabi_freq|rabi|omega|Ω|ω"
_NUMBERED = rf"(?:probe|waveform|{_RATE}|p(?=_?\d)|(?=\d))(?:_?(\d{{1,9}})(?!\d|_?pi|π))?"
_BOOKKEEPING = r"(index|idx|n|sample|step|row|notes?|comments?|unnamed)(_\w+)?"


class _Samples(NamedTuple):
    """The (probe, time) rates about x and y, in rad/s, at the times in s."""

    probe: Array
    time: Array
    rate: Array
    quadrature: Array | None

    def in_order(self) -> "_Samples":
        """The waveforms, sorted by the probes' numbers and by time."""
        cells = np.ix_(rows := self.probe.argsort(), columns := self.time.argsort())
        quadrature = None if self.quadrature is None else self.quadrature[cells]
        return _Samples(self.probe[rows], self.time[columns], self.rate[cells], quadrature)


def read_waveforms(
    source: Source, argument: str = "probes", *, any_phase: bool = False
) -> Waveforms:
    """Read a table of waveforms, which needs only `rabi_rate(probe, time)` and `time`.

    Units that are not stated are SI. A probe drives about x, and a gate may have `any_phase`.
    """
    frequency, settings, ours = None, {}, dict[str, Any]()
    if isinstance(source, str | os.PathLike) and not is_netcdf(Path(source)):
        name, samples = str(source), _from_table(Path(source), any_phase)
    else:
        contents = read_contents(source, argument)
        name, samples, settings = (
            contents.name,
            _from_dataset(contents, any_phase),
            _with_wait_step(contents.settings),
        )
        if (
            "qcns_format_version" in contents.attributes
            and "modulation_frequency" in contents.variables
        ):
            frequency = _numbers(contents, "modulation_frequency").ravel()
        ours = _of_the_drive_line(contents)
    if len(set(samples.probe)) < len(samples.probe):
        raise InputError(f"{name}: two probes have the same number. Give each its own.")
    listed = samples.probe if (np.diff(samples.probe) < 0).any() else None
    if listed is not None or (np.diff(samples.time) < 0).any():
        frequency = frequency if frequency is None else frequency[samples.probe.argsort()]
        samples = samples.in_order()
    dt, repeats = even_steps(name, samples.time, samples.rate)
    rate, quadrature = (
        x if x is None or repeats is None else np.repeat(x[:, :-1], repeats, axis=1)
        for x in (samples.rate, samples.quadrature)
    )
    assert rate is not None
    waveforms = Waveforms(
        settings=settings,
        probe=samples.probe,
        time=np.arange(rate.shape[1]) * dt,
        rabi_rate=rate,
        quadrature=quadrature,
        listed=None if "checks" in settings.get("export", {}) else listed,  # today's sheets rise
        **ours,
        modulation_frequency=_spectral_peaks(rate, dt) if frequency is None else frequency,
    )
    waveforms.require_finite(name)
    cure = "Give the time in s and the Rabi rate in rad/s, or state their units, as in (MHz)."
    if not (angle := peak_rates(rate).max() * dt) < _LARGEST_STEP_ANGLE:
        raise InputError(f"{name}: the largest step turns the qubit by {angle:.3g} rad. {cure}")
    if (
        angle := max(np.abs(row).sum() for row in (waveforms.magnitudes() if any_phase else rate))
        * dt
    ) < _LEAST_ANGLE:
        raise InputError(
            f"{name}: these probes barely turn the qubit: {angle:.3g} rad in all. {cure}"
        )
    return waveforms


def read_tables(sources: Sequence[Source]) -> Waveforms:
    """Tables of one duration and step as one, with their probes numbered through."""
    tables, names = [read_waveforms(x) for x in sources], [name_of(x, "probes") for x in sources]
    if not tables:
        raise InputError("probes: needs at least one waveform table.")
    if len(tables) == 1:
        return tables[0]
    first = tables[0]
    for name, table in zip(names, tables, strict=True):
        if len(table.time) != len(first.time) or not math.isclose(table.dt, first.dt, rel_tol=1e-9):
            raise InputError(
                f"{name}: has {len(table.time)} steps of {table.dt:g} s, and the first table "
                f"{len(first.time)} of {first.dt:g} s. Make them with the same samples and dt_ns."
            )
    quadrature = None
    if any(table.quadrature is not None for table in tables):
        parts = [0 * x.rabi_rate if x.quadrature is None else x.quadrature for x in tables]
        quadrature = np.concatenate(parts)
    families = [
        family for x in tables for family in x.settings.get("probes", {}).get("families", [])
    ]
    settings = merged(first.settings, {"probes": {"families": families}})
    settings["tables"] = [table.settings for table in tables]
    probe = np.arange(1, sum(len(table.probe) for table in tables) + 1)
    joined: dict[str, Any] = {"quadrature": quadrature, "settings": settings, "listed": None}
    if any(table.role is not None for table in tables):
        joined["role"] = np.concatenate([table.roles() for table in tables])
        joined["steps"] = np.concatenate([table.lengths() for table in tables])
    if any(table.intended_rabi_rate is not None for table in tables):
        joined[_INTENDED] = np.concatenate([table.intended().rabi_rate for table in tables])
    return Waveforms.concatenate(tables, "probe", probe=probe, **joined)


def _with_wait_step(settings: dict[str, Any]) -> dict[str, Any]:
    """Up to format version 3, an export for QUA did not record that its waits come in 16 ns."""
    if settings.get("export", {}).get("format") != "qua":
        return settings
    return merged({"export": {"wait_step_s": 16e-9}}, settings)


def _of_the_drive_line(contents: Contents) -> dict[str, Any]:
    """The variables that the checks and an inverted gain add to a table that qcns exported."""
    names = {"role", "steps", _INTENDED} & set(contents.variables)
    if not names - {"steps"}:  # a user's own table may have a variable of that name
        return {}
    table = Waveforms.load(contents)
    if (table.role is None) != (table.steps is None) or not np.isin(table.roles(), ROLES).all():
        raise InputError(
            f"{contents.name}: needs both 'steps' and 'role', with roles from {', '.join(ROLES)}. "
            "Use the table as it was exported."
        )
    found = {name: getattr(table, name) for name in names}
    if "steps" in found:
        found["steps"] = found["steps"].clip(1, len(table.time)).astype(int)
    return found


def is_netcdf(path: Path) -> bool:
    if path.suffix.lower() in (".nc", ".nc4", ".cdf", ".h5"):
        return True
    return read_bytes(path).startswith(SIGNATURES)


def _from_dataset(contents: Contents, any_phase: bool) -> _Samples:
    name, stored = contents.name, contents.variables
    if not {"rabi_rate", "time"} <= set(stored):
        raise InputError(f"{name}: needs the variables rabi_rate(probe, time) and time.")
    along, shape = stored["time"].dimensions, stored["rabi_rate"].dimensions

    def converted(variable: str, kind: str) -> Array:
        unit = contents.unit_of(variable)
        factor, values = (
            si_factor(kind, unit, f"{name}: '{variable}'"),
            _numbers(contents, variable),
        )
        return values if factor == 1 else values * factor

    def by_probe(variable: str, kind: str) -> Array:
        dimensions, values, _ = stored[variable]
        if (
            len(along) != 1
            or values.ndim > 2
            or not set(along) <= set(dimensions) == set(shape)
            or not values.size
        ):
            raise InputError(f"{name}: {variable} must be (probe, time), not {dimensions}.")
        values = np.moveaxis(converted(variable, kind), dimensions.index(along[0]), -1)
        return np.ascontiguousarray(np.atleast_2d(values))

    rate = by_probe("rabi_rate", "rate")
    quadrature = by_probe("quadrature", "rate") if "quadrature" in stored else None
    if "phase" in stored:
        rate, quadrature = _phased(name, rate, quadrature, by_probe("phase", "phase"), any_phase)
    for other, (dimensions, values, _) in stored.items():
        is_unknown = other not in ("rabi_rate", "time", "phase", "quadrature", _INTENDED)
        if is_unknown and along[0] in dimensions and values.dtype.kind in "fc" and values.any():
            raise _unknown(name, other)
    probe = np.arange(1, len(rate) + 1)
    if "probe" in stored:
        numbers = _numbers(contents, "probe").ravel()
        if len(numbers) != len(rate) or not (np.abs(numbers) < 1e15).all() or (numbers % 1).any():
            raise InputError(f"{name}: 'probe' must be one whole number for each waveform.")
        probe = numbers.astype(int)
    return _Samples(probe, converted("time", "time"), rate, quadrature)


def _numbers(contents: Contents, name: str) -> Array:
    values = contents.variables[name].values
    if values.dtype.kind not in "iuf":
        raise InputError(f"{contents.name}: '{name}' must hold real numbers. Convert it.")
    return values.astype(float, copy=False)


def _from_table(path: Path, any_phase: bool) -> _Samples:
    table = read_table(
        path,
        read_bytes(path),
        lambda names: len(_starting(names, _TIME)) == 1 and len(list(filter(None, names))) > 1,
        "the columns 'probe, time, rabi_rate', or 'time' and a column for each probe. Add one.",
    )
    unread = [
        name
        for name in table.cells
        if table.filled(name).any() or _starting([name], f"{_TIME}|{_RATE}|probe")
    ]

    def column(name: str, label: str, kind: str) -> Array:
        """The column in SI units. What follows the `label` in its header is its unit."""
        unread[:] = [other for other in unread if other != name]
        quantity = _RATE if label == _NUMBERED else label
        return in_si(table, name, kind, label, quantity)

    def companion(word: str, kind: str, number: str = "") -> Array | None:
        """The phase or quadrature of a probe, or the one that all share."""
        own = rf"(?:{word}_?{number}|(?:probe|p)_?{number}_{word})" if number else word
        for label in (own, word):
            if found := [
                x for x in _starting(list(table.cells), label) if not re.match(rf"{label}_\d", x)
            ]:
                return column(found[0], label, kind)
        return None

    def drive(name: str, label: str, number: str = "") -> tuple[Array, Array | None]:
        rate, phase = column(name, label, "rate"), companion("phase", "phase", number)
        parts = rate, companion("quadrature", "rate", number)
        return parts if phase is None else _phased(str(path), *parts, phase, any_phase)

    time = column(_starting(list(table.cells), _TIME)[0], _TIME, "time")
    if "probe" in table.cells:
        if len(names := _starting(unread, _RATE)) != 1:
            raise InputError(f"{path}: needs one column 'rabi_rate' beside 'probe' and 'time'.")
        unread.remove("probe")
        samples = _from_rows(table, time, *drive(names[0], _RATE))
    else:
        # Digits after a bracket belong to the unit.
        bare = {x: column_name(re.split(r"[(\[/]", table.headers[x])[0]) for x in unread}
        found = {
            x: re.match(_NUMBERED, bare[x]) for x in unread if not re.search("phase|quadrature", x)
        }
        if not (columns := [(x, match[1] or "") for x, match in found.items() if match]):
            raise InputError(
                f"{path}: has no waveform. Name its columns probe_1, probe_2 and so on."
            )
        digits = [number for _, number in columns]
        probe = np.array(digits, int) if all(digits) else np.arange(1, len(columns) + 1)
        rates, quadratures = zip(
            *(drive(columns[i][0], _NUMBERED, digits[i]) for i in probe.argsort()),
            strict=True,
        )
        order = np.argsort(time)
        quadrature = np.array([0 * time if q is None else q for q in quadratures])[:, order]
        samples = _Samples(
            np.sort(probe),
            time[order],
            np.array(rates)[:, order],
            quadrature if quadrature.any() else None,
        )
    for name in unread:
        is_number = table.matches(
            name, lambda x: NUMBER.fullmatch(x) and float(x.replace(",", "."))
        )
        if is_number.any() and not re.fullmatch(_BOOKKEEPING, name):
            raise _unknown(str(path), table.headers[name])
    return samples


def _from_rows(table: Table, time: Array, rate: Array, quadrature: Array | None) -> _Samples:
    """A table with a row for each probe and time."""
    numbers = table.numbers("probe", whole=True).astype(int)
    probe, counts = np.unique(numbers, return_counts=True)
    order = np.lexsort((time, numbers))
    if np.ptp(counts) or np.ptp(time[order].reshape(len(probe), -1), axis=0).any():
        raise InputError(
            f"{table.name}: the probes differ in their times. Give all the same times, and fill "
            "shorter probes with zeros."
        )
    order = order.reshape(len(probe), -1)
    return _Samples(
        probe, time[order[0]], rate[order], None if quadrature is None else quadrature[order]
    )


def _starting(names: list[str], words: str) -> list[str]:
    return [name for name in names if re.match(f"({words})(_|$)", name)]


def _phased(
    source: str, rate: Array, quadrature: Array | None, phase: Array, any_phase: bool
) -> tuple[Array, Array | None]:
    """The rates about x and y of a drive with this phase."""
    if any_phase:
        drive = (rate + 1j * (0 if quadrature is None else quadrature)) * np.exp(1j * phase)
        return drive.real, drive.imag
    astray = ~(np.abs(np.sin(phase)) < 5e-3) & (rate != 0)
    if astray.any():
        raise InputError(
            f"{source}: has a phase of {phase[astray][0]:.4g} rad, and the method needs a drive "
            "about x. Use phases of 0 and π only, or write (deg) in the header."
        )
    return rate * np.where(np.cos(phase) < 0, -1, 1), quadrature


def _unknown(source: str, name: str) -> InputError:
    return InputError(
        f"{source}: '{name[:40]}' holds numbers that qcns cannot take into account. Fold them into "
        "the Rabi rate, or delete them if they play no part."
    )


def _spectral_peaks(rate: Array, dt: float) -> Array:
    """The multiple of 1/T at which each waveform is strongest, in Hz."""
    peaks = [np.abs(np.fft.rfft(samples)).argmax() for samples in rate]
    return np.array(peaks) / (rate.shape[1] * dt)
