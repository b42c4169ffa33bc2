"""Gates as labs save them: in any usual form and unit, with nothing dropped and nothing guessed."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray

import qcns
from qcns.readers.waveforms.files import read_waveforms
from tests.readers.lab_files import CASES, write_hdf5

pytestmark = pytest.mark.filterwarnings("error::qcns.InputWarning")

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


def with_phase(phase, header="phase"):
    """The columns of a square pulse with this phase."""
    return {"time (ns)": np.arange(len(phase)), "amplitude (MHz)": 25.0, header: phase}


def test_i_and_q_are_the_rate_and_the_quadrature():
    np.testing.assert_array_equal(drive(GATES / "i_and_q.csv"), drive(GATES / "drag.csv"))
    assert_drive(GATES / "square.csv", np.full(40, 12.5))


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


@pytest.mark.parametrize("kind", TABLES + ARRAYS)
def test_a_random_drive_reads_back_from_each_form_and_unit(kind, save):
    rng = np.random.default_rng(7)
    time_units = {"_s": 1, "_us": 1e-6, "_ns": 1e-9, "": 1}
    rate_units = {"_MHz": MHZ, "_kHz": MHZ / 1e3, "_rad_per_us": 1e6, "": 1}
    phase_units = {"_rad": 1, "_deg": np.pi / 180, "_turns": 2 * np.pi, "_pi": np.pi, "": 1}
    for phase_unit, phase_factor in phase_units.items():
        for rate_unit, rate_factor in rate_units.items():
            samples = rng.integers(5, 20)
            expected = 20 * (rng.normal(size=samples) + 1j * rng.normal(size=samples))
            rate = expected * MHZ / rate_factor
            phase = np.angle(rate) / phase_factor
            forms = [{f"amplitude{rate_unit}": abs(rate), f"phase{phase_unit}": phase}]
            if not phase_unit:
                forms += [
                    {f"I{rate_unit}": rate.real, f"Q{rate_unit}": rate.imag},
                    {f"rabi_rate{rate_unit}": rate.real, f"quadrature{rate_unit}": rate.imag},
                    {f"rabi_rate{rate_unit}": rate},
                ]
            for form in forms:
                time_unit = rng.choice(list(time_units))
                time = np.arange(samples) * 2e-9 / time_units[time_unit]
                order = rng.permutation(samples)
                columns = form | {f"time{time_unit}": time}
                source = save({name: values[order] for name, values in columns.items()}, kind)
                assert_drive(source, expected)
                assert read(source).dt == pytest.approx(2e-9)


@pytest.mark.parametrize(
    "names",
    [
        *["I,Q", "i,q", "in_phase,quadrature", "In-phase,Quadrature", "real,imag", "Re,Im"],
        *["omega_x,omega_y", "Ωx/2π,Ωy/2π", "Re(Ω),Im(Ω)", "Real part,Imaginary part"],
        *["rabi_rate_I,rabi_rate_Q", "I amplitude,Q amplitude", "rabi_rate,Q", "drive_I,drive_Q"],
        r"$\Omega_x$,$\Omega_y$",
    ],
)
def test_the_usual_names_of_the_two_quadratures(names, save):
    x, y = names.split(",")
    assert_drive(save({f"{y} (MHz)": Y, "t [ns]": TIME, f"{x} (MHz)": X}), X + 1j * Y)


@pytest.mark.parametrize(
    "names", ["amp,phi", "Magnitude,Angle", "envelope,Phase", "|Ω|,φ", "pulse_amp,pulse_phase"]
)
def test_the_usual_names_of_the_amplitude_and_the_phase(names, save):
    amplitude, phase = names.split(",")
    columns = {"time (ns)": TIME, f"{amplitude} (MHz)": X, f"{phase} (rad)": Y}
    assert_drive(save(columns), X * np.exp(1j * Y))


@pytest.mark.parametrize("kind", ["csv", "xlsx", "nc", "npz"])
@pytest.mark.parametrize(
    "name", ["{part}_{gate}_MHz", "{part}{gate}_MHz", "gate_{gate}_{part}_MHz"]
)
def test_several_gates_side_by_side(name, kind, save):
    values = {("Q", 7): X, ("I", 7): Y, ("I", 2): X, ("Q", 2): Y}
    columns = {name.format(part=part, gate=gate): x for (part, gate), x in values.items()}
    source = save({"time_ns": TIME, **columns}, kind)
    assert_drive(source, [X + 1j * Y, Y + 1j * X])
    assert read(source).probe.tolist() == [2, 7]


def test_numbered_rates_share_a_phase_unless_they_have_their_own(save):
    columns = {"probe_1 (MHz)": X, "p2 (MHz)": Y, "3 (MHz)": X, "phase (deg)": 90, "phase_2": 0}
    assert_drive(save({"time (ns)": TIME, **columns}), [1j * X, Y, 1j * X])


def long_table(labels, name="gate"):
    columns = {"time (ns)": [*TIME, *TIME], "I (MHz)": [*X, *Y], "Q (MHz)": [*Y, *X]}
    return pd.DataFrame({name: np.repeat(labels, 4), **columns})


@pytest.mark.parametrize("name", ["gate", "probe", "pulse", "gate_id"])
def test_several_gates_in_a_long_table(name, save):
    assert_drive(save(long_table([5, 3], name)), [Y + 1j * X, X + 1j * Y])


def test_named_gates_are_numbered_in_their_order(save):
    with pytest.warns(qcns.InputWarning, match="1 is Y90, 2 is X90"):
        assert_drive(save(long_table(["Y90", "X90"])), [X + 1j * Y, Y + 1j * X])


def test_gates_in_a_long_table_keep_their_own_lengths(save):
    table = long_table([1, 2])
    assert read(save(table[:-1])).lengths().tolist() == [4, 3]
    assert "differ in their times" in refusal(save(table.assign(**{"time (ns)": range(8)})))
    assert "in a column 'gate'" in refusal(save(table.drop(columns="gate")))
    uneven = table.assign(**{"time (ns)": [0, 1, 3, 4] * 2})
    uneven.loc[3, ["I (MHz)", "Q (MHz)"]] = 0
    assert "differ in length" in refusal(save(uneven[:-1]))


@pytest.mark.parametrize("kind", ARRAYS)
def test_several_gates_in_a_matrix(kind, save):
    columns = {"time_ns": TIME, "I_MHz": np.array([X, Y]), "Q_MHz": np.array([Y, X])}
    assert_drive(save(columns | {"gate": [5, 3]}, kind), [Y + 1j * X, X + 1j * Y])
    assert "two rows" in refusal(save({"time_ns": TIME, "pulse_MHz": np.array([X, Y]).T}, "npz"))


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


def test_a_table_from_qcns_is_a_gate_with_no_warning(tmp_path):
    table = qcns.probes("flat_top", samples=200, dt_ns=20, frequencies=4)
    table.to_netcdf(tmp_path / "own.nc")
    for source in (table, tmp_path / "own.nc"):
        np.testing.assert_array_equal(read(source).rabi_rate, table.rabi_rate)
    assert "'detuning'" in refusal(table.assign(detuning=1e6))
    assert "'amplitude'" in refusal(table.assign(amplitude=table.rabi_rate))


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


def test_a_phase_turns_the_rate_and_the_quadrature_together(save):
    assert_drive(save(RATE | {"quadrature_MHz": Y, "phase_deg": 90}), 1j * (X + 1j * Y))


def test_complex_numbers_as_text(save):
    cells = ["(10+1.5j)", "20.5 + 2i", "30-3i", "15"]
    assert_drive(save(RATE | {"rabi_rate_MHz": cells}), [10 + 1.5j, 20.5 + 2j, 30 - 3j, 15])
    assert "row 5" in refusal(save(RATE | {"rabi_rate_MHz": [*cells[:3], "1+j2"]}))


@pytest.mark.parametrize("kind", ["csv", "xarray"])
@pytest.mark.parametrize("names", [["rabi_rate_MHz"], ["I", "Q"], ["amplitude", "phase"]])
def test_an_idle_is_a_gate(names, kind, save):
    assert_drive(save({"time_ns": TIME} | dict.fromkeys(names, 0 * X), kind), 0 * X)


def test_a_last_quadrature_on_uneven_steps_is_not_dropped(save):
    columns = {"time_ns": [0, 10, 30], "rabi_rate_MHz": [25, 0, 0], "quadrature_MHz": [0, 25, 25]}
    assert "length of the last is unknown" in refusal(save(columns))
    assert_drive(save(columns | {"quadrature_MHz": [0, 25, 0]}), [25, 25j, 25j])


@pytest.mark.parametrize("kind", ["csv", "nc"])
def test_messages_speak_of_the_gate(kind, save):
    assert "the gate barely turns" in refusal(save(RATE | {"rabi_rate_MHz": X / 1e6}, kind))
    assert "one step of the gate" in refusal(save(IQ | {"Q_MHz": Y * 1e9}, kind))
    assert "has no gate" in refusal(save({"time_ns": TIME, "index": TIME}, kind))
    assert "'I' and 'Q'" in refusal(save({"I_MHz": X, "Q_MHz": Y}, kind))
