"""Spectra from decay curves, against closed forms."""

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from tests.filters.sequences import COUNT, TIME, overlaps
from tests.studies import curve_studies as studies
from tests.studies.common import reconstruct
from tests.studies.curve_studies import PULSES, curves, gaussian, humped, verdict

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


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
