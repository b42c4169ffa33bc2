"""A small drive, and ways to save it and to read it back as a gate."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray

import qcns
from qcns.readers.waveforms.files import read_waveforms
from tests.readers.lab_files import CASES, write_hdf5

GATES = CASES / "gates"
MHZ = 2e6 * np.pi
TIME = np.arange(4.0)
X = np.array([10.0, 20.5, 30.0, 15.0])
Y = np.array([1.5, 2.0, -3.0, -1.0])
IQ = {"time_ns": TIME, "I_MHz": X, "Q_MHz": Y}
RATE = {"time_ns": TIME, "rabi_rate_MHz": X}
TABLES = ("csv", "xlsx")
ARRAYS = ("nc", "h5", "npz", "xarray")


def read(source):
    return read_waveforms(source, "gate", any_phase=True)


def drive(source):
    """The (gate, time) drive I + iQ of a file, in MHz."""
    table = read(source)
    quadrature = 0 if table.quadrature is None else table.quadrature
    return (table.rabi_rate + 1j * quadrature) / MHZ


def assert_drive(source, expected):
    np.testing.assert_allclose(drive(source), np.atleast_2d(expected), rtol=1e-9, atol=1e-12)


def refusal(source):
    with pytest.raises(qcns.InputError) as caught:
        read(source)
    message = str(caught.value)
    assert message.startswith("gate:" if isinstance(source, xarray.Dataset) else str(source))
    assert "probe" not in message.removeprefix(str(source))
    return message


@pytest.fixture
def save(tmp_path):
    """A function that saves some columns in a kind of file. A matrix is (gate, time)."""

    def saved(columns, kind="csv", title=""):
        path = tmp_path / f"pulse.{kind}"
        if kind == "csv":
            path.write_text(title + pd.DataFrame(columns).to_csv(index=False), encoding="utf-8")
        elif kind == "xlsx":
            book = openpyxl.Workbook()
            book.active.append(list(columns))
            for row in pd.DataFrame(columns).itertuples(index=False):
                book.active.append([str(x) if isinstance(x, complex) else x for x in row])
            book.save(path)
        elif kind == "npz":
            np.savez(path, **columns)
        elif kind == "h5":
            write_hdf5(path, {name: as_hdf5(values) for name, values in columns.items()})
        else:
            dataset = xarray.Dataset({x: (dimensions(x, y), y) for x, y in columns.items()})
            if kind == "xarray":
                return dataset
            dataset.to_netcdf(path, auto_complex=True)
        return path

    return saved


def as_hdf5(values):
    values = np.asarray(values)
    return values.astype(bytes) if values.dtype.kind == "U" else values


def dimensions(name, values):
    return ("gate",) if name == "gate" else ("gate", "time")[2 - np.ndim(values) :]
