"""What the paper says of the filter functions in its figures 2 to 4."""

import functools

import numpy as np

from qcns.arrays import Array
from qcns.paper.claims.evidence import Evidence, NoValueError
from qcns.paper.claims.table import (
    Claim,
    Finding,
    arithmetic,
    by_construction,
    by_convention,
    number,
)
from qcns.paper.examples import FirstOrderFilters, HigherOrderFilters, RootFilters


def _comparison(evidence: Evidence) -> FirstOrderFilters:
    return evidence.load(FirstOrderFilters, "filters/comparison")


def _comparison_with_optimized(evidence: Evidence) -> FirstOrderFilters:
    filters = _comparison(evidence)
    if np.isnan(filters.amplitude_filter[filters.row("optimized")]).any():
        raise NoValueError("the optimisation failed at the example's frequency")
    return filters


def _roots(evidence: Evidence) -> RootFilters:
    return evidence.load(RootFilters, "filters/roots")


def _root(index: int, evidence: Evidence) -> float:
    return float(evidence.load(RootFilters, "filters/roots", any_parameters=True).root[index])


def _mismatch(curves: Array, reference: Array) -> float:
    """The largest difference, over the reference's peak."""
    return float((abs(curves - reference).max(axis=-1) / reference.max(axis=-1)).max())


def _low_share(filters: FirstOrderFilters) -> Array:
    """The largest F_Z below λ/2, over the largest anywhere."""
    low = filters.frequency < filters.modulation_frequency / 2
    return filters.dephasing_filter[:, low].max(axis=1) / filters.dephasing_filter.max(axis=1)


def _filters_overlap(evidence: Evidence) -> Finding:
    filters = _comparison_with_optimized(evidence)
    ours, sine = filters.row("optimized"), filters.row("dephasing_robust")
    gaps = [
        _mismatch(f[ours], f[sine]) for f in (filters.amplitude_filter, filters.dephasing_filter)
    ]
    return Finding(
        f"F_Ω differs by {gaps[0]:.1%} of its peak, F_Z by {gaps[1]:.1%}", max(gaps) < 0.05
    )


def _passbands(evidence: Evidence) -> Finding:
    sets = _comparison_with_optimized(evidence), _roots(evidence)
    modulation = sets[0].modulation_frequency / 1e6
    peaks = np.concatenate([s.frequency[s.amplitude_filter.argmax(axis=1)] for s in sets]) / 1e6
    return Finding(
        f"peaks at {peaks.min():.4f} to {peaks.max():.4f} MHz",
        abs(peaks - modulation).max() < 0.005,
    )


def _dpss_low_support(evidence: Evidence) -> Finding:
    filters = _comparison(evidence)
    share = _low_share(filters)[filters.row("dpss")]
    return Finding(f"F_Z below λ/2 reaches {share:.0%} of its peak", share > 0.1)


def _high_pass(evidence: Evidence) -> Finding:
    share = _low_share(_roots(evidence)).max()
    return Finding(f"F_Z below λ/2 reaches {share:.1%} of its peak", share < 0.02)


def _second_harmonic(evidence: Evidence) -> Finding:
    area = _roots(evidence).tooth_area[:, 1]
    ratio = area[1:] / area[0]
    return Finding(f"{ratio[0]:.1%} and {ratio[1]:.1%} of the first root's", ratio.max() < 0.25)


def _closed_forms(evidence: Evidence) -> Finding:
    roots = _roots(evidence)
    gap = max(
        _mismatch(roots.amplitude_filter, roots.closed_amplitude_filter),
        _mismatch(roots.dephasing_filter, roots.closed_dephasing_filter),
    )
    return Finding(f"they differ from the sampled sine's by {gap:.1g} of the peak", gap < 1e-3)


def _comb(evidence: Evidence) -> Finding:
    roots = _roots(evidence)
    gap = _mismatch(roots.tooth_area, roots.comb_area)
    cycles = round(roots.modulation_frequency * roots.duration)
    return Finding(f"the teeth differ by {gap:.1%} of the largest, at M = {cycles}", gap < 0.05)


def _peak_near(waveform: str, expected: tuple[int, int], evidence: Evidence) -> Finding:
    filters = evidence.load(HigherOrderFilters, "filters/higher_order")
    magnitude = filters.magnitude[filters.row(waveform)]
    harmonic = filters.frequency / filters.modulation_frequency
    place = np.sort(harmonic[np.array(np.unravel_index(magnitude.argmax(), magnitude.shape))])
    found = f"abs(G_Z)/T⁴ peaks at {magnitude.max():.3f}, at ({place[0]:.3g}λ, {place[1]:.3g}λ)"
    return Finding(found, abs(place - expected).max() < 0.1)


def _higher_order_high_pass(evidence: Evidence) -> Finding:
    filters = evidence.load(HigherOrderFilters, "filters/higher_order")
    magnitude = filters.magnitude[filters.row("dephasing_robust")]
    share = magnitude[filters.frequency < filters.modulation_frequency / 2].max() / magnitude.max()
    return Finding(f"abs(G_Z) with ω below λ/2 reaches {share:.1%} of its peak", share < 0.1)


CLAIMS = [
    *(
        arithmetic(number(f"Root {index + 1} of J₀", root, 0.005, functools.partial(_root, index)))
        for index, root in enumerate((2.40, 5.52, 8.65))
    ),
    arithmetic(
        number(
            "Rotation of a half cycle at the first root, in units of π",
            1.53,
            0.005,
            lambda e: _roots(e).largest_angle[0] / np.pi,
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
        functools.partial(_peak_near, "dephasing_robust", (1, 2)),
    ),
    by_convention(
        Claim(
            "Fig. 4b: peak of G_Z, DPSS",
            "(0, λ)",
            "within 0.1λ",
            functools.partial(_peak_near, "dpss", (0, 1)),
        )
    ),
    Claim(
        "Fig. 4a: G_Z has little support at low frequency",
        "minimal",
        "under 10% of the peak",
        _higher_order_high_pass,
    ),
]
