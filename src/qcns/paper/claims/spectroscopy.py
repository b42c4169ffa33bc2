"""What the paper says of its reconstructed spectra, in figures 5 and 7."""

import functools
import zlib
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.spectrum import SimulatedSpectrum, scored_bins
from qcns.datasets.survival import Survival
from qcns.paper.claims.evidence import DPSS, ROBUST, STRONG_DETUNING, Evidence, NoValueError
from qcns.paper.claims.expansion import require_closed_form, terms_of
from qcns.paper.claims.firmness import by_replicas, estimate_replicas
from qcns.paper.claims.table import Claim, Finding, by_convention
from qcns.paper.deviation import Deviation, deviation_of, rms
from qcns.reconstruction.response import Response

_LARGEST_SHIFT = 0.1
_LEAST_FALL = 0.01
_COMPARABLE = 2  # the largest ratio of two errors that are alike
_STAYS = "within 10% RMS of the same probes' result without detuning or dephasing"
_MOVES = "over 10% RMS from the same probes' result without detuning or dephasing"
_LOWER = "over 1% below the same probes' result without detuning or dephasing, in the median"
_BEATS = "a smaller RMS error against the true spectrum, by the paper's estimator"


def _deviation(evidence: Evidence, family: str, scenario: str) -> Deviation:
    """The deviation by the paper's estimator. Its `error` is (replica, bin), for `by_replicas`."""
    spectrum = evidence.load(SimulatedSpectrum, f"spectra/{family}/{scenario}")
    simulated = evidence.load(Survival, f"survival/{family}/{scenario}")
    response = evidence.load(Response, f"response/{family}")
    if not scored_bins(spectrum.true_psd).any():
        raise NoValueError("no bin holds any amplitude noise")
    if "simulation.shots" in evidence.departures:
        evidence.remarks.add("shot noise included")
    found = deviation_of(spectrum, simulated.amplitude_overlap, response, "linear")
    drawn = estimate_replicas(simulated, zlib.crc32(f"{family}/{scenario}".encode()))
    return replace(found, error=found.error + drawn[:, ~response.is_check] @ found.gain.T)


def _shift(evidence: Evidence, family: str, scenario: str) -> Array:
    """How far the scenario moves each scored bin, over the true level: (replica, bin)."""
    deviation = _deviation(evidence, family, scenario)
    require_closed_form(evidence)
    return deviation.shift


def _mean_square(values: Array) -> Array:
    return np.asarray(np.mean(values**2, axis=-1))


def _moves(expected: bool, family: str, scenario: str, evidence: Evidence) -> Finding:
    """Whether a family's spectrum changes, in level or in shape. Both families have this rule."""
    shift = _shift(evidence, family, scenario)
    sign = 1 if expected else -1
    return by_replicas(
        f"it moves by {rms(shift[0]):.1%} RMS, and by {np.median(shift[0]):+.1%} in the median",
        lambda x: sign * (_mean_square(x) - _LARGEST_SHIFT**2),
        shift,
    )


def _dpss_underestimates(scenario: str, evidence: Evidence) -> Finding:
    shift = _shift(evidence, DPSS, scenario)
    return by_replicas(
        f"it moves by {np.median(shift[0]):+.1%} in the median",
        lambda x: -np.median(x, axis=-1) - _LEAST_FALL,
        shift,
    )


def _error_grows_with_frequency(evidence: Evidence) -> Finding:
    terms = terms_of(evidence, DPSS, "t2_4").terms
    names = [name for name in terms.scenario if name.startswith("t2")]
    shifts = [_shift(evidence, DPSS, name) for name in names]
    if shifts[0].shape[1] < 2:
        raise NoValueError("only one bin holds amplitude noise")

    def growth(shift: Array) -> Array:
        low, high = np.array_split(shift, 2, axis=-1)
        return _mean_square(high) - _mean_square(low)

    def growth_of_majority(*of_each_t2: Array) -> Array:
        """The least growth among the most growing T2 that make a majority."""
        rising = np.sort([growth(shift) for shift in of_each_t2], axis=0)
        return np.asarray(rising[(len(names) - 1) // 2])

    grows = [name for name, shift in zip(names, shifts, strict=True) if growth(shift[0]) > 0]
    found = f"for {len(grows)} of {len(names)} values of T2"
    if grows:
        found += f": {', '.join(grows)}"
    return by_replicas(found, growth_of_majority, *shifts)


def _excess(larger: Array, smaller: Array) -> Array:
    return _mean_square(larger) - _mean_square(smaller)


def _detuning_is_worse(evidence: Evidence) -> Finding:
    detuned = _shift(evidence, DPSS, STRONG_DETUNING)
    dephased = _shift(evidence, DPSS, "t2_4")
    found = (
        f"it moves by {rms(detuned[0]):.0%} RMS at Δ = 0.19, {rms(dephased[0]):.0%} at T2 = 4 µs"
    )
    return by_replicas(found, _excess, detuned, dephased)


def _against_truth(scenario: str, evidence: Evidence) -> tuple[str, Array, Array]:
    """Both families' errors in words, and as replicas, with the DPSS's first."""
    robust = _deviation(evidence, ROBUST, scenario).error
    dpss = _deviation(evidence, DPSS, scenario).error
    return f"they err by {rms(robust[0]):.1%} RMS, and the DPSS by {rms(dpss[0]):.1%}", dpss, robust


def _robust_beats_dpss(scenario: str, evidence: Evidence) -> Finding:
    found, dpss, robust = _against_truth(scenario, evidence)
    return by_replicas(found, _excess, dpss, robust)


def _comparable(scenario: str, evidence: Evidence) -> Finding:
    def margin(one: Array, other: Array) -> Array:
        return np.minimum(_excess(_COMPARABLE * one, other), _excess(_COMPARABLE * other, one))

    found, dpss, robust = _against_truth(scenario, evidence)
    return by_replicas(found, margin, dpss, robust)


_check = functools.partial
DETUNING_CLAIMS = [
    by_convention(
        Claim(
            "Fig. 5a: detuning leaves the dephasing-robust spectrum alone",
            "relatively accurate",
            _STAYS,
            _check(_moves, False, ROBUST, STRONG_DETUNING),
        )
    ),
    Claim(
        "Fig. 5b: the DPSS spectrum degrades with detuning",
        "clearly degrades",
        _MOVES,
        _check(_moves, True, DPSS, STRONG_DETUNING),
    ),
    Claim(
        "Fig. 5b: the DPSS underestimates at Δ = 0.19",
        "underestimates",
        _LOWER,
        _check(_dpss_underestimates, STRONG_DETUNING),
    ),
    Claim(
        "Fig. 5: the dephasing-robust probes beat the DPSS at Δ = 0.19",
        "significant improvement",
        _BEATS,
        _check(_robust_beats_dpss, STRONG_DETUNING),
    ),
]
DEPHASING_CLAIMS = [
    Claim(
        "Fig. 7a: dephasing leaves the dephasing-robust spectrum alone, down to T2 = 4 µs",
        "relatively accurate",
        _STAYS,
        _check(_moves, False, ROBUST, "t2_4"),
    ),
    Claim(
        "Fig. 7b: the DPSS spectrum degrades at the shortest T2",
        "deviates",
        _MOVES,
        _check(_moves, True, DPSS, "t2_4"),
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
        "Fig. 7: the dephasing-robust probes beat the DPSS at T2 = 4 µs",
        "accurate, while the DPSS deviates",
        _BEATS,
        _check(_robust_beats_dpss, "t2_4"),
    ),
    Claim(
        "Fig. 7: the dephasing-robust probes are level with the DPSS at T2 = 100 µs",
        "comparable",
        "RMS errors against the true spectrum within a factor of 2",
        _check(_comparable, "t2_100"),
    ),
    Claim(
        "Detuning harms the DPSS more than 1/f dephasing",
        "more detrimental",
        "it moves more at the end of the detuning sweep",
        _detuning_is_worse,
    ),
]
