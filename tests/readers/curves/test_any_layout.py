"""One curve in random formats, layouts, units and spellings: the same T1, or a clear refusal."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from tests.readers.lab_files import IQ, TIME_US, assert_is_clean, read, write_hdf5, write_labber

SPELLINGS = {
    1e6: ["s", "S", "sec", "Seconds"],
    1e3: ["ms", "mS", "msec", "MS", "milliseconds"],
    1: ["us", "µs", "μs", "uS", "usec", "µSec", "microseconds", "MicroSecs"],
    1e-3: ["ns", "NS", "nsec", "nanoseconds"],
}
NAMES = ["t", "time", "Delay", "wait", "x0", "free evolution", "q1_delay"]
FORMS = ["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{}({}) avg", "{}_{}_mean", "{}_{}_set"]
TABLES = ["csv", "semicolons", "xlsx", "frame"]
WITH_ATTRIBUTES = ["hdf5", "groups", "netcdf", "dataset", "labber"]
ARRAYS = ["npz", "compound", *WITH_ATTRIBUTES]
# Each slip, and what its refusal must say
SLIPS = {
    "two units": "two units disagree",
    "no unit": "has no unit",
    "short": "unequal lengths",
    "square": "which axis is time",
    "two qubits": "no repeats",
    "polar as quadratures": "not I and Q",
}


@dataclass
class Draft:
    """A file before it is written. `columns` has the times first."""

    columns: dict
    words: dict = field(default_factory=dict)
    units: dict = field(default_factory=dict)  # in attributes, by the column


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def slips_of(kind):
    slips = ["two units", "no unit", "polar as quadratures"]
    if kind in ("npz", "hdf5", "groups"):
        slips += ["short", "square", "two qubits"]
    return slips


def with_times(rng, kind, slip):
    microseconds = pick(rng, [1, 1e-3] if slip == "no unit" else list(SPELLINGS))
    unit, name = pick(rng, SPELLINGS[microseconds]), pick(rng, NAMES)
    places = ["name", "word", "name and word"] + ["attribute"] * (kind in WITH_ATTRIBUTES)
    place = {"no unit": "", "two units": pick(rng, ["name", places[-1]])}.get(
        slip, pick(rng, places)
    )
    if "name" in place:
        name = pick(rng, FORMS).format(name, unit)
    word = f"duration_{unit}" if "word" in place else "duration"
    if slip == "two units":
        word = "duration_ms" if microseconds == 1 else "duration_us"
    units = {name: unit} if place == "attribute" else {}
    return Draft({name: TIME_US / microseconds}, {word: name}, units)


def add_readings(draft, rng, kind, slip):
    reading = IQ * pick(rng, [1, 1e3]) * np.exp(2j * np.pi * rng.random())
    forms = ["quadratures", "polar"] + ["complex"] * (kind in ("npz", "hdf5", "groups", "labber"))
    form = "polar" if slip == "polar as quadratures" else pick(rng, forms)
    if form == "complex":
        draft.columns["z"] = reading
        draft.words["signal"] = "z"
    elif form == "quadratures":
        draft.columns |= {"y0": reading.real, "y1": reading.imag}
        draft.words |= {"I": "y0", "Q": "y1"}
    else:
        unit = pick(rng, ["deg", "rad", "Degrees"])
        draft.columns |= {"y0": abs(reading), f"y1_{unit}": np.angle(reading, deg=unit != "rad")}
        words = ["I", "Q"] if slip == "polar as quadratures" else ["magnitude", "phase"]
        draft.words |= dict(zip(words, ["y0", f"y1_{unit}"], strict=True))


def reshape(draft, rng, kind, slip):
    """Shuffle the points, and make matrices of the readings."""
    order = pick(rng, [np.arange(50), np.arange(50)[::-1], rng.permutation(50)])
    rows = pick(rng, [None, 1, 3]) if kind in ("npz", "hdf5", "groups") else None
    rows = {"square": 50, "two qubits": 2, "short": None}.get(slip, rows)
    is_transposed = rng.random() < 0.5
    for position, (name, values) in enumerate(draft.columns.items()):
        stacked = values
        if position and rows:
            stacked = np.tile(values, (rows, 1))
            if slip == "two qubits":
                stacked[1] = values[np.minimum(2 * np.arange(50) + 1, 49)]  # half the T1
        stacked = stacked[..., order]
        if position and slip == "short":
            stacked = stacked[:40]
        draft.columns[name] = stacked.T if is_transposed else stacked


def written(draft, rng, kind, folder):
    columns = dict(pick(rng, [list, reversed])(draft.columns.items()))
    attributes = {name: {pick(rng, ["units", "Unit"]): x} for name, x in draft.units.items()}
    path = folder / {"xlsx": "a.xlsx", "npz": "a.npz"}.get(kind, "a.dat")
    if kind == "frame":
        return pd.DataFrame(columns)
    if kind == "csv":
        pd.DataFrame(columns).to_csv(path, index=False, encoding=pick(rng, ["utf-8", "utf-16"]))
    elif kind == "semicolons":
        pd.DataFrame(columns).to_csv(path, index=False, sep=";", decimal=",")
    elif kind == "xlsx":
        pd.DataFrame(columns).to_excel(path, index=False)
    elif kind == "npz":
        pick(rng, [np.savez, np.savez_compressed])(path, **columns, notes={"by": "me"})
    elif kind == "compound":
        write_hdf5(path, {"run/table": np.rec.fromarrays(columns.values(), names=list(columns))})
    elif kind == "hdf5":
        write_hdf5(path, {**columns, "raw": np.zeros((50, 7), np.float16)}, attributes)
    elif kind == "groups":
        paths = {name: f"{pick(rng, ['sweep', 'data', 'data/ch1'])}/{name}" for name in columns}
        attributes = {paths[name]: own for name, own in attributes.items()}
        write_hdf5(path, {paths[name]: values for name, values in columns.items()}, attributes)
    elif kind == "labber":
        channels = {name: values[:, None] for name, values in draft.columns.items()}
        time = next(iter(channels))
        write_labber(path, {time: channels.pop(time)}, channels, draft.units)
    else:
        dataset = xarray.Dataset(
            {name: (pick(rng, "ab"), x, attributes.get(name)) for name, x in columns.items()}
        )
        if kind == "dataset":
            return dataset
        dataset.to_netcdf(path, format=pick(rng, ["NETCDF4", "NETCDF3_64BIT"]), engine="netcdf4")
    return path


def check(seed, folder):
    rng = np.random.default_rng(seed)
    kind = pick(rng, TABLES + ARRAYS)
    slip = pick(rng, slips_of(kind)) if rng.random() < 0.35 else None
    draft = with_times(rng, kind, slip)
    add_readings(draft, rng, kind, slip)
    reshape(draft, rng, kind, slip)
    source = written(draft, rng, kind, folder)
    if slip is None:
        assert_is_clean(read(source, draft.words))
        return
    with pytest.raises(qcns.InputError, match=re.escape(SLIPS[slip])):
        read(source, draft.words)


@pytest.mark.parametrize("seed", range(200))
def test_every_layout_gives_the_same_t1_or_names_its_slip(seed, tmp_path):
    check(seed, tmp_path)
