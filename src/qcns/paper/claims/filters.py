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
    """Load the run's filter functions of the three drives in the paper's figure 2.

    The drives are a numerically optimised one, a sine, and a sine with a Slepian (DPSS) envelope.
    """
    return evidence.load(FirstOrderFilters, "filters/comparison")


def _comparison_with_optimized(evidence: Evidence) -> FirstOrderFilters:
    """Load the run's filter functions of the drives in figure 2, which must all be present.

    One drive is numerically optimised. `NoValueError` is raised if its solver failed.
    """
    filters = _comparison(evidence)
    if np.isnan(filters.amplitude_filter[filters.row("optimized")]).any():
        raise NoValueError("the optimisation failed at the example's frequency")
    return filters


def _roots(evidence: Evidence) -> RootFilters:
    """Load the run's filter functions of the three drives Ω₀ sin λt in the paper's figure 3.

    Their Ω₀/λ are the first three roots of the Bessel function J₀.
    """
    return evidence.load(RootFilters, "filters/roots")


def _root(position: int, evidence: Evidence) -> float:
    """The run's value of a root of the Bessel function J₀, where `position` 0 is the first.

    The paper's figure 3 uses it as the ratio of a sine drive's amplitude to its frequency.
    """
    roots = evidence.load(RootFilters, "filters/roots", any_parameters=True)
    return float(roots.root[position])


def _half_cycle_rotation(evidence: Evidence) -> float:
    """The angle, in units of π, by which half a cycle of the drive Ω₀ sin λt turns the qubit.

    It is read from the run's datasets, for Ω₀/λ at the first root of the Bessel function J₀.
    """
    return _roots(evidence).largest_angle[0] / np.pi


def _mismatch(curves: Array, reference: Array) -> float:
    """The largest difference between any curve and its `reference`, over the reference's peak."""
    difference = abs(curves - reference).max(axis=-1)
    return float((difference / reference.max(axis=-1)).max())


def _low_frequency_share(filters: FirstOrderFilters) -> Array:
    """How much slow dephasing each drive in `filters` lets through, from 0 to 1.

    It is the largest value of the drive's dephasing filter function below half the modulation
    frequency, over that function's peak.
    """
    is_low = filters.frequency < filters.modulation_frequency / 2
    return filters.dephasing_filter[:, is_low].max(axis=1) / filters.dephasing_filter.max(axis=1)


def _filters_overlap(evidence: Evidence) -> Finding:
    """Check the paper's claim that its optimised drive has nearly a sine's filter functions.

    The sine is Ω₀ sin λt with Ω₀/λ at the first root of the Bessel function J₀. The filters for
    amplitude noise and for dephasing must both match to within 5% of their peaks.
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
    """The frequency in Hz at which each drive in `filters` is most sensitive to amplitude noise."""
    return filters.frequency[filters.amplitude_filter.argmax(axis=1)]


def _passbands(evidence: Evidence) -> Finding:
    """Check the paper's claim that a drive senses amplitude noise at its modulation frequency.

    The claim holds if the filter function of each drive in figures 2 and 3 peaks there.
    """
    comparison = _comparison_with_optimized(evidence)
    roots = _roots(evidence)
    modulation_mhz = comparison.modulation_frequency / 1e6
    peaks_mhz = np.concatenate([_peak_frequencies(comparison), _peak_frequencies(roots)]) / 1e6
    return Finding(
        f"peaks at {peaks_mhz.min():.4f} to {peaks_mhz.max():.4f} MHz",
        abs(peaks_mhz - modulation_mhz).max() < _PASSBAND_TOLERANCE_MHZ,
    )


def _dpss_low_support(evidence: Evidence) -> Finding:
    """Check the paper's claim that a Slepian (DPSS) probe pulse lets slow dephasing through.

    Below half the modulation frequency, its filter function must reach over 10% of its peak.
    """
    filters = _comparison(evidence)
    share = _low_frequency_share(filters)[filters.row(DPSS)]
    return Finding(f"F_Z below λ/2 reaches {share:.0%} of its peak", share > _SIGNIFICANT_SUPPORT)


def _high_pass(evidence: Evidence) -> Finding:
    """Check the paper's claim that its sine drives filter out slow dephasing.

    The drives are Ω₀ sin λt with Ω₀/λ at the first three roots of the Bessel function J₀. Below
    λ/2, their dephasing filter functions must stay under 2% of their peaks.
    """
    share = _low_frequency_share(_roots(evidence)).max()
    return Finding(f"F_Z below λ/2 reaches {share:.1%} of its peak", share < _SUPPRESSED)


def _second_harmonic(evidence: Evidence) -> Finding:
    """Check the paper's claim that stronger sine drives feel less dephasing at their harmonic 2λ.

    The drives are Ω₀ sin λt with Ω₀/λ at a root of the Bessel function J₀. For roots 2 and 3, the
    filter function's peak at 2λ must have under a quarter of the area that it has for root 1.
    """
    area = _roots(evidence).tooth_area[:, 1]  # the harmonics start at 1
    ratio = area[1:] / area[0]
    return Finding(
        f"{ratio[0]:.1%} and {ratio[1]:.1%} of the first root's", ratio.max() < _SMALLER_TOOTH
    )


def _closed_forms(evidence: Evidence) -> Finding:
    """Check the paper's formulas for a sine drive's amplitude and dephasing filter functions.

    They must match the run's numerically computed filters to within 0.001 of the peak.
    """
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
    """Check the paper's formula for the areas of the peaks in a sine drive's dephasing filter.

    For many cycles, that filter function is a comb of peaks at the sine's harmonics. The run's
    areas must match the formula to within 5% of the largest.
    """
    roots = _roots(evidence)
    gap = _mismatch(roots.tooth_area, roots.comb_area)
    cycles = round(roots.modulation_frequency * roots.duration)
    return Finding(
        f"the teeth differ by {gap:.1%} of the largest, at M = {cycles}", gap < _COMB_TOLERANCE
    )


def _peak_near(waveform: str, expected: tuple[int, int], evidence: Evidence) -> Finding:
    """Check the paper's claim on where a drive's second-order dephasing filter G_Z(ω, ω′) peaks.

    `waveform` names the drive in the run's datasets. `expected` is the claimed pair of frequencies,
    lower first, in units of the drive's modulation frequency.
    """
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
    """Check the paper's claim that its sine drive rejects slow dephasing at second order too.

    With ω below half the modulation frequency, the second-order filter function |G_Z(ω, ω′)| must
    stay under 10% of its peak.
    """
    filters = evidence.load(HigherOrderFilters, "filters/higher_order")
    magnitude = filters.magnitude[filters.row(ROBUST)]
    is_low = filters.frequency < filters.modulation_frequency / 2
    share = magnitude[is_low].max() / magnitude.max()
    return Finding(
        f"abs(G_Z) with ω below λ/2 reaches {share:.1%} of its peak", share < _MINIMAL_SUPPORT
    )


def _root_claim(index: int, paper: float) -> Claim:
    """Make the claim that a root of the Bessel function J₀ has the value that the paper quotes.

    `index` counts the roots from 1, and `paper` is the quoted value.
    """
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
