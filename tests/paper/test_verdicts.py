"""The split of an error, the verdict "inconclusive", and the tally."""

import dataclasses
import functools

import numpy as np
import pytest

import qcns
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.claims.catalogue import CLAIMS
from qcns.paper.claims.evidence import Evidence
from qcns.paper.claims.firmness import by_replicas, estimate_replicas
from qcns.paper.claims.table import Claim, Finding, judge
from qcns.paper.error_split import Case, split_errors
from qcns.paper.figures.expansion import draw_expansion
from qcns.paper.linear import linear_estimate
from qcns.paper.perturbation import dephasing_terms
from qcns.paper.summary import tally
from qcns.paper.terms import Expansion, expand
from qcns.reconstruction.counted_probes import CountedProbes
from qcns.reconstruction.response import bin_response
from qcns.simulation.scenarios import Scenario
from reference.files import VALUES

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
FLAT = {"model": "flat", "level_per_hz": 3e-11, "cutoff_mhz": 2.6}


@functools.cache
def probes():
    return qcns.probes("dpss", samples=300, dt_ns=40, frequencies=12)


def simulated(scenario, **options):
    named = dataclasses.asdict(Scenario.from_name(scenario))
    options = {"amplitude_noise": [FLAT], "realizations": 256} | named | options
    return Survival.load(qcns.simulate(probes(), **options))


def case_of(scenario, **options):
    waveforms = Waveforms.load(probes())
    survival = simulated(scenario, **options)
    width = 1 / waveforms.duration
    measured = CountedProbes.of(waveforms, survival.probabilities(), width, 12, is_simulated=True)
    response = bin_response(waveforms, width, 12)
    return Case(waveforms, response, survival, measured.spectrum(12, survival))


def split_of(scenario, **options):
    case = case_of(scenario, **options)
    return case, split_errors(["dpss"], [scenario], lambda *_: case)


def test_with_no_dephasing_the_whole_error_is_the_estimators():
    case, split = split_of("detuning_0")
    np.testing.assert_allclose(split.rms_shift, 0, atol=1e-5)
    linear, log_ratio = split.estimator_bias[0, 0]
    assert linear - log_ratio == pytest.approx(-case.simulated.amplitude_overlap.mean(), rel=0.1)
    assert np.isnan(split.false_signal).all()


def test_the_false_signal_of_weak_dephasing_is_the_papers_additive_term():
    case, split = split_of("t2_30")
    noise = NoiseSpectrum.from_settings(case.simulated.settings["dephasing_noise"]).with_t2(30e-6)
    terms = [dephasing_terms(rate, 4e-8, noise) for rate in case.waveforms.rabi_rate]
    expected = np.mean([x.second_order(0) for x in terms]) / case.simulated.amplitude_overlap.mean()
    assert abs(split.false_signal - expected) < 3 * split.false_signal_stderr < expected
    np.testing.assert_allclose(split.estimator_bias + split.dephasing_shift, split.mean_error)


def test_a_qubit_with_no_closed_form_has_errors_but_no_split():
    _, split = split_of("t2_30", qubit={"t1_us": 100})
    assert np.isfinite(split.rms_error).all()
    assert np.isnan(split.estimator_bias).all()
    assert np.isnan(split.false_signal).all()  # which would hold the decay


@pytest.mark.parametrize("shots", [None, 2000])
def test_the_replicas_scatter_as_much_as_runs_with_other_seeds(shots):
    runs = [simulated("t2_4", realizations=64, shots=shots, seed=seed) for seed in range(40)]
    between_seeds = np.std([linear_estimate(run).mean() for run in runs])
    in_replicas = np.mean([estimate_replicas(run, 0).mean(axis=1).std() for run in runs])
    assert in_replicas == pytest.approx(between_seeds, rel=0.3)


@pytest.mark.parametrize(
    ("shift", "noise", "holds", "is_firm"),
    [
        (0.2, 0.01, True, True),
        (0.05, 0.01, False, True),
        (0.1005, 0.01, True, False),
        (0, 0.15, True, False),  # noise alone makes it move
    ],
)
def test_a_shift_that_noise_could_explain_is_not_firm(shift, noise, holds, is_firm):
    drawn = noise * np.random.default_rng(1).standard_normal((400, 200))
    replicas = shift + drawn[0] - drawn[0].mean() + np.vstack([np.zeros(200), drawn[1:]])
    finding = by_replicas("", lambda x: np.mean(x**2, axis=-1) - 0.1**2, replicas)
    assert (finding.holds, finding.is_firm) == (holds, is_firm)


@pytest.mark.parametrize(("wider", "verdict"), [(1, "disagrees"), (20, "inconclusive")])
def test_a_claim_that_only_large_errors_would_pass_is_inconclusive(tmp_path, wider, verdict):
    terms = Expansion.load(VALUES / "dpss_terms.nc")
    path = tmp_path / "terms/dpss/detuning.nc"
    dataclasses.replace(terms, simulated_stderr=wider * terms.simulated_stderr).save(path)
    claims = [claim for claim in CLAIMS if claim.statement.startswith("Factor on")]
    (row,) = judge(claims, Evidence([path], tmp_path))
    assert row.verdict == verdict


def test_away_from_the_papers_settings_an_undecided_value_says_so(tmp_path):
    path = tmp_path / "survival.nc"
    simulated("t2_4").save(path)

    def check(evidence):
        evidence.load(Survival, "survival")
        return Finding("1 ± 9", True, is_firm=False)

    (row,) = judge([Claim("", "", "", check)], Evidence([path], tmp_path))
    assert (row.verdict, row.holds) == ("not applicable", "true")
    assert row.reproduced == "1 ± 9, but its errors are too large to tell"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_spectrum_that_is_exactly_zero_overflows_nothing():
    table = qcns.probes("dpss", samples=600, dt_ns=20, frequencies=12)
    counts = qcns.simulate(table, amplitude_noise=[], detuning_rad_per_us=0, realizations=32)
    assert qcns.reconstruct(table, counts).psd.max() < 1e-20


def test_the_tally_counts_the_kinds_and_the_inconclusive_apart(tmp_path):
    findings = {
        "result": [Finding("", True), Finding("", False), Finding("", True, is_firm=False)],
        "by construction": [Finding("", True)] * 2,
        "by convention": [Finding("", False)],
    }
    claims = [
        Claim("", "", "", lambda _, finding=finding: finding, kind)
        for kind, of_kind in findings.items()
        for finding in of_kind
    ]
    assert tally([vars(row) for row in judge(claims, Evidence([], tmp_path))]) == (
        "1 of 3 results of the paper agree, 1 is inconclusive. Counted apart, 2 of 2 hold by "
        "construction, 0 of 1 by a chosen convention, and 0 of 0 as arithmetic."
    )


def test_figure_6_shows_the_missing_term_closing_the_gap():
    terms = Expansion.load(VALUES / "dpss_terms.nc")
    panel = draw_expansion({"dpss": terms}, 1e6).axes[2]
    papers, complete, simulation = (line.get_ydata()[0] for line in panel.lines)
    assert abs(complete - simulation) < abs(papers - simulation) / 3
    assert [patch.get_label() for patch in panel.patches] == ["$I_Z > 1$"]


def test_figure_6_names_the_conventions_and_says_why_it_lacks_a_simulated_loss():
    changes = {"conventions": {"detuning_scale": 2}, "qubit": {"t1_us": 50}}
    terms = Expansion.load(VALUES / "dpss_terms.nc").made_with(changes)
    panel = draw_expansion({"dpss": terms}, 1e6).axes[2]
    assert "feels 2 times this" in panel.get_xlabel()
    assert "perfect qubit" in panel.texts[0].get_text()


def test_figure_6_takes_a_detuning_of_zero_and_of_either_sign():
    runs = {name: simulated(name) for name in ("detuning_-2", "detuning_0", "detuning_2")}
    terms = expand(Waveforms.load(probes()), [5e5], runs, NoiseSpectrum(()))
    panel = draw_expansion({"dpss": terms}, 5e5).axes[2]
    assert panel.lines[1].get_xdata().tolist() == [-2, 2]
    assert np.isfinite(panel.lines[1].get_ydata()).all()
    assert len(panel.patches) == 2
