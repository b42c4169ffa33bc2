"""Spectra and fits from decay curves, against closed forms and other code."""

import json

import filter_functions
import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from benchmarks.peers import SIGMA_X, SIGMA_Z
from tests.studies import curve_studies as studies
from tests.studies.curve_studies import PULSES, curves, gaussian, humped, verdict
from tests.studies.studies import reconstruct

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
SEQUENCES = qcns.sequences(pulses=[[0], [1], [2], [7], [64]], duration_s=[1e-6, 1e-5, 7e-5])
TIME, COUNT = SEQUENCES.duration.values, SEQUENCES.pulses.values


def overlaps(*noise, sequences=SEQUENCES):
    return qcns.simulate(sequences, dephasing_noise=list(noise)).dephasing_overlap.values


def test_white_noise_gives_the_same_decay_for_any_pulses():
    white = {"model": "flat", "level_per_hz": 3000, "cutoff_mhz": 1e6}
    np.testing.assert_allclose(overlaps(white), 3000 * TIME, rtol=1e-3)
    found = qcns.simulate(SEQUENCES, dephasing_noise=[white], qubit={"t1_us": 50})
    np.testing.assert_allclose(found.coherence, np.exp(-6000 * TIME - TIME / 1e-4), rtol=1e-3)


def test_quasi_static_noise_gives_a_gaussian_ramsey_curve_and_no_other():
    found = overlaps({"model": "flat", "level_per_hz": 1e8, "cutoff_mhz": 1e-6})
    np.testing.assert_allclose(found, 2e8 * TIME**2 * (COUNT == 0), rtol=1e-4, atol=2e-7)


def test_ornstein_uhlenbeck_noise_matches_its_correlation_function():
    """⟨(∫ y β dt)²⟩ for C = σ² e^(−|t|/τ), as a double sum over the jumps of y."""
    variance, tau, expected = 1e10, 3e-6, []
    for pulses, duration in zip(COUNT, TIME, strict=True):
        times = np.concatenate([[0], (np.arange(pulses) + 0.5) / max(pulses, 1), [1]]) * duration
        jumps = np.diff((-1.0) ** np.arange(pulses + 1), prepend=0, append=0)
        lag = abs(np.subtract.outer(times, times)) / tau
        expected.append(-variance * tau**2 * jumps @ (lag + np.expm1(-lag)) @ jumps)
    noise = {
        "model": "lorentzian",
        "center_mhz": 0,
        "width_mhz": 1e-6 / (np.pi * tau),
        "cutoff_mhz": 1e6,
    }
    np.testing.assert_allclose(
        overlaps(noise | {"level_per_hz": 2 * variance * tau}), expected, rtol=2e-3
    )


@pytest.mark.parametrize("pulses", [1, 2, 5])
def test_pulses_of_some_length_match_filter_functions(pulses):
    duration, length, hertz = 1e-5, 4e-7, np.geomspace(1e3, 3e7, 300)
    wait = (duration / pulses - length) / 2
    rates, steps = np.tile([0, np.pi / length, 0], pulses), np.tile([wait, length, wait], pulses)
    pulse = filter_functions.PulseSequence(
        [[SIGMA_X / 2, rates]], [[SIGMA_Z, np.ones(len(steps))]], steps
    )
    expected = pulse.get_filter_function(2 * np.pi * hertz)[0, 0].real / 2
    sequence = qcns.sequences(pulses=pulses, duration_s=duration, pulse_ns=400)
    found = qcns.filter_functions(sequence, frequency_hz=hertz).dephasing_filter[0]
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9 * expected.max())


def test_a_gaussian_line_has_its_width_and_its_variance():
    line = {
        "model": "gaussian",
        "level_per_hz": 1e4,
        "center_mhz": 0.4,
        "width_mhz": 0.1,
        "cutoff_mhz": 9,
    }
    expected = [
        studies.overlap(lambda f: 1e4 * gaussian(f, 4e5, 1e5), *x)
        for x in zip(COUNT, TIME, strict=True)
    ]
    np.testing.assert_allclose(overlaps(line), expected, rtol=5e-3, atol=1e-6)


def test_a_slope_with_a_floor_and_a_hump_is_recovered():
    clear, error = studies.hump_study(2)
    assert clear >= 10
    assert error < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("kind", studies.KINDS)
def test_unflagged_bins_are_right_for_any_shape(kind):
    clear, missed = studies.shape_study(kind, 40)
    assert clear > 100
    assert missed <= 0.01 * clear


def test_curves_that_have_decayed_to_nothing_add_no_bias(rng):
    def level(hertz):
        return 0 * hertz + 5000

    runs = (
        curves(level, [1, 4, 16], lambda _: np.geomspace(2e-5, 2e-3, 30), 300, rng)
        for _ in range(12)
    )
    tables = [
        x.assign(coherence=2 * x.pop("survived") / x.pop("shots") - 1, stderr=300**-0.5)
        for x in runs
    ]
    assert (pd.concat(tables).coherence < 0).mean() > 0.15
    start = [{"model": "flat", "cutoff_mhz": 1e3}]
    fits = xarray.concat(
        [qcns.fit("cpmg", x, dephasing_noise=start, t1_us=1e9).value for x in tables], "run"
    )
    assert fits.mean() == pytest.approx(5000, rel=0.02)


@pytest.mark.parametrize("known", ["stated", "references", "nothing", "no errors", "ramsey"])
def test_t1_and_readout_error_are_divided_out_or_allowed_for(known, rng):
    table = curves(humped, PULSES, 24, 20_000, rng, t1=3e-4, misread=(0.06, 0.1))
    stated = {"t1_us": 300, "survived_as_lost": 0.06, "lost_as_survived": 0.1}
    if known == "references":
        rows = {
            "pulses": 0,
            "duration_s": 0,
            "shots": 10**6,
            "survived": [940_000, 900_000],
            "sign": ["+", "-"],
        }
        table, stated = pd.concat([table.assign(sign="+"), pd.DataFrame(rows)]), {"t1_us": 300}
    elif known == "no errors":
        table = table.assign(probability=table.pop("survived") / table.pop("shots"))
    elif known == "ramsey":
        time = np.linspace(1e-6, 2e-5, 20)
        decay = 2 * np.array([studies.overlap(humped, 0, t) for t in time]) + time / 6e-4
        fringes = 0.1 + 0.84 * (1 + np.cos(1e6 * time) * np.exp(-decay - (time / 1e-5) ** 2)) / 2
        rows = {
            "pulses": 0,
            "duration_s": time,
            "shots": 20_000,
            "survived": rng.binomial(20_000, fringes),
        }
        table = pd.concat([table, pd.DataFrame(rows)])
    found = reconstruct("cpmg", table, **{} if known == "nothing" else stated)
    clear, missed, errors = verdict(found, humped)
    assert (clear >= 8, missed) == (True, 0)
    assert known == "nothing" or np.median(errors) < 0.05
    assert ("T1 is not known" in found.diagnosis.item()) == (known == "nothing")
    assert np.isfinite(found.fringe_frequency).sum() == (known == "ramsey")
    assert "constrain the dephasing from" in found.band.item()


@pytest.mark.parametrize(("share", "offset"), [(0.01, 1.01), (0.025, 0.99), (0.05, 1.01)])
def test_a_carbon_13_line_is_flagged_and_then_resolved_by_the_fit(share, offset, rng):
    centre, width, variance = 4.3e5, share * 4.3e5, 4e9
    height = variance / (2 * width * np.sqrt(np.pi / np.log(16)))

    def level(hertz):
        return 1500 + height * gaussian(hertz, centre, width)

    def durations(pulses):
        return pulses / (2 * centre) * np.linspace(0.6, 1.4, 50)

    table = curves(level, [1, 2, 4, 8, 16, 32, 48], durations, 2500, rng)
    spectrum = reconstruct("cpmg", table, t1_us=1e9, readout_error={})
    assert spectrum.dephasing_bin_flags[np.searchsorted(spectrum.edge, centre) - 1]
    assert verdict(spectrum, level)[1] == 0
    start = [
        {"model": "flat", "level_per_hz": 1e4, "cutoff_mhz": 100},
        {"model": "gaussian", "center_mhz": 0.43 * offset, "width_mhz": 0.015, "cutoff_mhz": 100},
    ]
    fit = qcns.fit("cpmg", table, dephasing_noise=start, t1_us=1e9, readout_error={})
    for key, truth, tolerance in (("center_mhz", 0.43, 1e-3), ("variance", variance, 0.15)):
        found = fit.sel(parameter=f"dephasing_noise[1].{key}")
        assert abs(found.value - truth) < min(tolerance * truth, 4 * found.stderr)
    assert "the model fits" in fit.verdict.item()


def test_with_no_start_the_fit_of_curves_proposes_what_is_there(rng):
    def level(hertz):
        return 2e4 * (1e4 / np.maximum(hertz, 10)) ** 0.9 + 600

    fit = qcns.fit("cpmg", curves(level, PULSES, 24, 20_000, rng), t1_us=1e9, readout_error={})
    floor, slope = json.loads(fit.dephasing_noise.item())
    assert (floor["level_per_hz"], slope["exponent"]) == pytest.approx((600, 0.9), rel=0.05)


def test_spin_locks_are_fitted_with_a_dephasing_noise_list():
    grid = {"samples": 500, "dt_ns": 20, "frequencies": 12}
    both, noise = (
        [qcns.probes(x, **grid) for x in ("flat_top", "spin_lock")],
        [{"model": "flat", "level_per_hz": 2000, "cutoff_mhz": 3}],
    )
    counts = qcns.simulate(
        both, dephasing_noise=noise, t2_us="measured", shots=10**6, realizations=2048
    )
    amplitude = [{"model": "flat", "level_per_hz": 1e-10, "cutoff_mhz": 2}]
    fit = qcns.fit(both, counts, amplitude_noise=amplitude, dephasing_noise=noise)
    np.testing.assert_allclose(fit.value, [1.04e-11, 2000], rtol=0.05)
