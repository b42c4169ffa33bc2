"""Labber's logs: their channels, units, outer sweeps, traces and later logs."""

import h5py
import numpy as np
import pytest

from tests.readers.lab_files import (
    IQ,
    TIME_US,
    assert_is_clean,
    assert_time,
    decays,
    read,
    refusal,
    write_labber,
)

DELAY = TIME_US[:, None]
UNITS = {"Delay": "us", "Flux": "V", "Voltage": "V"}
WORDS = "duration=Delay signal=Voltage"


def test_a_channels_unit_is_the_physical_one(tmp_path):
    path = write_labber(tmp_path / "a.hdf5", {"Delay": DELAY}, {"Voltage": IQ[:, None]}, UNITS)
    assert_is_clean(read(path, WORDS))
    assert_is_clean(read(path, "duration=1 I=2 Q=3"))
    assert "and us, by its name or its attributes" in refusal(
        path, "duration_s=Delay signal=Voltage"
    )


@pytest.mark.parametrize("delay_is_outer", [False, True])
def test_a_stepped_flux_is_named_and_not_pooled(delay_is_outer, tmp_path, rng):
    channels = {"Delay": DELAY, "Flux": np.array([[0.1, 0.2]]), "Voltage": decays(rng, [100, 50]).T}
    if delay_is_outer:
        channels = {name: values.T for name, values in channels.items()}
    logged = {"Voltage": channels.pop("Voltage")}
    path = write_labber(tmp_path / "a.hdf5", channels, logged, UNITS)
    assert "--select flux=0.1" in refusal(path, WORDS)
    assert_time(read(path, WORDS, select={"Flux": "0.2"}), 50)
    assert read(path, WORDS, by="Flux").qubit_t1.values == pytest.approx([1e-4, 5e-5], rel=0.05)


def test_a_stepped_counter_is_pooled_and_a_stopped_sweep_is_cut(tmp_path, rng):
    signal = decays(rng, [100] * 4).T
    signal[20:, -1] = 0.7
    stepped = {"Delay": DELAY, "Dummy": np.arange(4.0)[None]}
    path = write_labber(tmp_path / "a.hdf5", stepped, {"Voltage": signal}, UNITS)
    assert "no repeats" in refusal(path, WORDS)
    with h5py.File(path, "a") as file:
        file["Data"].attrs.update({"Completed": False, "Entries, last trace": 20})
    found = read(path, WORDS)
    assert_time(found, 100)
    assert "each value of 'Dummy' agree as repeats do" in found.diagnosis.item()


def test_a_later_log_goes_by_its_group(tmp_path, rng):
    path = tmp_path / "a.hdf5"
    write_labber(path, {"Delay": DELAY}, {"Voltage": decays(rng, [100]).T}, UNITS)
    write_labber(path, {"Delay": DELAY}, {"Voltage": decays(rng, [50]).T}, UNITS, "Log_2", "a")
    assert_time(read(path, WORDS), 100)
    assert_time(read(path, "duration=Log_2/Delay signal=Log_2/Voltage"), 50)


def add_trace(path, values, start=0.0, step=1.0):
    """Add a complex (point, entry) trace called Voltage."""
    with h5py.File(path, "a") as file:
        file["Traces/Voltage"] = np.stack([values.real, values.imag], axis=1)
        file["Traces/Voltage"].attrs.update({"complex": True, "x, name": "Time", "x, unit": "us"})
        file["Traces/Voltage_t0dt"] = [[start, step]]
        file["Traces/Voltage_N"] = [len(values)]


def test_a_trace_may_hold_the_whole_curve(tmp_path):
    path = write_labber(tmp_path / "a.hdf5", {"Step index API": np.ones((1, 1))}, {}, UNITS)
    add_trace(path, IQ[:, None], start=8, step=8)
    assert_is_clean(read(path, "duration=Voltage/Time signal=Voltage"))


def test_a_trace_at_each_step_runs_through_the_inner_loop_first(tmp_path, rng):
    stepped = {"Delay": DELAY, "Flux": np.array([[0.1, 0.2]])}
    path = write_labber(tmp_path / "a.hdf5", stepped, {}, UNITS)
    shots = [(1 + 1j) * decays(rng, [100, 50]).ravel() for _ in range(3)]
    add_trace(path, np.array(shots))
    assert read(path, WORDS, by="Flux").qubit_t1.values == pytest.approx([1e-4, 5e-5], rel=0.05)
