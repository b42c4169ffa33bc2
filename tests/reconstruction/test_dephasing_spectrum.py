"""The amplitude and dephasing spectra from one run of flat-top probes and spin locks."""

import numpy as np
import pytest

import qcns
from tests import studies
from tests.studies.common import reconstruct
from tests.studies.oracle import Device, counted, read_sheet

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def test_one_run_gives_both_spectra_by_the_master_equation(both_families, tmp_path, rng):
    table = qcns.export(both_families, tmp_path, references=True)
    assert list(table.probe.values) == list(range(1, 81))
    device = Device(5e-11, t1=50e-6, detuning=2e4, white_dephasing=3000, misread=(0.03, 0.05))
    sheet = read_sheet(tmp_path)
    found = reconstruct(table, counted(sheet, device.probabilities(table, sheet), 10**6, rng))
    assert np.median(abs(found.psd.sel(estimator="corrected") / device.level - 1)) < 0.02
    assert np.median(abs(found.dephasing_psd / 3000 - 1)) < 0.05
    assert (found.dephasing_bin_flags == 0).mean() > 0.85
    assert "Dephasing noise" in qcns.plot(found).axes[1].get_title("left")


@pytest.mark.parametrize(("t2_us", "detuning"), [(8, 0), (15, 0.1)])
def test_one_run_gives_both_spectra_under_one_over_f_dephasing(both_families, t2_us, detuning):
    case = {
        "t2_us": t2_us,
        "detuning_rad_per_us": detuning,
        "qubit": {"t1_us": 100},
        "shots": 10**6,
    }
    counts = qcns.simulate(
        both_families, amplitude_noise=[studies.flat(5e-11)], realizations=4096, **case
    )
    found = reconstruct(both_families, counts)
    error = abs(found.dephasing_psd - found.true_dephasing_psd)
    assert found.median_error.sel(estimator="corrected") < 0.02
    assert np.median(error / found.true_dephasing_psd) < 0.05
    allowed = np.maximum(
        3 * np.hypot(found.dephasing_psd_stderr, found.dephasing_psd_systematic),
        0.05 * found.true_dephasing_psd,
    )
    assert ((error < allowed) | (found.dephasing_bin_flags > 0)).all()
    assert (found.dephasing_bin_flags == 0).mean() > 0.6
