"""What the paper says of its simulations, in figures 5 to 7."""

import functools

import numpy as np

from qcns.claims.evidence import Evidence, NotApplicableError
from qcns.claims.table import Claim, Finding, number
from qcns.filters.expansion import Expansion
from qcns.reconstruction.spectrum import SimulatedSpectrum, scored_bins

_ROBUST, _DPSS = "dephasing_robust", "dpss"
_WEAK, _STRONG = "detuning_0.01", "detuning_0.19"
_PAPER_DC_LEVEL = 1e8 / (2 * np.pi * 1e4)  # A_z/ω_l, which the paper's C multiplies


def _spectrum(evidence: Evidence, family: str, scenario: str) -> SimulatedSpectrum:
    return evidence.load(SimulatedSpectrum, f"spectra/{family}/{scenario}")


def _ratio(evidence: Evidence, family: str, scenario: str) -> float:
    spectrum = _spectrum(evidence, family, scenario)
    return float(spectrum.median_ratio[spectrum.row("linear")])


def _error(evidence: Evidence, family: str, scenario: str) -> float:
    spectrum = _spectrum(evidence, family, scenario)
    return float(spectrum.median_error[spectrum.row("linear")])


def _terms(evidence: Evidence, family: str, scenario: str) -> tuple[Expansion, int, int]:
    """The expansion, and the positions in it of the scenario and of the probe at 1 MHz."""
    terms = evidence.load(
        Expansion, f"terms/{family}/{'dephasing' if 't2' in scenario else 'detuning'}"
    )
    if scenario not in terms.scenario:
        raise NotApplicableError(f"the run has no scenario {scenario}")
    return terms, list(terms.scenario).index(scenario), terms.nearest(1e6)


def _scale_factor(scenario: str, evidence: Evidence) -> float:
    terms, row, _ = _terms(evidence, _ROBUST, scenario)
    return float(terms.dephasing_psd_dc[row] / _PAPER_DC_LEVEL)


def _robust_to_detuning(evidence: Evidence) -> Finding:
    weak, strong = (_ratio(evidence, _ROBUST, scenario) for scenario in (_WEAK, _STRONG))
    found = f"median ratio to the truth {weak:.3f} at Δ = 0.01, {strong:.3f} at 0.19"
    return Finding(found, abs(strong - weak) < 0.02 and abs(strong - 1) < 0.25)


def _dpss_degrades(harder: str, easier: str, evidence: Evidence) -> Finding:
    low, high = (_error(evidence, _DPSS, scenario) for scenario in (easier, harder))
    return Finding(f"median error {low:.0%} at {easier}, {high:.0%} at {harder}", high > 1.5 * low)


def _dpss_underestimates(scenario: str, evidence: Evidence) -> Finding:
    ratio = _ratio(evidence, _DPSS, scenario)
    return Finding(f"median ratio to the truth {ratio:.2f}", ratio < 1)


def _estimate_drift(family: str, evidence: Evidence) -> float:
    terms, weak, probe = _terms(evidence, family, _WEAK)
    strong = _terms(evidence, family, _STRONG)[1]
    return float(terms.simulated[strong, probe] / terms.simulated[weak, probe] - 1)


def _dpss_diverges(evidence: Evidence) -> Finding:
    drift = _estimate_drift(_DPSS, evidence)
    return Finding(f"𝒫 changes by {drift:.0%} from Δ = 0.01 to 0.19", drift < -0.1)


def _robust_stays(evidence: Evidence) -> Finding:
    drift = _estimate_drift(_ROBUST, evidence)
    return Finding(f"𝒫 changes by {drift:.2%} from Δ = 0.01 to 0.19", abs(drift) < 0.02)


def _cross_term_dominates(evidence: Evidence) -> Finding:
    terms, row, probe = _terms(evidence, _DPSS, _STRONG)
    cross = terms.cross_term[row, probe]
    other = max(terms.amplitude_term[probe], terms.second_order[row, probe])
    return Finding(f"{cross:.3f} at Δ = 0.19; the next is {other:.4f}", cross > other)


def _cross_term_cancels(evidence: Evidence) -> Finding:
    terms, row, probe = _terms(evidence, _ROBUST, _STRONG)
    share = terms.cross_term[row, probe] / terms.amplitude_overlap[probe]
    return Finding(f"{share:.1g} of I_Ω at Δ = 0.19", share < 1e-3)


def _square_explains_gap(evidence: Evidence) -> Finding:
    terms, row, probe = _terms(evidence, _ROBUST, _STRONG)
    gap, square = (
        terms.amplitude_overlap[probe] - terms.simulated[row, probe],
        terms.amplitude_term[probe],
    )
    return Finding(f"I_Ω² is {square:.4f} and the gap {gap:.4f}", abs(square / gap - 1) < 0.25)


def _cross_factor(evidence: Evidence) -> Finding:
    terms, row, _ = _terms(evidence, _DPSS, _WEAK)
    product = 3 * terms.cross_term[row]
    undetuned = -np.expm1(-2 * terms.amplitude_overlap) / 2  # exact for Gaussian noise
    factor = (undetuned + terms.second_order[row] - terms.simulated[row]) / product
    stderr = terms.simulated_stderr[row] / product
    values = ", ".join(
        f"{value:.2f} ± {error:.2f} at {frequency / 1e6:g} MHz"
        for value, error, frequency in zip(factor, stderr, terms.modulation_frequency, strict=True)
    )
    return Finding(values, (abs(factor - 1 / 3) < 0.1 + 3 * stderr).all())


def _expansion_range(evidence: Evidence) -> Finding:
    terms, row, probe = _terms(evidence, _DPSS, _STRONG)
    overlap = terms.dephasing_overlap[row, probe]
    limit = terms.detuning[row] / np.sqrt(overlap) / 1e6
    return Finding(f"I_Z passes 1 at Δ = {limit:.3f}, and is {overlap:.1f} at 0.19", overlap < 1)


def _robust_to_dephasing(evidence: Evidence) -> Finding:
    weak, strong = (_ratio(evidence, _ROBUST, scenario) for scenario in ("t2_100", "t2_4"))
    found = f"median ratio to the truth {weak:.2f} at 100 µs, {strong:.2f} at 4 µs"
    return Finding(found, max(abs(weak - 1), abs(strong - 1)) < 0.25)


def _error_grows_with_frequency(evidence: Evidence) -> Finding:
    terms = _terms(evidence, _DPSS, "t2_4")[0]
    names, grows = [name for name in terms.scenario if name.startswith("t2")], []
    for name in names:
        spectrum = _spectrum(evidence, _DPSS, name)
        scored = scored_bins(spectrum.true_psd)
        error = abs(spectrum.psd[spectrum.row("linear"), scored] / spectrum.true_psd[scored] - 1)
        low, high = (np.median(half) for half in np.array_split(error, 2))
        grows += [name] if high > low else []
    found = f"for {len(grows)} of {len(names)} values of T2: {', '.join(grows)}"
    return Finding(found, len(grows) > len(names) / 2)


def _detuning_is_worse(evidence: Evidence) -> Finding:
    detuned, dephased = (_error(evidence, _DPSS, scenario) for scenario in (_STRONG, "t2_4"))
    found = f"median error {detuned:.0%} at Δ = 0.19, {dephased:.0%} at T2 = 4 µs"
    return Finding(found, detuned > dephased)


_check = functools.partial
CLAIMS = [
    number("Scale factor C for T2 = 4 µs", 299.1, 0.05 * 299.1, _check(_scale_factor, "t2_4")),
    number("Scale factor C for T2 = 100 µs", 3.18, 0.05 * 3.18, _check(_scale_factor, "t2_100")),
    Claim(
        "Fig. 5a: detuning leaves the dephasing-robust spectrum alone",
        "relatively accurate",
        "changes by under 0.02, and within 25% of the truth",
        _robust_to_detuning,
    ),
    Claim(
        "Fig. 5b: the DPSS spectrum degrades with detuning",
        "clearly degrades",
        "the error grows by over half",
        _check(_dpss_degrades, _STRONG, _WEAK),
    ),
    Claim(
        "Fig. 5b: the DPSS underestimates at Δ = 0.19",
        "underestimates",
        "median ratio under 1",
        _check(_dpss_underestimates, _STRONG),
    ),
    Claim(
        "Fig. 6a: 𝒫 leaves I_Ω for the DPSS", "they diverge", "falls by over 10%", _dpss_diverges
    ),
    Claim(
        "Fig. 6b: 𝒫 follows I_Ω for the dephasing-robust probe",
        "closely matched",
        "changes by under 2%",
        _robust_stays,
    ),
    Claim(
        "Fig. 6c: I_Ω I_Z/3 is the DPSS's largest bias",
        "dominant",
        "larger than the other terms",
        _cross_term_dominates,
    ),
    Claim(
        "Fig. 6d: I_Ω I_Z/3 vanishes for the dephasing-robust probe",
        "cancelled",
        "under 0.001 of I_Ω",
        _cross_term_cancels,
    ),
    Claim(
        "Fig. 6b: I_Ω² accounts for the remaining gap",
        "largely",
        "within 25%",
        _square_explains_gap,
    ),
    Claim(
        "Factor on I_Ω I_Z in the fourth-order expansion, DPSS at Δ = 0.01",
        "0.333 (one third)",
        "each within 0.1 plus three standard errors",
        _cross_factor,
    ),
    Claim(
        "Fig. 6c: the expansion applies over the DPSS's whole sweep",
        "plotted up to Δ = 0.19",
        "I_Z stays under 1",
        _expansion_range,
    ),
    Claim(
        "Fig. 7a: dephasing leaves the dephasing-robust spectrum alone",
        "relatively accurate",
        "within 25% of the truth",
        _robust_to_dephasing,
    ),
    Claim(
        "Fig. 7b: the DPSS spectrum degrades at the shortest T2",
        "deviates",
        "the error grows by over half",
        _check(_dpss_degrades, "t2_4", "t2_100"),
    ),
    Claim(
        "Fig. 7b: the DPSS underestimates at T2 = 100 µs",
        "underestimates",
        "median ratio under 1",
        _check(_dpss_underestimates, "t2_100"),
    ),
    Claim(
        "Fig. 7b: the DPSS underestimates at T2 = 4 µs",
        "underestimates",
        "median ratio under 1",
        _check(_dpss_underestimates, "t2_4"),
    ),
    Claim(
        "Fig. 7b: the DPSS errs more at higher frequencies",
        "more error",
        "for most T2, the median error is larger in the upper half",
        _error_grows_with_frequency,
    ),
    Claim(
        "Detuning harms the DPSS more than 1/f dephasing",
        "more detrimental",
        "the error is larger at the end of the detuning sweep",
        _detuning_is_worse,
    ),
]
