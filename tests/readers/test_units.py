"""No unit is dropped or guessed in silence, and neither is a row."""

from pathlib import Path

import numpy as np
import pandas as pd
import pint
import pytest
import xarray

import qcns
from tests.studies.common import reconstruct

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
UNITS, QUANTITY = Path(__file__).parents[1] / "cases/units", pint.UnitRegistry().Quantity
WHITE = [{"model": "flat", "level_per_hz": 1e-11, "cutoff_mhz": 100}]


@pytest.fixture(scope="module")
def clean():
    return reconstruct("cpmg", UNITS / "clean_curves.csv", t1_us=400)


def assert_clean(counts, clean):
    found = reconstruct("cpmg", counts, t1_us=400)
    xarray.testing.assert_allclose(found.dephasing_psd, clean.dephasing_psd, rtol=1e-4)


@pytest.mark.parametrize(
    "name",
    [
        "title_time_in_ms.csv",
        "unit_column.csv",
        "global_time_units.nc",
        "pi_pulse_comment.csv",
        "pi_pulse_comment_refused.csv",
        "settings_line_pulses.csv",
        "origin_units_row.csv",
        "notes_sheet.xlsx",
        "duration_us.nc",
    ],
)
def test_a_unit_counts_wherever_it_is_stated(name, clean):
    assert_clean(UNITS / name, clean)


def test_what_cannot_be_clean_is_named(clean):
    assert reconstruct("cpmg", UNITS / "title_time_in_us.csv").edge[0] == pytest.approx(1e5)
    found = reconstruct("cpmg", UNITS / "nan_coherence.csv", t1_us=400)
    assert "2 of the 60 rows are empty" in found.diagnosis.item()
    assert (abs(found.dephasing_psd - clean.dephasing_psd) < clean.dephasing_psd_stderr).all()
    assert (
        "in percent"
        in reconstruct("cpmg", UNITS / "percent_stderr_unlabelled.csv").diagnosis.item()
    )


@pytest.mark.parametrize(
    ("title", "said"),
    [
        ("Drive time in ns", "may or may not"),
        ("Readout time (ns): 400", "has no unit"),
        ("", "has no unit"),
    ],
)
def test_a_time_with_no_clear_unit_is_asked_about(title, said, tmp_path):
    text = (UNITS / "clean_curves.csv").read_text().replace("duration_us", "duration")
    (tmp_path / "c.csv").write_text(f"{title}\n{text}")
    with pytest.raises(qcns.InputError, match=said):
        reconstruct("cpmg", tmp_path / "c.csv")


@pytest.mark.parametrize("sign", ["", "%"])
@pytest.mark.parametrize(
    "headers", [("coherence_pct", "stderr (percent)"), ("coherence (%)", "err_pct")]
)
def test_a_percentage_is_divided_once(headers, sign, clean):
    table = pd.read_csv(UNITS / "clean_curves.csv")
    for old, new in zip(("coherence", "stderr"), headers, strict=True):
        table[new] = [f"{100 * x:.4f}{sign}" for x in table.pop(old)]
    assert_clean(table, clean)


def test_percent_in_the_headers_of_a_wide_table():
    probes = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=6)
    survival = qcns.simulate(probes, realizations=64).survival.to_pandas()
    shares = survival.assign(x_err=1e-4, y_err=1e-4, z_err=1e-4)
    percent = shares.assign(**{f"{x}_err (%)": 0.01 for x in "xyz"}).drop(
        columns=["x_err", "y_err", "z_err"]
    )
    found, expected = (reconstruct(probes, x).psd_stderr for x in (percent, shares))
    xarray.testing.assert_allclose(found, expected, atol=0)


@pytest.mark.parametrize("first", ["100,NaN", "100,", "100,---", "1OO,-90.5"])
def test_a_bad_first_row_of_a_noise_table_is_refused(first, tmp_path):
    lines = (UNITS / "noise_clean.csv").read_text().splitlines()
    (tmp_path / "n.csv").write_text("\n".join([lines[0], first, *lines[2:]]))
    table = {"model": "table", "file": tmp_path / "n.csv", "frequency_unit": "Hz"}
    with pytest.raises(qcns.InputError, match="row 2"):
        qcns.gate_error([table | {"convention": "dBc/Hz"}], [1e3], 3e-3)


@pytest.mark.parametrize(
    "rate",
    [
        xarray.DataArray([5e5], dims="time", attrs={"units": "Hz"}),
        QUANTITY([0.5], "MHz"),
        [QUANTITY(np.pi, "rad/us")],
    ],
)
def test_a_pulse_with_a_unit_is_converted(rate):
    found, expected = (
        qcns.gate_error(WHITE, rate, QUANTITY(1, "us")),
        qcns.gate_error(WHITE, [np.pi * 1e6], 1e-6),
    )
    assert found.infidelity.item() == pytest.approx(expected.infidelity.item())
    with pytest.raises(qcns.InputError, match="carries the unit"):
        qcns.amplitude_filter(rate, 1e-6, 0)


def test_other_arguments_with_units_are_converted_or_refused(clean):
    sequence = qcns.sequences("echo", duration_s=xarray.DataArray([20.0], attrs={"units": "us"}))
    assert sequence.duration.item() == pytest.approx(2e-5)
    filters = qcns.filter_functions(sequence, frequency_hz=QUANTITY([50.0], "kHz"))
    assert filters.frequency.item() == pytest.approx(5e4)
    again = reconstruct("cpmg", UNITS / "clean_curves.csv", t1_us=clean.qubit_t1)
    assert again.qubit_t1.item() == pytest.approx(4e-4)
    scaled = clean.assign(dephasing_psd=(clean.dephasing_psd / 1e3).assign_attrs(units="rad^2/ms"))
    with pytest.raises(qcns.InputError, match="is in rad\\^2/ms"):
        qcns.gate_error(scaled, [1e6], 1e-6)
