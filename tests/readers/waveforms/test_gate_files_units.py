"""The units in a gate's file: each usual one is read, and one that is in doubt is asked for."""

import numpy as np
import pytest

import qcns
from tests.readers.lab_files import write_hdf5
from tests.readers.waveforms import gate_files
from tests.readers.waveforms.gate_files import (
    GATES,
    TIME,
    X,
    Y,
    assert_drive,
    read,
    refusal,
)

pytestmark = pytest.mark.filterwarnings("error::qcns.InputWarning")

save = gate_files.save


def with_phase(phase, header="phase"):
    """The columns of a square pulse with this phase."""
    return {"time (ns)": np.arange(len(phase)), "amplitude (MHz)": 25.0, header: phase}


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("bare_quadrature", "'quadrature' has no unit, and 'rabi_rate (MHz)' beside it is in MHz"),
        ("bare_phase", "'phase' has no unit, and values such as 90 may be degrees"),
        ("no_units", "'time' has no unit, and in seconds the gate would last 40 s"),
    ],
)
def test_a_missing_unit_is_asked_for(name, said):
    assert said in refusal(GATES / f"{name}.csv")


def test_the_units_of_arrays_may_be_attributes(tmp_path, save):
    units = {"pulse/t": {"units": "ns"}, "pulse/rabi_rate": {"unit": "MHz"}}
    arrays = {"pulse/t": TIME, "pulse/rabi_rate": X + 1j * Y}
    assert_drive(write_hdf5(tmp_path / "g.h5", arrays, units), X + 1j * Y)
    in_npz = {"time": TIME, "time_unit": "ns", "I": X, "Q": Y, "units": "MHz"}
    assert_drive(save(in_npz, "npz"), X + 1j * Y)

    dataset = save({"time": TIME.astype("m8[ns]"), "amp": X, "phase": 90}, "xarray")
    dataset.amp.attrs["units"] = "MHz"
    assert "'phase' has no unit" in refusal(dataset)
    dataset.phase.attrs["units"] = "degrees"
    assert_drive(dataset, 1j * X)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *[(x, 90) for x in ("phase (deg)", "phase (°)", "phase/°", "Phase in degrees")],
        *[(x, 0.25) for x in ("phase (turns)", "phase [cycles]", "phase/2π", "phase (2pi)")],
        *[(x, 0.5) for x in ("phase (pi)", "phase/π", "phase (rad/π)", "phase (units of pi)")],
        *[(x, 0.5) for x in ("phase (π rad)", "phase (×π)", "phase_over_pi", "phase (/pi)")],
        *[("phase (mrad)", 500 * np.pi), ("phase (pi/2)", 1), ("phase \uff08deg\uff09", 90)],
    ],
)
def test_the_units_of_a_phase(header, value, save):
    assert_drive(save(with_phase([0, value], header)), [25, 25j])


def test_a_row_or_a_column_of_units(tmp_path, save):
    (tmp_path / "g.csv").write_text("time,amp,phase\nns,MHz,turns\n0,25,0\n1,25,0.25\n")
    assert_drive(tmp_path / "g.csv", [25, 25j])
    assert_drive(save({"time": TIME, "time_unit": "ns", "I": X, "Q": Y, "unit": "MHz"}), X + 1j * Y)


@pytest.mark.parametrize("header", ["phase (%)", "phase (counts)", "phase (2)", "phase_offset"])
def test_a_plain_number_is_no_unit_of_a_phase(header, save):
    assert f"'{header}' has the unit" in refusal(save(with_phase([0, 1.2], header)))


DRAG_ANGLE = np.arctan(np.linspace(-1.2, 1.3, 400))


@pytest.mark.parametrize(
    "phase",
    [
        *[[0, 0], [0, 1.5708], [3.14159, 3.14], [0, 1.823, 5.47, 1.823], [6.28, -1.57], [0.1, 0.3]],
        *[[0, 2.5 * np.pi], [1e-17, 0], DRAG_ANGLE, np.angle(np.exp(0.3j * np.arange(99)))],
    ],
)
def test_a_bare_phase_in_plain_radians_is_read(phase, save):
    assert_drive(save(with_phase(phase)), 25 * np.exp(1j * np.array(phase)))


@pytest.mark.parametrize(
    "phase",
    [
        *[[0, 180], [45, 45], [0, -22.5], [0, 104.48, 313.43], [0, 5], np.degrees(DRAG_ANGLE)],
        *[[0, 0.25], [0.5, 1.5], [1, 1], [0.167, 0, 0.5], np.arange(99) * 0.0371 % 1],
        *[np.arange(99) * 0.72, np.linspace(0, 90, 98), (np.arange(99) * 0.071 + 1) % 2 - 1],
    ],
)
def test_a_bare_phase_in_doubt_is_asked_about(phase, save):
    assert "'phase' has no unit" in refusal(save(with_phase(phase)))
    assert_drive(save(with_phase(phase, "phase (rad)")), 25 * np.exp(1j * np.array(phase)))


def test_a_bare_unwrapped_phase_is_read_with_a_warning(save):
    phase = 2 * np.pi * 0.05 * np.arange(99)
    with pytest.warns(qcns.InputWarning, match="taken as a sweep to 30.79 rad"):
        assert_drive(save(with_phase(phase)), 25 * np.exp(1j * phase))


def test_a_bare_part_is_asked_about_if_the_file_speaks_of_another_unit(save):
    bb1 = with_phase([0, 0.5804, 1.7413])
    for title in ("# phase in units of pi\n", "# Phase (turns)\n", "# units: ns, MHz, cycles\n"):
        assert "and the file says" in refusal(save(bb1, title=title))
    read(save(bb1, title="# BB1 phases, pi pulse\n"))

    two = {"time_ns": TIME, "p1_MHz": X, "p2_MHz": X, "phase_1_deg": Y, "phase_2": Y / 7}
    assert "'phase_1_deg' beside it is in deg" in refusal(save(two))
    bare = {"time_ns": TIME, "rabi_rate": X, "quadrature": Y}
    assert "'quadrature' has no unit" in refusal(save(bare, title="# Rabi rate in MHz\n"))
    assert "'quadrature' has no unit" in refusal(save(bare | {"rabi_rate_unit": "MHz"}))
    assert_drive(save({"time_ns": TIME, "I": X, "Q": Y}, title="# I and Q in MHz\n"), X + 1j * Y)


@pytest.mark.parametrize("kind", ["csv", "npz"])
def test_a_bare_time_is_judged_by_the_length_of_the_gate(kind, save):
    def gate(seconds, name="time"):
        return save({name: TIME * seconds / 4, "rabi_rate": np.full(4, np.pi / seconds)}, kind)

    assert read(gate(9e-3)).duration == pytest.approx(9e-3)
    assert read(gate(40, "time_s")).duration == pytest.approx(40)
    for seconds in (1e-2, 0.9):
        with pytest.warns(qcns.InputWarning, match="'time' has no unit, and is taken in seconds"):
            read(gate(seconds))
    assert "would last 1 s" in refusal(gate(1))


@pytest.mark.parametrize(
    "columns",
    [
        *[{f"I ({x})": X, f"Q ({x})": Y} for x in ("V", "mV", "DAC counts", "a.u.", "% FS", "LSB")],
        *[{name: X} for name in ("amplitude (arb. units)", "amp_V", "rabi_rate (Vpp)")],
        *[{"I": X / 30, "Q": Y / 30}, {"amplitude": X / 30, "phase": 0}, {"rabi_rate": X / 30}],
        {"I": X * 1000, "Q": Y * 1000, "time (ns)": TIME * 2e4},  # 1.5 rad, if it were in rad/s
        {"amp": X / 30, "time (ns)": TIME * 1e8},  # 0.25 rad
        {"amp": X * 10.1, "time (ns)": TIME * 5e4},  # 0.04 rad
    ],
)
def test_the_output_of_an_instrument_is_no_rabi_rate(columns, save):
    message = refusal(save({"time (ns)": TIME} | columns))
    assert f"'{next(iter(columns))}'" in message
    assert "Rabi rate" in message
    assert "Rabi oscillation" in message
