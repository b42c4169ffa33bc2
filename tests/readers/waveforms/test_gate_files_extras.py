"""What a gate's file holds beside the drive: it is named in a warning, or it is refused."""

import numpy as np
import pytest
import xarray

import qcns
from tests.readers.waveforms import gate_files
from tests.readers.waveforms.gate_files import ARRAYS, IQ, RATE, TIME, X, Y, assert_drive, refusal

pytestmark = pytest.mark.filterwarnings("error::qcns.InputWarning")

save = gate_files.save


def assert_read_without(name, source, expected):
    with pytest.warns(qcns.InputWarning, match=f"the gate is read without '{name}'"):
        assert_drive(source, expected)


@pytest.mark.parametrize("kind", ["csv", "nc", "h5", "npz"])
@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"time_ns": TIME, "I_MHz": X, "Qq_MHz": Y}, "Qq_MHz"),
        ({"time_ns": TIME, "L_MHz": X, "Q_MHz": Y}, "L_MHz"),
        ({"time_ns": TIME, "Q_MHz": Y}, "Q_MHz"),
        ({"time_ns": TIME, "I_1_MHz": X, "Q_1_MHz": Y, "I_2_MHz": X}, "I_2_MHz"),
        ({"time_ns": TIME, "amp_MHz": X, "Q_MHz": Y}, "Q_MHz"),
        ({"time_ns": TIME, "I_MHz": X + 1j * Y}, "I_MHz"),
        ({"time_ns": TIME, "rabi_rate_MHz": X + 1j * Y, "Q_MHz": Y}, "Q_MHz"),
        (IQ | {"rabi_rate_MHz": X}, "rabi_rate_MHz"),
        (IQ | {"phase_rad": Y}, "phase_rad"),
        (IQ | {"I_2_MHz": X, "Q_2_MHz": Y}, "I_2_MHz"),
        (IQ | {"detuning_MHz": np.full(4, 2)}, "detuning_MHz"),
        (IQ | {"axis": list("xxyy")}, "axis"),
        (IQ | {"axis": "y"}, "axis"),
        (IQ | {"detuning": 2.0}, "detuning"),
        (IQ | {"on": [True, True, False, False]}, "on"),
        (IQ | {"sample_q": Y}, "sample_q"),
        (IQ | {"gain": 1.02}, "gain"),
        (RATE | {"axis": "y"}, "axis"),
        (RATE | {"axis": ["y"] * 4}, "axis"),
        (RATE | {"sign": [-1] * 4}, "sign"),
        (RATE | {"detuning": 2}, "detuning"),
        (RATE | {"detuning": [1] * 4}, "detuning"),
        (RATE | {"detuning": ["2 MHz"] * 4}, "detuning"),
        (RATE | {"shape": ["up", "up", "down", "down"]}, "shape"),
        (RATE | {"y": [0, 300, 700, 200]}, "y"),
        (RATE | {"sample": [0, 3, -7, 2]}, "sample"),
        (RATE | {"I_MHz": 0 * X, "Q_MHz": X}, "I_MHz"),
        (IQ | {"correction": Y * 1j}, "correction"),
        (RATE | {"omega_MHz": X}, "omega_MHz"),
        (RATE | {"omega_01_GHz": np.full(4, 5.1)}, "omega_01_GHz"),
        (RATE | {"phase_rad": Y, "phi_rad": Y}, "phi_rad"),
        (RATE | {"phase_rad": Y, "phase_2_rad": Y}, "phase_2_rad"),
        (RATE | {"pulse_angle_rad": Y}, "pulse_angle_rad"),
        (RATE | {"quadrature_MHz": Y, "phase_rad": np.arctan2(Y, X)}, "phase_rad"),
    ],
)
def test_nothing_that_may_change_the_drive_is_dropped(columns, named, kind, save):
    assert f"'{named}'" in refusal(save(columns, kind))


def test_a_column_with_no_name_or_with_a_sign_is_not_dropped(save):
    assert "'column 3'" in refusal(save(RATE | {"": Y}))
    assert "'-Q (MHz)'" in refusal(save(RATE | {"-Q (MHz)": Y}))


def test_an_empty_quadrature_is_named(save):
    with pytest.warns(qcns.InputWarning, match="read without 'Q_MHz'"):
        assert_drive(save(IQ | {"Q_MHz": ""}), X)


def test_an_array_in_a_group_or_of_another_length_is_not_dropped(save):
    assert_drive(save(RATE | {"drive/quadrature_MHz": Y}, "h5"), X + 1j * Y)
    assert "'extra/detuning'" in refusal(save(RATE | {"extra/detuning": Y}, "h5"))
    assert "'Q_MHz'" in refusal(save(IQ | {"Q_MHz": Y[:3]}, "h5"))
    assert "'Q_MHz'" in refusal(save(IQ | {"Q_MHz": Y.astype(object)}, "npz"))
    assert "'Q_MHz' has samples that are not" in refusal(save(IQ | {"Q_MHz": Y * np.nan}, "nc"))


@pytest.mark.parametrize("kind", ["csv", "nc", "h5"])
def test_counters_and_zeros_pass_and_notes_are_named(kind, save):
    assert_drive(save(IQ | {"index": np.arange(4), "detuning": np.zeros(4)}, kind), X + 1j * Y)
    with pytest.warns(qcns.InputWarning, match="read without 'comment', 'qubit'"):
        assert_drive(save(IQ | {"comment": list("abcd"), "qubit": "q3"}, kind), X + 1j * Y)


@pytest.mark.parametrize("kind", ["csv", "xlsx", *ARRAYS])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("shape", ["cos"] * 4),
        ("channel", ["d0"] * 4),
        ("axis", ["X"] * 4),
        ("who", ["me", "", "", ""]),
        ("sample_rate", [1e9] * 4),
        ("sample_time", TIME / 3),
        ("step", [1e-9] * 4),
        ("n", [0, 1, 2, 0]),
        ("comment_a", [3, 1, 4, 1]),
        ("marker", [0, 255, 255, 0]),
        ("I", 0 * X),
        ("amplitude", 0 * X),
    ],
)
def test_a_harmless_column_is_named(name, values, kind, save):
    assert_read_without(name, save(RATE | {name: values}, kind), X)


def test_each_gate_may_have_a_text_of_its_own(save):
    columns = {"probe": np.repeat([1, 2], 4), "time_ns": [*TIME, *TIME], "rabi_rate_MHz": [*X, *Y]}
    source = save(columns | {"shape": np.repeat(["cos", "sin"], 4)})
    assert_read_without("shape", source, [X, Y])


@pytest.mark.parametrize("kind", ARRAYS)
@pytest.mark.parametrize(
    ("name", "values"),
    [
        *[(name, 1.02) for name in ("amplitude", "drag_beta", "gain", "omega", "q")],
        ("channel", "d0"),
        ("on", [False, True, True, False]),
        ("window", [0, 1, 0, 1]),
    ],
)
def test_metadata_is_harmless_only_beside_a_rabi_rate(name, values, kind, save):
    assert_read_without(name, save(RATE | {name: values}, kind), X)
    assert f"'{name}'" in refusal(save(IQ | {name: values}, kind))


@pytest.mark.parametrize(("name", "dimension"), [("amplitude", "probe"), ("scale", "scale")])
def test_each_gate_may_have_a_setting_of_its_own(name, dimension):
    rate = ((dimension, "time"), [X, X / 2], {"units": "MHz"})
    variables = {"time": TIME * 1e-9, "rabi_rate": rate, name: (dimension, [1, 0.5])}
    assert_read_without(name, xarray.Dataset(variables), [X, X / 2])


def test_a_short_part_beside_a_rabi_rate_is_no_metadata(save):
    assert "'quadrature_MHz'" in refusal(save(RATE | {"quadrature_MHz": 2.0}, "h5"))
    assert "'I_MHz'" in refusal(save(RATE | {"I_MHz": Y[:3]}, "h5"))


def test_an_axis_in_bytes_that_are_not_ascii_is_refused(save):
    assert "'axis'" in refusal(save(RATE | {"axis": "θ".encode()}, "h5"))
