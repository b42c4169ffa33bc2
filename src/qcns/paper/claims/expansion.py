"""The paper's claims about the strength of its dephasing noise, and about its figure 6.

That figure shows the terms of a series expansion of the paper's estimate 𝒫 of the overlap I_Ω.
"""

import functools
from typing import NamedTuple

import numpy as np

from qcns.paper.claims.evidence import (
    DPSS,
    ROBUST,
    STRONG_DETUNING,
    WEAK_DETUNING,
    Evidence,
    NoValueError,
)
from qcns.paper.claims.firmness import by_margin
from qcns.paper.claims.table import Claim, Finding, by_construction, by_convention, number
from qcns.paper.terms import Expansion
from qcns.qubit.conventions import Conventions

_PAPER_AMPLITUDE = 1e8  # A_z, in the paper's dephasing spectrum C·A_z/ω
_PAPER_CROSS_FACTOR = 1 / 3  # on I_Ω I_Z, in the paper's expansion

# The limits of the claims' rules. The paper gives words, so the numbers are choices of qcns. Each
# is also stated in the text of its rule.
_SCALE_TOLERANCE = 0.05  # relative, for the scale factor C
_DIVERGES = 0.1  # the least relative fall of 𝒫 over the sweep of the detuning
_STAYS = 0.02  # the largest relative change of 𝒫 over that sweep
_CANCELLED = 1e-3  # of I_Ω
_GAP_TOLERANCE = 0.25  # relative
_FACTOR_TOLERANCE = 0.1  # absolute, for the factor on I_Ω I_Z
_FACTOR_STANDARD_ERRORS = 3  # which are added to that tolerance


class Place(NamedTuple):
    """The terms of the paper's expansion of its estimate 𝒫, with two indices into them.

    `row` is the position of one scenario (a detuning or a T2), and `probe` that of figure 6's
    probe.
    """

    terms: Expansion
    row: int
    probe: int


def terms_of(evidence: Evidence, family: str, scenario: str) -> Place:
    """Load the terms of the paper's expansion of its estimate 𝒫, for one family of probes.

    The result also has the positions in them of the `scenario` and of the probe of figure 6.
    """
    kind = "detuning" if scenario in (WEAK_DETUNING, STRONG_DETUNING) else "dephasing"
    terms = evidence.load(Expansion, f"terms/{family}/{kind}")
    if scenario not in terms.scenario:
        raise NoValueError(f"the run has no scenario {scenario}")
    probe = terms.nearest(1e6 * terms.settings["examples"]["expansion_mhz"])
    return Place(terms, list(terms.scenario).index(scenario), probe)


def require_closed_form(evidence: Evidence) -> None:
    """Raise `NoValueError` unless the loaded datasets have a perfect qubit and drive line.

    Only then is there a closed form for the result with no detuning or dephasing.
    """
    if any(key.startswith(("qubit.", "drive_line.")) for key in evidence.departures):
        raise NoValueError("it is measured from a closed form for a perfect qubit and drive line")


def _terms_with_noise(evidence: Evidence, family: str, scenario: str) -> Place:
    """Load the terms of the expansion of the paper's estimate 𝒫, for one family of probes.

    `NoValueError` is raised if the simulation had no amplitude noise.
    """
    place = terms_of(evidence, family, scenario)
    if not place.terms.amplitude_overlap.all():
        raise NoValueError("there is no amplitude noise")
    return place


def _scale_factor(scenario: str, evidence: Evidence) -> float:
    """The factor C of the paper's 1/f dephasing spectrum C·A_z/ω that gives the scenario's T2.

    C is read from the spectrum's level C·A_z/ω_l below its low cutoff ω_l. It allows for the factor
    that the config's `conventions` put on the dephasing term.
    """
    terms, row, _ = terms_of(evidence, ROBUST, scenario)
    noise, *others = terms.settings["dephasing_noise"]
    if others or noise["model"] != "one_over_f":
        raise NoValueError("C belongs to dephasing noise of the model one_over_f")
    low_cutoff = 2e6 * np.pi * noise["low_cutoff_mhz"]
    power = Conventions.from_settings(terms.settings).noise_power
    nominal_level = terms.dephasing_psd_dc[row] / power
    return float(nominal_level / power * low_cutoff / _PAPER_AMPLITUDE)


def _estimate_drift(family: str, evidence: Evidence) -> tuple[float, float]:
    """The relative change of a probe's estimate 𝒫 as the detuning goes from 0.01 to 0.19 rad/µs.

    The result is that change and its standard error. 𝒫 is the paper's estimate of the overlap I_Ω.
    """
    terms, weak, probe = _terms_with_noise(evidence, family, WEAK_DETUNING)
    strong = terms_of(evidence, family, STRONG_DETUNING).row
    start = terms.simulated[weak, probe]
    stderr = np.linalg.norm(terms.simulated_stderr[[weak, strong], probe])
    return terms.simulated[strong, probe] / start - 1, stderr / start


def _dpss_diverges(evidence: Evidence) -> Finding:
    """Check that the DPSS probe's estimate 𝒫 falls as the detuning grows."""
    drift, stderr = _estimate_drift(DPSS, evidence)
    margin = -drift - _DIVERGES
    return by_margin(f"𝒫 changes by {drift:.0%} from Δ = 0.01 to 0.19", margin, stderr)


def _robust_stays(evidence: Evidence) -> Finding:
    """Check that the dephasing-robust probe's estimate 𝒫 hardly changes with the detuning."""
    drift, stderr = _estimate_drift(ROBUST, evidence)
    margin = _STAYS - abs(drift)
    return by_margin(f"𝒫 changes by {drift:.2%} from Δ = 0.01 to 0.19", margin, stderr)


def _cross_term_dominates(evidence: Evidence) -> Finding:
    """Check that I_Ω I_Z/3 is the largest bias of the DPSS probe at the strongest detuning."""
    terms, row, probe = _terms_with_noise(evidence, DPSS, STRONG_DETUNING)
    cross = terms.cross_term[row, probe]
    other = max(terms.amplitude_term[probe], terms.second_order[row, probe])
    return Finding(f"{cross:.3g} at Δ = 0.19; the next is {other:.2g}", cross > other)


def _cross_term_cancels(evidence: Evidence) -> Finding:
    """Check that I_Ω I_Z/3 is negligible for the dephasing-robust probe at Δ = 0.19 rad/µs."""
    terms, row, probe = _terms_with_noise(evidence, ROBUST, STRONG_DETUNING)
    share = terms.cross_term[row, probe] / terms.amplitude_overlap[probe]
    return Finding(f"{share:.1g} of I_Ω at Δ = 0.19", share < _CANCELLED)


def _square_explains_gap(evidence: Evidence) -> Finding:
    """Check that I_Ω² explains why the dephasing-robust probe's estimate 𝒫 lies below I_Ω."""
    terms, row, probe = _terms_with_noise(evidence, ROBUST, STRONG_DETUNING)
    gap = terms.amplitude_overlap[probe] - terms.simulated[row, probe]
    square = terms.amplitude_term[probe]
    ratio = square / gap
    stderr = abs(ratio / gap) * terms.simulated_stderr[row, probe]
    margin = _GAP_TOLERANCE - abs(ratio - 1)
    return by_margin(f"I_Ω² is {square:.4f} and the gap {gap:.4f}", margin, stderr)


def _cross_factor(evidence: Evidence) -> Finding:
    """Check that the simulation gives the paper's factor of 1/3 on I_Ω I_Z, for the DPSS probes."""
    terms, row, _ = _terms_with_noise(evidence, DPSS, WEAK_DETUNING)
    require_closed_form(evidence)
    factor, stderr = terms.simulated_factor(row)
    values = ", ".join(
        f"{value:.2f} ± {error:.2f} at {frequency / 1e6:g} MHz"
        for value, error, frequency in zip(factor, stderr, terms.modulation_frequency, strict=True)
    )
    distance = abs(factor - _PAPER_CROSS_FACTOR)
    holds = (distance < _FACTOR_TOLERANCE + _FACTOR_STANDARD_ERRORS * stderr).all()
    if not holds:
        return Finding(values, holds=False)
    # Large errors make the rule easier to meet. So a pass is firm only if it holds without them.
    strict = by_margin(values, (_FACTOR_TOLERANCE - distance).min(), stderr.max())
    return Finding(values, holds=True, is_firm=strict.holds and strict.is_firm)


def _expansion_range(evidence: Evidence) -> Finding:
    """Check that the DPSS probe's dephasing overlap I_Z is under 1 at a detuning of 0.19 rad/µs.

    The paper's series expansion of its estimate 𝒫 is valid only for such a small I_Z.
    """
    terms, row, probe = terms_of(evidence, DPSS, STRONG_DETUNING)
    overlap = terms.dephasing_overlap[row, probe]
    limit = terms.largest_detuning(probe) / 1e6
    return Finding(f"I_Z passes 1 at Δ = {limit:.3f}, and is {overlap:.1f} at 0.19", overlap < 1)


def _scale_claim(t2_us: int, paper: float) -> Claim:
    """Make the claim that the 1/f dephasing noise with a T2 of `t2_us` has the paper's strength.

    The strength is the factor C in the spectrum C·A_z/ω, and `paper` is the paper's value of C.
    """
    statement = f"Scale factor C for T2 = {t2_us} µs"
    value = functools.partial(_scale_factor, f"t2_{t2_us}")
    return by_convention(number(statement, paper, _SCALE_TOLERANCE * paper, value))


SCALE_CLAIMS = [_scale_claim(4, 299.1), _scale_claim(100, 3.18)]
CLAIMS = [
    Claim(
        "Fig. 6a: 𝒫 leaves I_Ω for the DPSS", "they diverge", "falls by over 10%", _dpss_diverges
    ),
    by_convention(
        Claim(
            "Fig. 6b: 𝒫 follows I_Ω for the dephasing-robust probe",
            "closely matched",
            "changes by under 2%",
            _robust_stays,
        )
    ),
    Claim(
        "Fig. 6c: I_Ω I_Z/3 is the DPSS's largest bias",
        "dominant",
        "larger than the other terms",
        _cross_term_dominates,
    ),
    by_construction(
        Claim(
            "Fig. 6d: I_Ω I_Z/3 vanishes for the dephasing-robust probe",
            "cancelled",
            "under 0.001 of I_Ω",
            _cross_term_cancels,
        )
    ),
    by_convention(
        Claim(
            "Fig. 6b: I_Ω² accounts for the remaining gap",
            "largely",
            "within 25%",
            _square_explains_gap,
        )
    ),
    Claim(
        "Factor on I_Ω I_Z in the fourth-order expansion, DPSS at Δ = 0.01",
        "0.333 (one third)",
        "each within 0.1 plus three standard errors",
        _cross_factor,
    ),
    Claim(
        "Fig. 6c: the expansion applies over the DPSS's whole sweep",
        "implied, as it is plotted up to Δ = 0.19",
        "I_Z stays under 1",
        _expansion_range,
    ),
]
