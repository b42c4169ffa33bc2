"""Plots of spectra: beside each other, beside an analyser's trace, and as upper limits."""

import numpy as np
import pytest

import qcns
from tests.readers.case_files import CASES, PROBES
from tests.studies.common import reconstruct


def test_spectra_are_compared_with_each_other_and_with_an_analyser(qcns_command):
    found = reconstruct(PROBES, CASES / "counts/good.csv")
    table = {
        "model": "table",
        "file": CASES / "noise/am_noise.csv",
        "frequency_unit": "Hz",
        "convention": "dBc/Hz",
    }
    for convention, level in (("dBc/Hz", -100), ("one-sided", 2e-10)):
        figure = qcns.plot({"_$a": found, "analyser": table}, convention=convention)
        assert {text.get_text() for text in figure.legends[0].texts} == {"analyser", r" _\$a"}
        assert np.nanmedian(figure.axes[0].lines[-1].get_ydata()) == pytest.approx(level, rel=1e-6)
    found.to_netcdf("s.nc")
    line = f"plot s.nc --table {table['file']} frequency_unit=Hz convention=dBc/Hz --out c.pdf"
    assert qcns_command(line)[0] == 0


def test_a_spectrum_of_no_noise_is_drawn_as_upper_limits():
    table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=8)
    found = reconstruct(table, qcns.simulate(table, amplitude_noise=[], shots=1000, realizations=4))
    panel = qcns.plot(found).axes[0]
    assert [line.get_label() for line in panel.lines] == ["95% upper limit"]
    assert "10^{0}" not in panel.get_ylabel()
