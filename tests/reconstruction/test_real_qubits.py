"""The corrected estimator, on counts from a master equation that shares no code with qcns."""

import functools

import numpy as np
import pytest
import qutip
from scipy.linalg import expm

import qcns
from qcns.qubit import Qubit
from qcns.simulation.bloch import BlochPropagator
from tests.studies import studies
from tests.studies.oracle import Device, counted, ordered_product, read_sheet
from tests.studies.studies import reconstruct

ALPHA = -2e6 * np.pi * 200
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


def master_equation(rate, quadrature, dt, detuning, t1, levels):
    """P of +x, +y, +z, −x, −y and −z by QuTiP. Two levels get the Stark shift of a third."""
    lower, edges = qutip.destroy(levels), np.arange(len(rate) + 1.0)
    z = qutip.qdiags([1, -1, -3][:levels], 0)
    terms = [
        ((lower + lower.dag()) / 2, rate),
        (-0.5j * (lower - lower.dag()), quadrature),
        (z, detuning + 0 * rate),
    ]
    terms += [
        (qutip.fock_dm(3, 2), ALPHA + 0 * rate) if levels == 3 else (z, rate**2 / (4 * ALPHA))
    ]
    hamiltonian = qutip.QobjEvo([[o, np.append(c * dt, 0)] for o, c in terms], tlist=edges, order=0)
    options = {"atol": 1e-10, "rtol": 1e-9, "nsteps": 10**7, "max_step": 0.5}
    amplitudes = [(1, 1), (1, 1j), (1, 0), (1, -1), (1, -1j), (0, 1)]
    states = [qutip.Qobj([*pair, 0][:levels]).unit().proj() for pair in amplitudes]
    decay = [np.sqrt(dt / t1) * lower]
    runs = (
        qutip.mesolve(hamiltonian, x, edges[[0, -1]], decay, e_ops=[x], options=options)
        for x in states
    )
    return [run.expect[0][-1].real for run in runs]


@pytest.mark.parametrize(("levels", "tolerance"), [(2, 5e-5), (3, 2e-3)])
@pytest.mark.parametrize("anharmonicity", [None, -200])
def test_the_loop_with_decay_solves_the_master_equation(rng, levels, tolerance, anharmonicity):
    table = qcns.probes(
        "calibrated", samples=300, dt_ns=7, frequencies=3, anharmonicity_mhz=anharmonicity
    )
    rate, quadrature = table.rabi_rate.values, table.get("quadrature", 0 * table.rabi_rate).values
    noise = np.convolve(rng.normal(0, 0.01, 319), np.hanning(20), "valid")
    beta_omega, beta_z = noise[:, None].repeat(64, 1), np.full((300, 64), -3e5)
    found = BlochPropagator(rate, quadrature, 7e-9, Qubit(3e-6, ALPHA, 0.02)).survival(
        beta_omega, beta_z
    )
    gain = 1.02 * (1 + noise)
    expected = master_equation(rate[1] * gain, quadrature[1] * gain, 7e-9, -3e5, 3e-6, levels)
    np.testing.assert_allclose(found[:, 1, 63], expected, atol=tolerance)


@pytest.mark.parametrize("angle", [0.1, 3, 40])
def test_without_decay_the_two_loops_agree_at_any_step_angle(rng, angle):
    rate, (beta_omega, beta_z) = (
        rng.uniform(-angle, angle, (2, 150)),
        rng.normal(0, 0.05, (2, 150, 64)),
    )
    found = BlochPropagator(rate, None, 1, Qubit()).survival(beta_omega, beta_z)
    np.testing.assert_allclose(
        found[2], abs(qcns.propagate(rate, 1, beta_omega, beta_z)[..., 0, 0]) ** 2, atol=1e-7
    )


def test_simulated_rows_match_the_master_equation():
    """With noise up to the Nyquist frequency, which is as good as white."""
    table, device = (
        studies.probes("flat_top"),
        Device(1e-10, 15e-6, detuning=-2e5, anharmonicity=ALPHA),
    )
    qubit = {"t1_us": 15, "anharmonicity_mhz": -200}
    found = qcns.simulate(
        table, amplitude_noise=[studies.flat(1e-10, 25)], qubit=qubit, detuning_rad_per_us=-0.2
    )
    maps = np.array(list(device.probe_maps(table).values()))
    diagonal, drift = np.einsum("pii->pi", maps)[:, :3], maps[:, :3, 3]
    np.testing.assert_allclose(found.survival, (1 + diagonal + drift) / 2, atol=3e-3)
    np.testing.assert_allclose(found.minus_survival, (1 + diagonal - drift) / 2, atol=3e-3)
    idle = found[["idle_axis", "idle_sign", "idle_delay"]].to_dataframe()
    sheet = idle.assign(
        probe="idle",
        axis=idle.idle_axis,
        sign=np.where(idle.idle_sign > 0, "+", "-"),
        delay_s=idle.idle_delay,
    )
    np.testing.assert_allclose(
        found.idle_survival, device.probabilities(table.isel(probe=[0]), sheet), atol=1e-9
    )


def three_level_survival(table):
    """P₁ of each probe with no noise, from the steps' exact exponentials."""
    lower, dt = np.diag(np.sqrt([1, 2]), 1), float(table.time[1])
    drive = table.rabi_rate.values - 1j * table.get("quadrature", 0 * table.rabi_rate).values
    upper = drive[..., None, None] * lower / 2
    steps = expm(-1j * dt * (upper + upper.conj().swapaxes(-1, -2) + np.diag([0, 0, ALPHA])))
    return abs(ordered_product(steps)[:, :2, :2].sum(axis=(1, 2)) / 2) ** 2


@pytest.mark.parametrize(
    ("family", "rate"), [("flat_top", None), ("calibrated", 3e8), ("spin_lock", None)]
)
def test_the_quadrature_restores_a_transmons_probes(family, rate):
    table = qcns.probes(family, samples=5000, frequencies=100).isel(probe=[0, 10, 65, 99])
    assert (
        three_level_survival(qcns.export(table, sample_rate_hz=rate, anharmonicity_mhz=-200)).min()
        > 0.999
    )
    assert family != "calibrated" or three_level_survival(table).min() < 0.7


def test_a_rate_whose_image_drives_the_third_level_is_named():
    table = qcns.probes("flat_top", samples=2000, frequencies=40)
    with pytest.warns(qcns.InputWarning, match="no multiple near the anharmonicity"):
        qcns.export(table, sample_rate_hz=1e8, anharmonicity_mhz=-200)
