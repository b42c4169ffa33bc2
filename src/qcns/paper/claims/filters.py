"""The paper's claims about the filter functions in its figures 2 to 4."""

import functools

import numpy as np

from qcns.arrays import Array
from qcns.paper.claims.evidence import DPSS, ROBUST, Evidence, NoValueError
from qcns.paper.claims.table import (
    Claim,
    Finding,
    arithmetic,
    by_construction,
    by_convention,
    number,
)
from qcns.paper.examples import FirstOrderFilters, HigherOrderFilters, RootFilters

# The limits of the claims' rules. The paper gives words, so the numbers are choices of qcns. Each
# is also stated in the text of its rule.
_LAST_DIGIT_TOLERANCE = 0.005  # half of the last digit of a number that the paper gives
_FILTERS_MATCH = 0.05  # of the peak
_PASSBAND_TOLERANCE_MHZ = 0.005
_SIGNIFICANT_SUPPORT = 0.1  # of the peak of F_Z
_SUPPRESSED = 0.02  # of the peak of F_Z
_SMALLER_TOOTH = 0.25  # of the area of the first root's tooth
_CLOSED_FORM_TOLERANCE = 1e-3  # of the peak
_COMB_TOLERANCE = 0.05  # of the largest tooth
_PEAK_TOLERANCE = 0.1  # of the modulation frequency λ
_MINIMAL_SUPPORT = 0.1  # of the peak of |G_Z|


def _comparison(evidence: Evidence) -> FirstOrderFilters:
    """Load figure 2's filter functions: of the optimised waveform, the sine and the DPSS probe."""
    return evidence.load(FirstOrderFilters, "filters/comparison")


def _comparison_with_optimized(evidence: Evidence) -> FirstOrderFilters:
    """Load the filters of figure 2, or raise `NoValueError` if its optimisation failed."""
    filters = _comparison(evidence)
    if np.isnan(filters.amplitude_filter[filters.row("optimized")]).any():
        raise NoValueError("the optimisation failed at the example's frequency")
    return filters


def _roots(evidence: Evidence) -> RootFilters:
    """Load the filters of figure 3, whose sines lie on the first three roots of J₀."""
    return evidence.load(RootFilters, "filters/roots")


def _root(position: int, evidence: Evidence) -> float:
    """The root of J₀ that figure 3 uses in the row at `position`, counted from 0."""
    roots = evidence.load(RootFilters, "filters/roots", any_parameters=True)
    return float(roots.root[position])


def _half_cycle_rotation(evidence: Evidence) -> float:
    """The angle, in units of π, by which half a cycle of the first-root sine turns the qubit.

    That sine is the drive Ω₀ sin λt with Ω₀/λ at the first root of the Bessel function J₀.
    """
    return _roots(evidence).largest_angle[0] / np.pi


def _mismatch(curves: Array, reference: Array) -> float:
    """The largest difference between any curve and its `reference`, over the reference's peak."""
    difference = abs(curves - reference).max(axis=-1)
    return float((difference / reference.max(axis=-1)).max())


def _low_frequency_share(filters: FirstOrderFilters) -> Array:
    """For each waveform, the largest F_Z below half the modulation frequency, over F_Z's peak."""
    is_low = filters.frequency < filters.modulation_frequency / 2
    return filters.dephasing_filter[:, is_low].max(axis=1) / filters.dephasing_filter.max(axis=1)


def _filters_overlap(evidence: Evidence) -> Finding:
    """Check that the optimised waveform has nearly the same F_Ω and F_Z as the first-root sine.

    That sine is the drive Ω₀ sin λt with Ω₀/λ at the first root of the Bessel function J₀.
    """
    filters = _comparison_with_optimized(evidence)
    optimized = filters.row("optimized")
    sine = filters.row(ROBUST)
    amplitude_gap = _mismatch(filters.amplitude_filter[optimized], filters.amplitude_filter[sine])
    dephasing_gap = _mismatch(filters.dephasing_filter[optimized], filters.dephasing_filter[sine])
    return Finding(
        f"F_Ω differs by {amplitude_gap:.1%} of its peak, F_Z by {dephasing_gap:.1%}",
        max(amplitude_gap, dephasing_gap) < _FILTERS_MATCH,
    )


def _peak_frequencies(filters: FirstOrderFilters) -> Array:
    """The frequency in Hz at which each waveform's amplitude filter F_Ω is highest."""
    return filters.frequency[filters.amplitude_filter.argmax(axis=1)]


def _passbands(evidence: Evidence) -> Finding:
    """Check that each amplitude filter of figures 2 and 3 peaks at the modulation frequency."""
    comparison = _comparison_with_optimized(evidence)
    roots = _roots(evidence)
    modulation_mhz = comparison.modulation_frequency / 1e6
    peaks_mhz = np.concatenate([_peak_frequencies(comparison), _peak_frequencies(roots)]) / 1e6
    return Finding(
        f"peaks at {peaks_mhz.min():.4f} to {peaks_mhz.max():.4f} MHz",
        abs(peaks_mhz - modulation_mhz).max() < _PASSBAND_TOLERANCE_MHZ,
    )


def _dpss_low_support(evidence: Evidence) -> Finding:
    """Check that the DPSS probe's dephasing filter F_Z is large at low frequencies."""
    filters = _comparison(evidence)
    share = _low_frequency_share(filters)[filters.row(DPSS)]
    return Finding(f"F_Z below λ/2 reaches {share:.0%} of its peak", share > _SIGNIFICANT_SUPPORT)


def _high_pass(evidence: Evidence) -> Finding:
    """Check that F_Z is small at low frequencies, for the sines on the first roots of J₀."""
    share = _low_frequency_share(_roots(evidence)).max()
    return Finding(f"F_Z below λ/2 reaches {share:.1%} of its peak", share < _SUPPRESSED)


def _second_harmonic(evidence: Evidence) -> Finding:
    """Check that the peak of F_Z at 2λ is much smaller for roots 2 and 3 of J₀ than for root 1."""
    area = _roots(evidence).tooth_area[:, 1]  # the harmonics start at 1
    ratio = area[1:] / area[0]
    return Finding(
        f"{ratio[0]:.1%} and {ratio[1]:.1%} of the first root's", ratio.max() < _SMALLER_TOOTH
    )


def _closed_forms(evidence: Evidence) -> Finding:
    """Check the paper's closed forms of F_Ω and F_Z against the filters of the sampled sines."""
    roots = _roots(evidence)
    gap = max(
        _mismatch(roots.amplitude_filter, roots.closed_amplitude_filter),
        _mismatch(roots.dephasing_filter, roots.closed_dephasing_filter),
    )
    return Finding(
        f"they differ from the sampled sine's by {gap:.1g} of the peak",
        gap < _CLOSED_FORM_TOLERANCE,
    )


def _comb(evidence: Evidence) -> Finding:
    """Check the areas of the peaks of F_Z against the paper's comb formula.

    For many cycles of a sine, the dephasing filter F_Z is a comb of peaks at the sine's harmonics.
    """
    roots = _roots(evidence)
    gap = _mismatch(roots.tooth_area, roots.comb_area)
    cycles = round(roots.modulation_frequency * roots.duration)
    return Finding(
        f"the teeth differ by {gap:.1%} of the largest, at M = {cycles}", gap < _COMB_TOLERANCE
    )


def _peak_near(waveform: str, expected: tuple[int, int], evidence: Evidence) -> Finding:
    """Check that a waveform's |G_Z(ω, ω′)| peaks at the `expected` multiples of λ, lower first."""
    filters = evidence.load(HigherOrderFilters, "filters/higher_order")
    magnitude = filters.magnitude[filters.row(waveform)]
    harmonic = filters.frequency / filters.modulation_frequency
    row, column = np.unravel_index(magnitude.argmax(), magnitude.shape)
    peak = np.sort([harmonic[row], harmonic[column]])
    return Finding(
        f"abs(G_Z)/T⁴ peaks at {magnitude.max():.3f}, at ({peak[0]:.3g}λ, {peak[1]:.3g}λ)",
        abs(peak - expected).max() < _PEAK_TOLERANCE,
    )


def _higher_order_high_pass(evidence: Evidence) -> Finding:
    """Check that the dephasing-robust probe's higher-order filter G_Z is small at low ω."""
    filters = evidence.load(HigherOrderFilters, "filters/higher_order")
    magnitude = filters.magnitude[filters.row(ROBUST)]
    is_low = filters.frequency < filters.modulation_frequency / 2
    share = magnitude[is_low].max() / magnitude.max()
    return Finding(
        f"abs(G_Z) with ω below λ/2 reaches {share:.1%} of its peak", share < _MINIMAL_SUPPORT
    )


def _root_claim(index: int, paper: float) -> Claim:
    """Make the claim that root number `index` of J₀, counted from 1, has the `paper`'s value."""
    value = functools.partial(_root, index - 1)
    return arithmetic(number(f"Root {index} of J₀", paper, _LAST_DIGIT_TOLERANCE, value))


CLAIMS = [
    _root_claim(1, 2.40),
    _root_claim(2, 5.52),
    _root_claim(3, 8.65),
    arithmetic(
        number(
            "Rotation of a half cycle at the first root, in units of π",
            1.53,
            _LAST_DIGIT_TOLERANCE,
            _half_cycle_rotation,
        )
    ),
    by_construction(
        Claim(
            "Fig. 2b, c: the optimised and dephasing-robust filters match",
            "almost complete overlap",
            "within 5% of the peak",
            _filters_overlap,
        )
    ),
    by_construction(
        Claim(
            "Figs. 2, 3: each amplitude filter has its passband at λ",
            "0.1 MHz",
            "every peak within 0.005 MHz",
            _passbands,
        )
    ),
    by_convention(
        Claim(
            "Fig. 2f: the DPSS lets low-frequency dephasing through",
            "significant support",
            "over 10% of the peak",
            _dpss_low_support,
        )
    ),
    Claim(
        "Fig. 3: F_Z is a high-pass filter for the first three roots",
        "suppressed below λ",
        "under 2% of the peak",
        _high_pass,
    ),
    Claim(
        "Fig. 3: the tooth at 2λ shrinks for roots 2 and 3",
        "considerably smaller",
        "under a quarter",
        _second_harmonic,
    ),
    Claim("The closed forms of F_Ω and F_Z", "exact", "within 0.001 of the peak", _closed_forms),
    Claim(
        "The comb approximation of F_Z",
        "teeth of area 2πT J_k²",
        "within 5% of the largest tooth",
        _comb,
    ),
    Claim(
        "Fig. 4a: peak of G_Z, dephasing-robust",
        "(λ, 2λ)",
        "within 0.1λ",
        functools.partial(_peak_near, ROBUST, (1, 2)),
    ),
    by_convention(
        Claim(
            "Fig. 4b: peak of G_Z, DPSS",
            "(0, λ)",
            "within 0.1λ",
            functools.partial(_peak_near, DPSS, (0, 1)),
        )
    ),
    Claim(
        "Fig. 4a: G_Z has little support at low frequency",
        "minimal",
        "under 10% of the peak",
        _higher_order_high_pass,
    ),
]
