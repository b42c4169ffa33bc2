"""The corrected estimator, on counts from a master equation that shares no code with qcns."""

import functools

import numpy as np
import pytest

import qcns
from tests import studies
from tests.studies.common import ALPHA, reconstruct
from tests.studies.oracle import Device, counted, read_sheet

GRID = {"samples": 1000, "dt_ns": 20, "frequencies": 40, "max_rabi_mhz": 5}
# For each kind of qubit: its probes, the anharmonicity of their quadrature, and the qubit
DEVICES = {
    "transmon": (GRID, -200, Device(5e-11, 20e-6, 30e-6, 1e5, 500, ALPHA, (0.04, 0.1), 0.01)),
    "ion": (
        {"samples": 1000, "dt_ns": 2000, "frequencies": 40, "max_rabi_mhz": 0.05},
        None,
        Device(5e-9, 30, 0.05, 500, 0.1, misread=(0.002, 0.004), preparation_error=0.001),
    ),
    "spin": (
        GRID,
        None,
        Device(5e-11, 2e-3, 4e-6, 1e5, 300, misread=(0.05, 0.06), preparation_error=0.02),
    ),
}


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    @functools.cache
    def experiment(name, family="flat_top"):
        """The played table, its sheet with references, each row's chance, and the qubit."""
        (grid, anharmonicity, device), folder = DEVICES[name], tmp_path_factory.mktemp(name)
        table = studies.transmon_export(qcns.probes(family, **grid), folder, anharmonicity)
        sheet = read_sheet(folder)
        return table, sheet, device.probabilities(table, sheet), device

    return experiment


def corrected(table, counts, **stated):
    return reconstruct(table, counts, **stated).sel(estimator="corrected")


@pytest.mark.parametrize("name", DEVICES)
def test_a_million_shots_give_the_spectrum_and_the_qubit(experiment, rng, name):
    table, sheet, chances, device = experiment(name)
    found = corrected(table, counted(sheet, chances, 10**6, rng))
    assert np.median(abs(found.psd / device.level - 1)) < 0.02
    assert (found.bin_flags == 0).mean() > 0.9
    spam = device.misread[0] + device.preparation_error * (1 - sum(device.misread))
    assert found.qubit_survived_as_lost == pytest.approx(spam, abs=1e-3)
    assert 1 / found.qubit_t1 == pytest.approx(1 / device.t1, abs=3e-3 / float(table.time[-1]))
    # The spin's coherence is gone before it shows a fringe, and the ion's outlasts the delays.
    assert found.qubit_detuning == pytest.approx(device.detuning * (name != "spin"), rel=0.05)
    assert name == "ion" or found.qubit_t2 == pytest.approx(device.t2_star, rel=0.15)


@pytest.mark.parametrize("name", DEVICES)
def test_one_sigma_intervals_cover_at_ten_thousand_shots(experiment, name):
    assert 0.63 < studies.coverage(*experiment(name), runs=50) < 0.73


def test_stated_values_stand_in_for_the_references(experiment, rng):
    table, sheet, _, _ = experiment("transmon")
    device = Device(5e-11, 40e-6, 30e-6, 1e5, anharmonicity=ALPHA, misread=(0.04, 0.1))
    sheet = sheet[(sheet.probe != "idle") & (sheet.sign == "+")]
    counts = counted(sheet, device.probabilities(table, sheet), 10**6, rng)
    found = corrected(table, counts, t1_us=40, survived_as_lost=0.04, lost_as_survived=0.1)
    assert np.median(abs(found.psd / device.level - 1)) < 0.02
    assert (found.bin_flags == 0).mean() > 0.9
    with pytest.warns(qcns.InputWarning) as warned:
        blind = qcns.reconstruct(table, counts).sel(estimator="corrected")
    assert np.median(blind.psd / device.level) > 1.5
    assert blind.bin_flags.all()
    assert any("--references" in str(warning.message) for warning in warned)


def test_the_error_of_the_references_is_in_the_error_bars(experiment, rng):
    table, sheet, chances, _ = experiment("transmon")
    few = np.where(sheet.probe == "idle", 1000, 10**6)
    well, poorly = (corrected(table, counted(sheet, chances, shots, rng)) for shots in (10**6, few))
    assert (poorly.psd_stderr / well.psd_stderr).median() > 5
    assert poorly.psd_correlation.median() > 0.9


def test_unequal_times_along_y_and_z_are_allowed_for(experiment):
    """First-root probes at T1 = T/2 would read up to 9% low."""
    table, sheet, _, _ = experiment("spin", "calibrated")
    device = Device(2e-11, t1=10e-6)
    found = corrected(
        table, sheet.assign(probability=device.probabilities(table, sheet), stderr=1e-5)
    )
    np.testing.assert_allclose(found.psd[:34], device.level, rtol=0.025)


@pytest.mark.slow
def test_no_unflagged_bin_is_wrong_on_qubits_of_the_master_equation():
    for estimator in ("log_ratio", "corrected"):
        _, clear, missed = studies.pooled(studies.oracle_study(40), estimator)
        assert clear > 30
        assert missed <= 0.01 * clear


@pytest.mark.slow
def test_no_unflagged_bin_is_wrong_on_many_random_qubits():
    totals = studies.qubit_study(250)
    for label in (*studies.FAMILIES, "references", "stated", "nothing"):
        for estimator in ("log_ratio", "corrected"):
            _, clear, missed = studies.pooled(totals, label, estimator)
            assert clear > 100
            assert missed <= 0.01 * clear, (label, estimator)
    assert studies.pooled(totals, "z alone")[2] == 0


@pytest.mark.parametrize("family", ["flat_top", "calibrated", "dephasing_robust"])
def test_a_good_qubit_needs_no_references(family):
    good = {"qubit": {"t1_us": 5000}, "t2_us": 200, "detuning_rad_per_us": 0.02}
    table, noise = studies.probes(family), [studies.flat(1e-10)]
    counts = qcns.simulate(table, amplitude_noise=noise, shots=10**6, realizations=64, **good)
    assert (reconstruct(table, studies.plus_rows(counts)).bin_flags[1:] == 0).mean() > 0.9


@pytest.mark.parametrize(("detuning", "limit"), [(0.19, 0.005), (0.5, 0.015)])
@pytest.mark.slow
def test_flat_tops_withstand_detuning_on_the_papers_grid(detuning, limit):
    table = qcns.probes("flat_top")
    assert abs(table.rabi_rate).max() <= 2e6 * np.pi * 5
    assert (
        max(qcns.dephasing_filter(rate, 1e-8, 0) for rate in table.rabi_rate.values) < 1e-20 * 1e-8
    )
    found = reconstruct(table, qcns.simulate(table, detuning_rad_per_us=detuning, realizations=512))
    assert abs(found.psd.sel(estimator="log_ratio") / found.true_psd - 1)[:195].max() < limit
