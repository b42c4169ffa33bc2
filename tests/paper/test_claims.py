"""Each claim's rule, and its reasons to have no value, on the default run with one change."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

from qcns.paper.claims.catalogue import CLAIMS
from qcns.paper.claims.evidence import Evidence
from qcns.paper.claims.table import judge
from tests.workflow.runs import ROOT

pytestmark = pytest.mark.reproduction


def times(factor):
    return lambda values: values * factor


def rolled(values):
    return np.roll(values, values.shape[-1] // 7, axis=-1)


def falling(values):
    return values * np.linspace(1.5, 1, values.shape[-1])


def rippled(values):
    """Which leaves the median as it was."""
    return values * (1 + 0.2 * (-1) ** np.arange(values.shape[-1]))


def by_scenario(last):
    return lambda values: values * np.linspace(1, last, len(values))[:, None]


def constant(values):
    return np.full_like(values, np.max(values))


# The start of a claim, the datasets and the variable to change, and the change that must turn its
# verdict. A claim that disagrees has its rejected evidence already, and must be able to agree.
ROBUST, DPSS = "dephasing_robust", "dpss"
CHANGES = {
    "Constraints before": ("constraints", "full_count", times(2)),
    "Constraints after pruning, K = 1": ("regions", "normal", lambda rows: rows[:4]),
    "Constraints after pruning, K = 3": ("constraints", "constraint_count", times(5)),
    "Fig. 1a": ("regions", "box_peak", lambda _: 1),
    "Fig. 1b": ("regions", "pruned_share", times(0.5)),
    "The optimisation succeeds": ("optimized", "converged", lambda x: np.append(x[1:], 0)),
    "Fig. 2a": ("optimized", "sine_distance", times(3)),
    "Optimised waveforms are sines": ("optimized", "sine_distance", times(5)),
    "The first-root sine is near": ("roots", "objective_ratio", constant),
    "The optimised waveforms are local": ("optimized", "curvature", abs),
    "From random starts, the": ("minima", "sine_distance", times(0.1)),
    "From random starts, nothing": ("minima", "objective_ratio", times(0.2)),
    "Highest root": (ROBUST, "root_index", lambda x: x + 1),
    "Amplitude of the": (ROBUST, "amplitude", times(1.2)),
    "Both families": (DPSS, "net_rotation", lambda x: x + 1e-6),
    "Dephasing-robust probes cancel": (ROBUST, "dephasing_dc", lambda x: x + 1e-3),
    "Spectral concentration": ("waveforms", "concentration", times(1.002)),
    "Root ": ("roots", "root", times(1.01)),
    "Rotation of a half": ("roots", "largest_angle", times(1.01)),
    "Fig. 2b, c": ("comparison", "dephasing_filter", by_scenario(1.3)),
    "Figs. 2, 3": ("roots", "amplitude_filter", rolled),
    "Fig. 2f": ("comparison", "dephasing_filter", rolled),
    "Fig. 3: F_Z is": ("roots", "dephasing_filter", lambda x: x + 0.05 * x.max()),
    "Fig. 3: the tooth": ("roots", "tooth_area", constant),
    "The closed forms": ("roots", "closed_dephasing_filter", times(1.01)),
    "The comb": ("roots", "comb_area", times(1.2)),
    "Fig. 4a: peak": ("higher_order", "real imaginary", rolled),
    "Fig. 4b": ("higher_order", "real imaginary", rolled),
    "Fig. 4a: G_Z has": ("higher_order", "real", constant),
    "Scale factor": ("terms", "dephasing_psd_dc", times(1.1)),
    "Fig. 5a": ("spectra", "psd", rippled),
    "Fig. 5b: the DPSS spectrum": ("spectra", "psd", lambda x: np.full_like(x, 0.97e-11)),
    "Fig. 5b: the DPSS under": ("spectra", "psd", times(2)),
    "Fig. 6a": ("terms", "simulated", constant),
    "Fig. 6b: 𝒫 follows": ("terms", "simulated", by_scenario(0.9)),
    "Fig. 6c: I_Ω I_Z/3 is": ("terms", "second_order", lambda x: x + 1),
    "Fig. 6d": ("terms", "cross_term", lambda x: x + 1e-3),
    "Fig. 6b: I_Ω²": ("terms", "amplitude_term", times(0.5)),
    "Factor on": ("terms", "simulated_stderr", times(20)),
    "Fig. 6c: the expansion": ("terms", "dephasing_overlap", times(0.1)),
    "Fig. 7a": ("spectra", "psd", times(1.1)),
    "Fig. 7b: the DPSS spectrum": ("spectra", "psd", lambda x: np.full_like(x, 0.97e-11)),
    "Fig. 7b: the DPSS underestimates at T2 = 100": ("spectra", "psd", times(1.03)),
    "Fig. 7b: the DPSS underestimates at T2 = 4": ("spectra", "psd", times(0.7)),
    "Fig. 7b: the DPSS errs": ("spectra", "psd", falling),
    "Fig. 5: the dephasing-robust": ("spectra/dephasing_robust", "psd", times(0.3)),
    "Fig. 7: the dephasing-robust probes beat": ("spectra/dephasing_robust", "psd", times(1.2)),
    "Fig. 7: the dephasing-robust probes are": ("spectra/dpss", "psd", times(0.5)),
    "Detuning harms": ("spectra/dpss/t2_4", "psd", times(1.5)),
}


class Changed(Evidence):
    def __init__(self, pattern="^$", names="", change=None):
        paths = (path.relative_to(ROOT) for path in (ROOT / "results").rglob("*.nc"))
        super().__init__(paths, Path("results"))
        self.pattern, self.names, self.change = pattern, names.split(), change

    def _read(self, kind, path):
        record = super()._read(kind, Path(ROOT, path))
        if not re.search(self.pattern, str(path)):
            return record
        return dataclasses.replace(
            record, **{x: self.change(getattr(record, x)) for x in self.names if hasattr(record, x)}
        )


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.statement)
def test_changed_evidence_turns_the_verdict(claim):
    (change,) = [found for start, found in CHANGES.items() if claim.statement.startswith(start)]
    assert bool(claim.check(Changed(*change)).holds) != bool(claim.check(Changed()).holds)


def test_a_claim_that_holds_for_no_t2_lists_none():
    claims = [claim for claim in CLAIMS if claim.statement.startswith("Fig. 7b: the DPSS errs")]
    steeply_falling = Changed("spectra", "psd", lambda x: x * np.linspace(5, 1, x.shape[-1]))
    assert judge(claims, steeply_falling)[0].reproduced == "for 0 of 6 values of T2"


def one_noisy_bin(values):
    return values * (np.arange(len(values)) == 1)


def white_dephasing(settings):
    return settings | {"dephasing_noise": [{"model": "flat", "cutoff_mhz": 2}]}


# A reason, the change that brings it about, and the starts of the claims that must give it.
WITHOUT_VALUE = {
    "the optimisation failed at that frequency": (
        ("optimized", "converged", lambda x: x * (np.arange(len(x)) != 9)),
        ["Fig. 2a"],
    ),
    "the optimisation failed at every frequency": (
        ("optimized", "converged", times(0)),
        ["The optimised waveforms are local"],
    ),
    "the optimisation failed at the example's frequency": (
        ("comparison", "amplitude_filter", times(np.nan)),
        ["Fig. 2b, c", "Figs. 2, 3"],
    ),
    "no random start ended on a minimum": (
        ("minima", "is_minimum", times(0)),
        ["From random starts"],
    ),
    "there is no amplitude noise": (
        ("terms", "amplitude_overlap", times(0)),
        ["Fig. 6a", "Fig. 6b", "Fig. 6c: I_Ω", "Fig. 6d", "Factor on"],
    ),
    "C belongs to dephasing noise of the model one_over_f": (
        ("terms", "settings", white_dephasing),
        ["Scale factor"],
    ),
    "only one bin holds amplitude noise": (
        ("spectra", "true_psd", one_noisy_bin),
        ["Fig. 7b: the DPSS errs"],
    ),
}


@pytest.mark.parametrize("reason", WITHOUT_VALUE)
def test_a_claim_that_means_nothing_gives_the_reason_and_no_verdict(reason):
    change, starts = WITHOUT_VALUE[reason]
    rows = judge(CLAIMS, Changed(*change))
    without_value = [row for row in rows if row.reproduced == f"no value: {reason}"]
    assert without_value == [row for row in rows if row.claim.startswith(tuple(starts))]
    assert {(row.verdict, row.holds) for row in without_value} == {("not applicable", "")}
    assert not any(re.search(r"\b(nan|inf)\b", row.reproduced) for row in rows)
