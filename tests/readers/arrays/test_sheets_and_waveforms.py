"""Waveforms and the counts of a sheet, in files of arrays."""

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from tests.readers.lab_files import (
    write_hdf5,
)
from tests.studies.common import reconstruct

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


@pytest.fixture(scope="module")
def probes():
    return qcns.probes("flat_top", samples=200, dt_ns=20, frequencies=4)


def test_waveforms_are_read_from_plain_hdf5(probes, tmp_path):
    arrays = {
        "time": 1e9 * probes.time.values,
        "rabi_rate": probes.rabi_rate.values.T,
        "notes/half": np.ones(3, np.float16),
    }
    path = write_hdf5(tmp_path / "w.hdf5", arrays, {"time": {"Unit": "nSec"}})
    found, expected = (qcns.filter_functions(x, frequency_hz=[3e5, 1e6]) for x in (path, probes))
    np.testing.assert_allclose(found.amplitude_filter, expected.amplitude_filter, rtol=1e-9)

    square = {"time": probes.time.values[:4], "rabi_rate": probes.rabi_rate.values[:, :4]}
    with pytest.raises(qcns.InputError, match="cannot tell which axis is time"):
        qcns.simulate(write_hdf5(tmp_path / "square.h5", square))


def test_a_sheets_counts_are_read_from_plain_hdf5_and_never_crossed(probes, tmp_path, rng):
    survived = rng.binomial(1000, 0.97, (4, 3))
    labels = {"probe": [1, 2, 3, 4], "axis": ["x", "y", "z"]}
    rows = pd.MultiIndex.from_product(labels.values(), names=labels.keys())
    expected = reconstruct(
        probes, pd.DataFrame({"survived": survived.ravel(), "shots": 1000}, rows)
    )

    counts = {**labels, "survived": survived, "shots": 1000, "log/temperature": np.ones(7)}
    in_netcdf = xarray.Dataset({"survived": (tuple(labels), survived), "shots": 1000}, labels)
    with_log = in_netcdf.assign(temperature=("hour", np.ones(7)))
    for source in (write_hdf5(tmp_path / "c.h5", counts), with_log):
        found = reconstruct(probes, source)
        xarray.testing.assert_allclose(found.psd_stderr, expected.psd_stderr, atol=0)
        assert found.diagnosis.item() == expected.diagnosis.item()
    with pytest.raises(qcns.InputError, match="unequal lengths"):
        reconstruct(probes, write_hdf5(tmp_path / "c.h5", counts | {"probe": [1, 2, 3, 4, 5]}))


def test_a_sheet_may_have_a_matrix_of_repeats_for_each_axis(probes, rng):
    survived = {f"{axis}_survived": rng.binomial(1000, 0.97, (3, 4)) for axis in "xyz"}
    shots = {f"{axis}_shots": np.full((3, 4), 1000) for axis in "xyz"}
    variables = {name: (("repeat", "probe"), x) for name, x in (survived | shots).items()}
    dataset = xarray.Dataset(variables, {"probe": [1, 2, 3, 4]})
    found, expected = (reconstruct(probes, x) for x in (dataset, dataset.to_dataframe()))
    xarray.testing.assert_allclose(found.psd_stderr, expected.psd_stderr, atol=0)


def test_a_rate_keeps_a_unit_with_a_factor_in_its_description(probes):
    in_kilohertz = probes.rabi_rate.values / (2e3 * np.pi)
    rate = ("probe", "time"), in_kilohertz, {"long_name": "Rabi rate (2π x kHz)"}
    own = xarray.Dataset({"rabi_rate": rate}, {"time": probes.time.values})
    found, expected = (qcns.filter_functions(x, frequency_hz=[3e5]) for x in (own, probes))
    np.testing.assert_allclose(found.amplitude_filter, expected.amplitude_filter, rtol=1e-9)


def test_unknown_numbers_along_the_time_of_waveforms_are_refused(probes, tmp_path):
    arrays = {"time": probes.time.values, "rabi_rate": probes.rabi_rate.values}
    arrays["detuning"] = np.ones((7, probes.sizes["time"]))
    with pytest.raises(qcns.InputError, match="'detuning' holds numbers"):
        qcns.filter_functions(write_hdf5(tmp_path / "w.h5", arrays), frequency_hz=[3e5])
