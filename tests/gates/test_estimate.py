"""The noise above the measured band, and the coherence limit."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from tests.gates.qubits import SQUARE, curve, exponentials, part, reconstruct
from tests.released.test_version_4 import V4
from tests.studies.curve_studies import curves

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
T = SQUARE[1]
T1 = 50e-6
T2 = 40e-6
LIMIT = T / (6 * T1) + T / (3 * T2)


@pytest.fixture(scope="module")
def table():
    return exponentials({"t1": T1, "echo": T2}, np.random.default_rng(0))


@pytest.fixture(scope="module")
def spectrum(table):
    return reconstruct(table)


@pytest.mark.parametrize(("t2", "scatter"), [(10e-6, 0.002), (40e-6, 0.04), (98e-6, 0.01)])
def test_exponential_curves_give_the_limit_though_every_bin_has_a_flag(t2, scatter, rng):
    found = reconstruct(exponentials({"t1": T1, "echo": t2, "ramsey": t2 / 2}, rng, scatter))
    unconstrained = found.assign(dephasing_psd_stderr=found.dephasing_psd_stderr + np.inf)
    for result in (found, unconstrained):
        budget = qcns.budget(result, *SQUARE)
        limit = budget.coherence_limit.item()
        assert limit == pytest.approx(T / (6 * T1) + T / (3 * t2), rel=0.01 + 2 * scatter)
        assert budget.error.item() == pytest.approx(limit, rel=0.02)
        assert budget.contribution.sum().item() == pytest.approx(budget.error.item())


def test_the_error_covers_a_floor_that_ends_at_the_band(spectrum):
    budget = qcns.budget(spectrum, *SQUARE)
    gap = (budget.error - budget.lower_bound.sum()).item()
    assert gap / 2 < budget.error_stderr.item() < gap
    within_band = 2 / 3 * qcns.gate_error(spectrum, *SQUARE).infidelity.item()
    assert part(budget, "dephasing", "lower_bound") == pytest.approx(within_band)


@pytest.mark.parametrize("wander", [0.03, 0.1, 0.3])
def test_the_error_of_a_floor_that_relaxation_hides_is_that_of_t1s_wander(wander, rng):
    table = exponentials({"t1": T1, "echo": 2 * T1}, rng, 0.001)
    budget = qcns.budget(reconstruct(table, t1_wander=wander), *SQUARE)
    stderr = part(budget, "dephasing", "contribution_stderr")
    assert stderr == pytest.approx(wander * T / (6 * T1), rel=0.3)


def test_instant_pulses_keep_a_finite_error_under_the_users_cutoffs():
    fit = xarray.load_dataset(V4 / "fit.nc")
    train = qcns.sequences("cpmg", pulses=8, duration_s=1e-5)
    assert qcns.budget(fit, train).error_stderr == np.inf
    settings = json.loads(fit.attrs["config"])
    settings["measurement"]["fit"] = json.loads(fit.amplitude_noise.item())
    assert qcns.budget(fit.assign_attrs(config=json.dumps(settings)), train).error_stderr < 0.1


def test_a_long_wait_feels_the_floor_below_the_band_too(spectrum):
    wait = T2 / 20
    found = part(qcns.budget(spectrum.sel(frequency=slice(2e4, None)), [0], wait), "dephasing")
    assert found == pytest.approx(wait / 3 * (1 / T2 - 1 / (2 * T1)), rel=0.04)


def test_the_floor_is_only_the_linear_part_of_an_echos_decay(rng):
    """1/f noise gives a Gaussian decay, which costs a short gate little."""
    white_rate = 5e3

    def decay(time):
        return time / (2 * T1) + white_rate * time + (time / 30e-6) ** 2

    echo = curve("echo", decay, 70e-6, rng, 0.001)
    budget = qcns.budget(reconstruct(pd.concat([exponentials({"t1": T1}, rng), echo])), *SQUARE)
    assert part(budget, "dephasing") == pytest.approx(T * white_rate / 3, rel=0.4)
    assert budget.error.item() < 0.6 * budget.coherence_limit.item()


def test_an_echo_with_a_wrong_looking_offset_still_gives_its_own_time(rng):
    """Its points alone would fit a faster decay to a plateau, but its scale is known."""
    echo = curve("echo", lambda time: time / 90e-6, 100e-6, rng, 0.003)
    echo["coherence"] += 0.01 * np.cos(2 * np.pi * echo.duration_s / 100e-6)
    found = reconstruct(pd.concat([exponentials({"t1": T1}, rng), echo]))
    budget = qcns.budget(found, *SQUARE)
    assert 0.9 < budget.error / budget.coherence_limit < 1.02


def test_a_ramsey_curve_gives_the_floor_if_there_is_no_echo(rng):
    ramsey = curve("ramsey", lambda time: time / T2 + (time / 60e-6) ** 2, 100e-6, rng, 0.001)
    found = reconstruct(pd.concat([exponentials({"t1": T1}, rng), ramsey]))
    found = found.assign(dephasing_psd_stderr=found.dephasing_psd_stderr + np.inf)
    budget = qcns.budget(found, *SQUARE)
    assert budget.error.item() == pytest.approx(LIMIT, rel=0.1)
    assert budget.limit_source.item() == "the ramsey curve"


@pytest.mark.parametrize("analyse", [reconstruct, lambda table: qcns.fit(counts=table)])
def test_a_t1_that_only_the_budget_knows_is_not_counted_twice(table, analyse):
    echo_alone = analyse(table[table.sequence == "echo"])
    assert np.isnan(qcns.budget(echo_alone, *SQUARE).coherence_limit)
    budget = qcns.budget(echo_alone, *SQUARE, qubit={"t1_us": T1 * 1e6})
    assert budget.error.item() == pytest.approx(LIMIT, rel=0.03)


def test_a_fit_goes_on_past_its_own_cutoffs_but_not_past_the_users(table):
    proposed = qcns.budget(qcns.fit(counts=table), *SQUARE)
    assert proposed.error.item() == pytest.approx(LIMIT, rel=0.03)
    fit = qcns.fit(counts=table, dephasing_noise=[{"model": "flat", "cutoff_mhz": 2}])
    stated = qcns.budget(fit, *SQUARE)
    assert part(stated, "dephasing") < part(proposed, "dephasing") / 5
    assert stated.extrapolation.sum().item() == pytest.approx(LIMIT, rel=0.03)
    assert LIMIT - stated.error < 2 * stated.error_stderr


def test_the_floor_under_a_spin_baths_knee_is_found(rng):
    """The slower curves see the bath's flat top, and only the fastest sees the floor."""
    floor = 80

    def level(hertz):
        return 1800 / (1 + (hertz / 2500) ** 2) + floor

    table = curves(level, [1, 4, 16, 64], 50, 20_000, rng, t1=1)
    budget = qcns.budget(reconstruct(table, t1_us=1e6), *SQUARE)
    assert part(budget, "dephasing") == pytest.approx(2 / 3 * floor * T, rel=0.15)


def test_an_offset_in_a_curves_own_fit_does_not_move_the_floor(rng):
    echo = curve("echo", lambda time: time / 1e-4 + (time / 3e-5) ** 2, 1.2e-4, rng, 0.002)
    result = reconstruct(echo, t1_us=1e6)
    shifted = result.assign(coherence=result.coherence + 0.02, own_fit=result.own_fit + 0.02)
    plain, moved = (part(qcns.budget(x, *SQUARE), "dephasing") for x in (result, shifted))
    assert moved == pytest.approx(plain)


def test_a_small_component_with_a_lower_cutoff_does_not_count_the_floor_twice(table):
    small = {"model": "one_over_f", "low_cutoff_mhz": 1e-5, "cutoff_mhz": 2}
    fit = qcns.fit(counts=table, dephasing_noise=[{"model": "flat", "cutoff_mhz": 1000}, small])
    budget = qcns.budget(fit, *SQUARE)
    assert budget.extrapolation.sum().item() == pytest.approx(LIMIT, rel=0.05)


def with_bins(result, levels, prefix=""):
    """A stored result with other levels, each good to 3%."""
    psd = result[f"{prefix}psd"] * 0 + levels
    errors = {f"{prefix}psd_stderr": 0.03 * psd, f"{prefix}psd_systematic": 0 * psd}
    return result.assign({f"{prefix}psd": psd, **errors})


@pytest.mark.parametrize("shape", ["falling", "line", "cliff"])
def test_the_top_bins_give_the_floor_of_the_amplitude_noise(shape):
    stored = xarray.load_dataset(V4 / "spectrum.nc")
    share = stored.frequency / stored.frequency.max()
    excess = {"falling": share**-2, "line": 30.0 * (abs(share - 0.6) < 0.1)}
    excess["cliff"] = 10.0 * (share < 0.7)
    budget = qcns.budget(with_bins(stored, 1e-11 * (1 + excess[shape])), *SQUARE)
    beyond = part(budget, "amplitude_noise") - part(budget, "amplitude_noise", "lower_bound")
    of_floor = 2 / 3 * 1e-11 * np.pi**2 / (4 * T) * part(budget, "amplitude_noise", "outside_share")
    assert beyond == pytest.approx(of_floor, rel=0.2)


def with_a_lone_line(spectrum, **variables):
    """The spectrum with a strong, constrained line in its fourth bin from the top."""
    changed = spectrum.copy(deep=True).assign(variables)
    changed.dephasing_psd_stderr[-8:] = np.inf
    changed.dephasing_psd[-4] *= 1e4
    changed.dephasing_psd_stderr[-4] = changed.dephasing_psd[-4] / 10
    changed.dephasing_bin_flags[-4] = 4  # leakage
    return changed


def test_a_lone_line_that_was_not_announced_counts_only_in_the_error(spectrum):
    announced = with_a_lone_line(spectrum, line_frequency=("line", spectrum.frequency.data[[-4]]))
    real = qcns.budget(announced, *SQUARE)
    of_line = part(real, "dephasing", "lower_bound")
    assert of_line > LIMIT
    assert real.error.item() == pytest.approx(LIMIT + of_line, rel=0.02)  # and no wider
    doubtful = qcns.budget(with_a_lone_line(spectrum), *SQUARE)
    assert doubtful.error.item() == pytest.approx(LIMIT, rel=0.03)
    assert doubtful.error_stderr.item() > of_line / 2


def test_the_limit_of_a_stated_white_noise_is_its_error():
    level = (1 / T2 - 1 / (2 * T1)) / 2
    noise = {"dephasing_noise": [{"model": "flat", "level_per_hz": level, "cutoff_mhz": 1e5}]}
    budget = qcns.budget(noise, *SQUARE, qubit={"t1_us": T1 * 1e6})
    assert budget.coherence_limit.item() == pytest.approx(LIMIT, rel=0.002)
    assert budget.error.item() == pytest.approx(LIMIT, rel=0.002)
