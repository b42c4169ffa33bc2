"""Noise models that are fitted to the probes' counts, from a rough start or from none."""

import json

import pytest

import qcns
from tests import studies
from tests.studies.known_spectra import FLOOR, LINE, SLOPE

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


@pytest.mark.parametrize("runs", [4, pytest.param(150, marks=pytest.mark.slow)])
def test_a_fit_from_a_rough_start_finds_the_exponent_and_the_line(runs):
    errors, pulls = studies.fit_study(runs)
    assert abs(errors[:, 2]).max() < 0.05
    assert abs(errors[:, 4]).max() < 0.1 * studies.FIT_BIN_MHZ
    assert runs < 100 or 0.63 < (abs(pulls) < 1).mean() < 0.73


def test_with_no_start_the_fit_proposes_what_is_there(rng):
    table = studies.fit_probes()
    noise = [
        FLOOR,
        SLOPE,
        LINE,
        LINE | {"center_mhz": 1.513, "width_mhz": 1e-3, "level_per_hz": 1e-9},
    ]
    fit = qcns.fit(table, studies.exact_counts(table, noise, 10**6, rng))
    found = json.loads(fit.amplitude_noise.item())
    assert [part["model"] for part in found] == ["flat", "power_law", "lorentzian", "lorentzian"]
    assert found[1]["exponent"] == pytest.approx(SLOPE["exponent"], abs=0.1)
    assert sorted(part["center_mhz"] for part in found[2:]) == pytest.approx(
        [LINE["center_mhz"], 1.513], abs=0.005
    )
    assert "the model fits" in fit.verdict.item()
    assert qcns.simulate(table, amplitude_noise=fit, realizations=4).sizes["probe"] == 40


@pytest.mark.parametrize("runs", [8, pytest.param(200, marks=pytest.mark.slow)])
def test_a_flat_spectrum_gets_no_invented_line(runs):
    assert studies.invented_lines(runs) < 0.05 * runs


def test_what_the_data_do_not_fix_is_said_and_so_is_a_poor_fit(rng):
    table = studies.fit_probes()
    flat = studies.exact_counts(table, [FLOOR], 10**6, rng)
    with pytest.warns(qcns.InputWarning, match=r"do not fix .*\[1\].center_mhz"):
        fit = qcns.fit(table, flat, amplitude_noise=[FLOOR, LINE])
    assert list(fit.determined.values) == [1, 0, 0, 0, 0]
    assert not qcns.fit(table, flat, amplitude_noise=[FLOOR, FLOOR]).determined.any()
    with pytest.warns(qcns.InputWarning, match="a poor fit"):
        qcns.fit(
            table, studies.exact_counts(table, [FLOOR, LINE], 10**6, rng), amplitude_noise=[FLOOR]
        )
