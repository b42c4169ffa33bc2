"""Gates as labs save them: as I and Q or as amplitude and phase, alone or several in a file."""

import numpy as np
import pandas as pd
import pytest

import qcns
from tests.readers.waveforms import gate_files
from tests.readers.waveforms.gate_files import (
    ARRAYS,
    GATES,
    IQ,
    MHZ,
    RATE,
    TABLES,
    TIME,
    X,
    Y,
    assert_drive,
    drive,
    read,
    refusal,
)

pytestmark = pytest.mark.filterwarnings("error::qcns.InputWarning")

save = gate_files.save


def test_i_and_q_are_the_rate_and_the_quadrature():
    np.testing.assert_array_equal(drive(GATES / "i_and_q.csv"), drive(GATES / "drag.csv"))
    assert_drive(GATES / "square.csv", np.full(40, 12.5))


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


def test_a_table_from_qcns_is_a_gate_with_no_warning(tmp_path):
    table = qcns.probes("flat_top", samples=200, dt_ns=20, frequencies=4)
    table.to_netcdf(tmp_path / "own.nc")
    for source in (table, tmp_path / "own.nc"):
        np.testing.assert_array_equal(read(source).rabi_rate, table.rabi_rate)
    assert "'detuning'" in refusal(table.assign(detuning=1e6))
    assert "'amplitude'" in refusal(table.assign(amplitude=table.rabi_rate))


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
