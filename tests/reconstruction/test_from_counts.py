"""Spectra from a user's files of counts, through the command."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray

import qcns
from qcns.datasets.spectrum import Spectrum
from tests.released.test_version_2 import V2
from tests.studies.common import reconstruct

LEVEL = 1e-10
COMMAND = "reconstruct --waveforms table.nc --measurements counts.csv --out spectrum.nc"


def write_counts(rates, axes="xyz", cutoff=2.05e6, misread=(0, 0), shots=10**9):
    """Exact counts for white noise up to `cutoff` Hz, from a plain quadrature of each filter."""
    frequency = np.linspace(0, cutoff, 4001)
    lines = ["probe,axis,shots,survived" if shots else "probe,axis,probability"]
    for probe, rate in enumerate(rates, 1):
        overlap = (
            2
            * LEVEL
            * np.trapezoid(qcns.amplitude_filter(rate, 2e-8, 2 * np.pi * frequency), frequency)
        )
        for axis in axes:
            survival = 1 if axis == "x" else (1 + np.exp(-2 * overlap)) / 2
            read = survival * (1 - misread[0]) + (1 - survival) * misread[1]
            lines.append(
                f"{probe},{axis}," + (f"{shots},{round(read * shots)}" if shots else f"{read}")
            )
    Path("counts.csv").write_text("\n".join(lines))


def log_ratio():
    return xarray.load_dataset("spectrum.nc").sel(estimator="log_ratio")


def fit(width=None, highest=None):
    return Spectrum.load(
        reconstruct("table.nc", "counts.csv", bin_width_hz=width, max_frequency_hz=highest)
    )


def test_misread_counts_give_the_true_spectrum_in_every_format(qcns_command, probes):
    write_counts(probes.rabi_rate, misread=(0.04, 0.02))
    code, output = qcns_command(f"{COMMAND} --survived-as-lost 0.04 --lost-as-survived 0.02")
    assert (code, "warning" in output) == (0, False)
    np.testing.assert_allclose(log_ratio().psd, LEVEL, rtol=1e-4)
    table = np.genfromtxt("spectrum.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["log_ratio_psd_stderr_per_hz"], log_ratio().psd_stderr)
    assert Path("spectrum.png").read_bytes().startswith(b"\x89PNG")


def test_one_axis_without_errors_works_and_says_so(qcns_command, probes):
    write_counts(probes.rabi_rate, axes="z", shots=0)
    code, output = qcns_command(COMMAND)
    assert code == 0
    assert "dephasing is not removed" in output
    assert "error bars come from the scatter" in output
    assert "Each ± includes the systematic error" in output
    np.testing.assert_allclose(log_ratio().psd, LEVEL, rtol=1e-4)


@pytest.mark.parametrize(("width", "highest", "bins"), [(None, 1e6, 10), (2.05e6 / 4.5, None, 4)])
def test_chosen_bins(qcns_command, probes, width, highest, bins):
    write_counts(probes.rabi_rate)
    spectrum = fit(width, highest)
    np.testing.assert_allclose(spectrum.frequency, (width or 1e5) * np.arange(1, bins + 1))
    np.testing.assert_allclose(spectrum.psd[1], LEVEL, rtol=1e-3)


def test_more_bins_than_probes_are_flagged(qcns_command, probes):
    write_counts(probes.rabi_rate)
    spectrum = fit(2.5e4)
    assert np.isinf(spectrum.psd_stderr[1]).mean() > 0.9
    assert any("unconstrained" in warning for warning in spectrum.warnings())


def test_square_waves_of_the_users_own(qcns_command):
    time = np.arange(480) * 2e-8
    rates = np.array(
        [2e7 * np.sign(np.sin(2 * np.pi * m * (np.arange(480) + 0.5) / 480)) for m in range(1, 21)]
    )
    xarray.Dataset({"rabi_rate": (("probe", "time"), rates)}, {"time": time}).to_netcdf("table.nc")
    write_counts(rates, cutoff=20.5 / 9.6e-6)
    np.testing.assert_allclose(fit().psd[1, :20], LEVEL, rtol=0.01)


def test_an_error_leaves_earlier_output_and_the_inputs_alone(qcns_command, probes):
    write_counts(probes.rabi_rate)
    assert qcns_command(COMMAND)[0] == 0
    earlier = Path("spectrum.nc").read_bytes()
    Path("counts.csv").write_text("probe,axis,shots,survived\n99,y,10,9\n")
    code, output = qcns_command(COMMAND)
    assert (code, Path("spectrum.nc").read_bytes()) == (1, earlier)
    assert "counts.csv, row 2: probe 99" in output
    assert "would be overwritten" in qcns_command(COMMAND.replace("spectrum.nc", "counts.nc"))[1]


def test_the_provenance_names_every_waveform_file():
    paths = [V2 / f"results/waveforms/{family}.nc" for family in ("flat_top", "spin_lock")]
    spectrum = reconstruct(paths, qcns.simulate(paths, realizations=4))
    named = json.loads(spectrum.attrs["config"])["measurement"]["waveform_files"]
    assert [entry["file"] for entry in named] == ["flat_top.nc", "spin_lock.nc"]
