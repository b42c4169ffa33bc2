"""Waveforms in the layouts and units that labs use."""

import math

import numpy as np
import pytest

import qcns
from qcns.readers.waveforms.files import read_waveforms
from tests.readers.case_files import CASES, PROBES, near


def test_waveforms_with_a_phase_or_a_factor():
    with_phase = read_waveforms(CASES / "waveforms/six_probes_with_phase.csv")
    np.testing.assert_array_equal(with_phase.rabi_rate, read_waveforms(PROBES).rabi_rate)
    scaled, divided = (
        read_waveforms(CASES / f"waveforms/{x}.csv") for x in ("scaled_unit", "omega_over_2pi")
    )
    np.testing.assert_allclose(scaled.rabi_rate, divided.rabi_rate, rtol=1e-5, atol=1)
    assert (list(scaled.probe), scaled.rabi_rate.max()) == ([1], near(7.5549e6, 1e-6))
    with pytest.raises(qcns.InputError, match="barely turn the qubit"):
        read_waveforms(CASES / "waveforms/mhz_without_unit.csv")


@pytest.mark.parametrize(
    ("header", "more", "step", "rate"),
    [
        ("time (4 ns),rabi_rate (MHz)", "", 4e-7, 4e6 * math.pi),
        ("t [ms],Rabi frequency (2π kHz)", "", 0.1, 4e3 * math.pi),
        ("time (s),rabi_rate (mHz)", "", 100, 4e-3 * math.pi),
        ("time_ns,rabi_rate_mhz", "", 1e-7, 4e6 * math.pi),
        ("TIME (NS),RABI RATE (MHZ)", "", 1e-7, 4e6 * math.pi),
        ("time / us,Ω/2π (kHz)", "", 1e-4, 4e3 * math.pi),
        ("time (ns),probe_3 (Mrad/s),phase_3 (deg)", ",180", 1e-7, -2e6),
        ("time (ns),rabi_rate (x10^6 rad/s),detuning", ",0", 1e-7, 2e6),
        ("time,rabi_rate\nns,rad/µs", "", 1e-7, 2e6),
    ],
)
def test_units_keep_their_factor_and_their_case(tmp_path, header, more, step, rate):
    (tmp_path / "w.csv").write_text(f"{header}\n0,2{more}\n100,2{more}\n")
    found = read_waveforms(tmp_path / "w.csv")
    assert (found.dt, found.rabi_rate[0, 0]) == (near(step, 1e-9), near(rate, 1e-9))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("time (ns),rabi_rate (MHz),phase", "has a phase of 1.57"),
        ("time (ns),rabi_rate (MHz),detuning", "'detuning' holds numbers"),
        ("time (ns),rabi_rate (1/us),note", "unknown or ambiguous"),
        ("time (ns),omega/2pi (rad/us),note", "unknown or ambiguous"),
        ("time (ns),rabi_rate (V),note", "unknown or ambiguous"),
        ("time (9^9^9^9 s),rabi_rate,note", "unknown or ambiguous"),
    ],
)
def test_nothing_in_a_waveform_file_is_dropped_or_guessed(tmp_path, header, message):
    (tmp_path / "w.csv").write_text(f"{header}\n0,2,1.57\n100,2,1.57\n")
    with pytest.raises(qcns.InputError, match=message):
        read_waveforms(tmp_path / "w.csv")
