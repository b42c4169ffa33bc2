"""What the paper says of its simulations, in figures 5 to 7."""

import functools

import numpy as np

from qcns.arrays import Array
from qcns.datasets.spectrum import SimulatedSpectrum, scored_bins
from qcns.datasets.survival import Survival
from qcns.paper.claims.evidence import Evidence, NoValueError
from qcns.paper.claims.table import Claim, Finding, number
from qcns.paper.terms import Expansion
from qcns.reconstruction.inversion import invert
from qcns.reconstruction.response import Response

_ROBUST, _DPSS = "dephasing_robust", "dpss"
_WEAK, _STRONG = "detuning_0.01", "detuning_0.19"
_LARGEST_SHIFT = 0.1
_STAYS = "within 10% RMS of the same probes' result without detuning or dephasing"
_MOVES = "over 10% RMS from the same probes' result without detuning or dephasing"
_LOWER = "over 1% below the same probes' result without detuning or dephasing, in the median"
_PAPER_AMPLITUDE = 1e8  # A_z, in the paper's dephasing spectrum C·A_z/ω


def _shift(evidence: Evidence, family: str, scenario: str) -> Array:
    """How far the scenario moves each scored bin of the paper's estimator, over the true level.

    The spectrum without the scenario needs no run. It is fitted to the `_undisturbed` estimates.
    """
    spectrum = evidence.load(SimulatedSpectrum, f"spectra/{family}/{scenario}")
    overlap = evidence.load(Survival, f"survival/{family}/{scenario}").amplitude_overlap
    probes = evidence.load(Response, f"response/{family}").to_amplitude_noise()
    scored = scored_bins(spectrum.true_psd)
    if not scored.any():
        raise NoValueError("no bin holds any amplitude noise")
    if "simulation.shots" in evidence.departures:
        evidence.remarks.add("shot noise included")
    linear = spectrum.row("linear")
    estimates = _undisturbed(evidence, overlap)
    # The weights count only where a bin is held at zero. The floor keeps them finite.
    stderr = np.maximum(spectrum.overlap_stderr[linear], 1e-5 * estimates.max())
    undisturbed = invert(probes.response, probes.above, estimates, stderr).psd
    return (spectrum.psd[linear] - undisturbed)[scored] / spectrum.true_psd[scored]


def _undisturbed(evidence: Evidence, overlap: Array) -> Array:
    """The linear estimate without detuning or dephasing: (1 − e^(−2I_Ω))/2, for Gaussian noise."""
    if any(key.startswith(("qubit.", "drive_line.")) for key in evidence.departures):
        raise NoValueError("it is measured from a closed form for a perfect qubit and drive line")
    return -np.expm1(-2 * overlap) / 2


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _terms(evidence: Evidence, family: str, scenario: str) -> tuple[Expansion, int, int]:
    """The expansion, and the positions in it of the scenario and of figure 6's probe."""
    terms = evidence.load(
        Expansion, f"terms/{family}/{'dephasing' if 't2' in scenario else 'detuning'}"
    )
    if scenario not in terms.scenario:
        raise NoValueError(f"the run has no scenario {scenario}")
    probe = terms.nearest(1e6 * terms.settings["examples"]["expansion_mhz"])
    return terms, list(terms.scenario).index(scenario), probe


def _terms_with_noise(evidence: Evidence, family: str, scenario: str) -> tuple[Expansion, int, int]:
    """The same as `_terms`, for a claim that means nothing without amplitude noise."""
    terms, row, probe = _terms(evidence, family, scenario)
    if not terms.amplitude_overlap.all():
        raise NoValueError("there is no amplitude noise")
    return terms, row, probe


def _scale_factor(scenario: str, evidence: Evidence) -> float:
    """C, from the spectrum's level C·A_z/ω_l below its low cutoff ω_l."""
    terms, row, _ = _terms(evidence, _ROBUST, scenario)
    noise, *others = terms.settings["dephasing_noise"]
    if others or noise["model"] != "one_over_f":
        raise NoValueError("C belongs to dephasing noise of the model one_over_f")
    low_cutoff = 2e6 * np.pi * noise["low_cutoff_mhz"]
    return float(terms.dephasing_psd_dc[row] * low_cutoff / _PAPER_AMPLITUDE)


def _moves(expected: bool, family: str, scenario: str, evidence: Evidence) -> Finding:
    """Whether a family's spectrum changes, in level or in shape. Both families have this rule."""
    shift = _shift(evidence, family, scenario)
    found = f"it moves by {_rms(shift):.1%} RMS, and by {np.median(shift):+.1%} in the median"
    return Finding(found, (_rms(shift) > _LARGEST_SHIFT) == expected)


def _dpss_underestimates(scenario: str, evidence: Evidence) -> Finding:
    median = np.median(_shift(evidence, _DPSS, scenario))
    return Finding(f"it moves by {median:+.1%} in the median", median < -0.01)


def _estimate_drift(family: str, evidence: Evidence) -> float:
    terms, weak, probe = _terms_with_noise(evidence, family, _WEAK)
    strong = _terms(evidence, family, _STRONG)[1]
    return float(terms.simulated[strong, probe] / terms.simulated[weak, probe] - 1)


def _dpss_diverges(evidence: Evidence) -> Finding:
    drift = _estimate_drift(_DPSS, evidence)
    return Finding(f"𝒫 changes by {drift:.0%} from Δ = 0.01 to 0.19", drift < -0.1)


def _robust_stays(evidence: Evidence) -> Finding:
    drift = _estimate_drift(_ROBUST, evidence)
    return Finding(f"𝒫 changes by {drift:.2%} from Δ = 0.01 to 0.19", abs(drift) < 0.02)


def _cross_term_dominates(evidence: Evidence) -> Finding:
    terms, row, probe = _terms_with_noise(evidence, _DPSS, _STRONG)
    cross = terms.cross_term[row, probe]
    other = max(terms.amplitude_term[probe], terms.second_order[row, probe])
    return Finding(f"{cross:.3f} at Δ = 0.19; the next is {other:.4f}", cross > other)


def _cross_term_cancels(evidence: Evidence) -> Finding:
    terms, row, probe = _terms_with_noise(evidence, _ROBUST, _STRONG)
    share = terms.cross_term[row, probe] / terms.amplitude_overlap[probe]
    return Finding(f"{share:.1g} of I_Ω at Δ = 0.19", share < 1e-3)


def _square_explains_gap(evidence: Evidence) -> Finding:
    terms, row, probe = _terms_with_noise(evidence, _ROBUST, _STRONG)
    gap, square = (
        terms.amplitude_overlap[probe] - terms.simulated[row, probe],
        terms.amplitude_term[probe],
    )
    return Finding(f"I_Ω² is {square:.4f} and the gap {gap:.4f}", abs(square / gap - 1) < 0.25)


def _cross_factor(evidence: Evidence) -> Finding:
    terms, row, _ = _terms_with_noise(evidence, _DPSS, _WEAK)
    product = 3 * terms.cross_term[row]
    undetuned = _undisturbed(evidence, terms.amplitude_overlap)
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


def _error_grows_with_frequency(evidence: Evidence) -> Finding:
    terms = _terms(evidence, _DPSS, "t2_4")[0]
    names, grows = [name for name in terms.scenario if name.startswith("t2")], []
    for name in names:
        shift = _shift(evidence, _DPSS, name)
        if len(shift) < 2:
            raise NoValueError("only one bin holds amplitude noise")
        low, high = map(_rms, np.array_split(shift, 2))
        grows += [name] if high > low else []
    found = f"for {len(grows)} of {len(names)} values of T2: {', '.join(grows)}"
    return Finding(found, len(grows) > len(names) / 2)


def _detuning_is_worse(evidence: Evidence) -> Finding:
    detuned, dephased = (_rms(_shift(evidence, _DPSS, x)) for x in (_STRONG, "t2_4"))
    found = f"it moves by {detuned:.0%} RMS at Δ = 0.19, {dephased:.0%} at T2 = 4 µs"
    return Finding(found, detuned > dephased)


_check = functools.partial
CLAIMS = [
    number("Scale factor C for T2 = 4 µs", 299.1, 0.05 * 299.1, _check(_scale_factor, "t2_4")),
    number("Scale factor C for T2 = 100 µs", 3.18, 0.05 * 3.18, _check(_scale_factor, "t2_100")),
    Claim(
        "Fig. 5a: detuning leaves the dephasing-robust spectrum alone",
        "relatively accurate",
        _STAYS,
        _check(_moves, False, _ROBUST, _STRONG),
    ),
    Claim(
        "Fig. 5b: the DPSS spectrum degrades with detuning",
        "clearly degrades",
        _MOVES,
        _check(_moves, True, _DPSS, _STRONG),
    ),
    Claim(
        "Fig. 5b: the DPSS underestimates at Δ = 0.19",
        "underestimates",
        _LOWER,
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
        "Fig. 7a: dephasing leaves the dephasing-robust spectrum alone, down to T2 = 4 µs",
        "relatively accurate",
        _STAYS,
        _check(_moves, False, _ROBUST, "t2_4"),
    ),
    Claim(
        "Fig. 7b: the DPSS spectrum degrades at the shortest T2",
        "deviates",
        _MOVES,
        _check(_moves, True, _DPSS, "t2_4"),
    ),
    Claim(
        "Fig. 7b: the DPSS underestimates at T2 = 100 µs",
        "underestimates",
        _LOWER,
        _check(_dpss_underestimates, "t2_100"),
    ),
    Claim(
        "Fig. 7b: the DPSS underestimates at T2 = 4 µs",
        "underestimates",
        _LOWER,
        _check(_dpss_underestimates, "t2_4"),
    ),
    Claim(
        "Fig. 7b: the DPSS errs more at higher frequencies",
        "more error",
        "for most T2, the upper half of the bins moves more",
        _error_grows_with_frequency,
    ),
    Claim(
        "Detuning harms the DPSS more than 1/f dephasing",
        "more detrimental",
        "it moves more at the end of the detuning sweep",
        _detuning_is_worse,
    ),
]
