"""Models of dephasing noise that are fitted to decay curves and to spin locks."""

import json

import numpy as np
import pytest

import qcns
from tests.studies.common import reconstruct
from tests.studies.curve_studies import PULSES, curves, gaussian, verdict

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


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
