"""Checks of the paper's claims on how detuning and dephasing distort a measured noise spectrum.

The claims are about its figures 5 and 7.
"""

import zlib
from dataclasses import replace
from functools import partial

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

# The limits of the claims' rules. The paper gives words, so the numbers are choices of qcns. Each
# is also stated in the text of its rule.
_LARGEST_SHIFT = 0.1  # RMS, over the true level: a spectrum that shifts less has stayed
_LEAST_FALL = 0.01  # in the median, over the true level
_COMPARABLE = 2  # the largest ratio of two errors that are alike

_STAYS = "within 10% RMS of the same probes' result without detuning or dephasing"
_MOVES = "over 10% RMS from the same probes' result without detuning or dephasing"
_LOWER = "over 1% below the same probes' result without detuning or dephasing, in the median"
_BEATS = "a smaller RMS error against the true spectrum, by the paper's estimator"


def _deviation(evidence: Evidence, family: str, scenario: str) -> Deviation:
    """The relative error of a noise spectrum that the paper's analysis gets from simulated data.

    `evidence` has the run's datasets. `family` names the kind of probe pulse, and `scenario` the
    detuning or T2. The result's `error` is (draw, frequency bin). Its first row is the simulated
    error, and each other row adds a random draw of the statistical errors.
    """
    spectrum = evidence.load(SimulatedSpectrum, f"spectra/{family}/{scenario}")
    simulated = evidence.load(Survival, f"survival/{family}/{scenario}")
    response = evidence.load(Response, f"response/{family}")
    if not scored_bins(spectrum.true_psd).any():
        raise NoValueError(
            "no bin holds any amplitude noise in the simulated spectrum, so this claim of the "
            "paper about its relative error cannot be checked. To check it, give the config's "
            "amplitude_noise a component at the measured frequencies"
        )
    if "simulation.shots" in evidence.departures:
        evidence.remarks.add("shot noise included")
    deviation = deviation_of(spectrum, simulated.amplitude_overlap, response, "linear")
    label = zlib.crc32(f"{family}/{scenario}".encode())
    overlap_errors = estimate_replicas(simulated, label)[:, ~response.is_check]
    bin_errors = overlap_errors @ deviation.slopes.T
    return replace(deviation, error=deviation.error + bin_errors)


def _shift(evidence: Evidence, family: str, scenario: str) -> Array:
    """The change in a reconstructed spectrum from detuning or dephasing, over the true level.

    `evidence` has the run's datasets. `family` names the kind of probe pulse, and `scenario` the
    detuning or T2. The result is (draw, frequency bin). Its first row is the simulated change, and
    each other row adds a random draw of the statistical errors.
    """
    deviation = _deviation(evidence, family, scenario)
    require_closed_form(evidence)
    return deviation.shift


def _mean_square(values: Array) -> Array:
    """The mean square over the last axis."""
    return np.asarray(np.mean(values**2, axis=-1))


def _excess(larger: Array, smaller: Array) -> Array:
    """The mean square of `larger` minus that of `smaller`, each over its last axis."""
    return _mean_square(larger) - _mean_square(smaller)


def _describe_shift(shift: Array) -> str:
    """A phrase with the RMS and the median of `shift`, for the table of the paper's claims.

    `shift` is the relative change that dephasing causes in each bin of a measured spectrum.
    """
    return f"it moves by {rms(shift):.1%} RMS, and by {np.median(shift):+.1%} in the median"


def _robust_stays(scenario: str, evidence: Evidence) -> Finding:
    """Check the paper's claim that dephasing-robust probe pulses keep their measured spectrum.

    The simulated detuning or T2 named `scenario` must change that spectrum by under 10% RMS.
    """

    def margin(shift: Array) -> Array:
        return _LARGEST_SHIFT**2 - _mean_square(shift)

    replicas = _shift(evidence, ROBUST, scenario)
    return by_replicas(_describe_shift(replicas[0]), margin, replicas)


def _dpss_moves(scenario: str, evidence: Evidence) -> Finding:
    """Check the paper's claim that dephasing distorts the spectrum from Slepian (DPSS) pulses.

    The simulated detuning or T2 named `scenario` must change that spectrum by over 10% RMS.
    """

    def margin(shift: Array) -> Array:
        return _mean_square(shift) - _LARGEST_SHIFT**2

    replicas = _shift(evidence, DPSS, scenario)
    return by_replicas(_describe_shift(replicas[0]), margin, replicas)


def _dpss_underestimates(scenario: str, evidence: Evidence) -> Finding:
    """Check the paper's claim that dephasing makes Slepian (DPSS) pulses read too little noise.

    The simulated detuning or T2 named `scenario` must lower their measured spectrum by over 1%, in
    the median over its frequency bins.
    """

    def margin(shift: Array) -> Array:
        return -np.median(shift, axis=-1) - _LEAST_FALL

    replicas = _shift(evidence, DPSS, scenario)
    reproduced = f"it moves by {np.median(replicas[0]):+.1%} in the median"
    return by_replicas(reproduced, margin, replicas)


def _growth(shift: Array) -> Array:
    """How much larger a spectrum's relative change, `shift`, is at high frequencies than at low.

    The result is its mean square in the upper half of the bins, minus that in the lower half.
    """
    lower, upper = np.array_split(shift, 2, axis=-1)
    return _excess(upper, lower)


def _growth_of_majority(*shifts: Array) -> Array:
    """A number that is positive if most of some spectra change more at high frequencies than low.

    Each of the `shifts` is one spectrum's relative change, as (draw, bin). Its growth is its mean
    square in the upper half of the bins, minus that in the lower half. The result is the median
    growth, as (draw,). Of an even number of growths, it takes the lower of the middle two.
    """
    growths = np.sort([_growth(shift) for shift in shifts], axis=0)
    return np.asarray(growths[(len(shifts) - 1) // 2])


def _error_grows_with_frequency(evidence: Evidence) -> Finding:
    """Check the paper's claim that dephasing distorts a spectrum more at higher frequencies.

    The spectrum is measured with Slepian (DPSS) pulses. For most of the simulated T2 values, the
    upper half of its frequency bins must change more than the lower half.
    """
    scenarios = terms_of(evidence, DPSS, "t2_4").terms.scenario
    names = [name for name in scenarios if name.startswith("t2_")]  # those with no detuning
    shifts = [_shift(evidence, DPSS, name) for name in names]
    if shifts[0].shape[1] < 2:
        raise NoValueError("only one bin holds amplitude noise")
    growing = [name for name, shift in zip(names, shifts, strict=True) if _growth(shift[0]) > 0]
    reproduced = f"for {len(growing)} of {len(names)} values of T2"
    if growing:
        reproduced += f": {', '.join(growing)}"
    return by_replicas(reproduced, _growth_of_majority, *shifts)


def _detuning_is_worse(evidence: Evidence) -> Finding:
    """Check the paper's claim that detuning harms Slepian (DPSS) pulses more than 1/f dephasing.

    A detuning of 0.19 rad/µs must change their measured spectrum more than a T2 of 4 µs does.
    """
    detuned = _shift(evidence, DPSS, STRONG_DETUNING)
    dephased = _shift(evidence, DPSS, "t2_4")
    reproduced = (
        f"it moves by {rms(detuned[0]):.0%} RMS at Δ = 0.19, {rms(dephased[0]):.0%} at T2 = 4 µs"
    )
    return by_replicas(reproduced, _excess, detuned, dephased)


def _describe_errors(robust: Array, dpss: Array) -> str:
    """A phrase with the RMS errors of two measured spectra, for the table of the paper's claims.

    `robust` and `dpss` are the relative errors in each frequency bin, with the dephasing-robust and
    with the Slepian (DPSS) probe pulses.
    """
    return f"they err by {rms(robust):.1%} RMS, and the DPSS by {rms(dpss):.1%}"


def _robust_beats_dpss(scenario: str, evidence: Evidence) -> Finding:
    """Check the paper's claim that dephasing-robust probe pulses beat Slepian (DPSS) ones.

    Under the simulated detuning or T2 named `scenario`, the spectrum that they measure must have
    the smaller RMS error against the true one.
    """
    robust = _deviation(evidence, ROBUST, scenario).error
    dpss = _deviation(evidence, DPSS, scenario).error
    return by_replicas(_describe_errors(robust[0], dpss[0]), _excess, dpss, robust)


def _comparable(scenario: str, evidence: Evidence) -> Finding:
    """Check the paper's claim that dephasing-robust and Slepian (DPSS) pulses do about as well.

    Under the simulated detuning or T2 named `scenario`, the RMS errors of the spectra that they
    measure must be within a factor of 2 of each other.
    """

    def margin(one: Array, other: Array) -> Array:
        return np.minimum(_excess(_COMPARABLE * one, other), _excess(_COMPARABLE * other, one))

    robust = _deviation(evidence, ROBUST, scenario).error
    dpss = _deviation(evidence, DPSS, scenario).error
    return by_replicas(_describe_errors(robust[0], dpss[0]), margin, dpss, robust)


DETUNING_CLAIMS = [
    by_convention(
        Claim(
            "Fig. 5a: detuning leaves the dephasing-robust spectrum alone",
            "relatively accurate",
            _STAYS,
            partial(_robust_stays, STRONG_DETUNING),
        )
    ),
    Claim(
        "Fig. 5b: the DPSS spectrum degrades with detuning",
        "clearly degrades",
        _MOVES,
        partial(_dpss_moves, STRONG_DETUNING),
    ),
    Claim(
        "Fig. 5b: the DPSS underestimates at Δ = 0.19",
        "underestimates",
        _LOWER,
        partial(_dpss_underestimates, STRONG_DETUNING),
    ),
    Claim(
        "Fig. 5: the dephasing-robust probes beat the DPSS at Δ = 0.19",
        "significant improvement",
        _BEATS,
        partial(_robust_beats_dpss, STRONG_DETUNING),
    ),
]
DEPHASING_CLAIMS = [
    Claim(
        "Fig. 7a: dephasing leaves the dephasing-robust spectrum alone, down to T2 = 4 µs",
        "relatively accurate",
        _STAYS,
        partial(_robust_stays, "t2_4"),
    ),
    Claim(
        "Fig. 7b: the DPSS spectrum degrades at the shortest T2",
        "deviates",
        _MOVES,
        partial(_dpss_moves, "t2_4"),
    ),
    Claim(
        "Fig. 7b: the DPSS underestimates at T2 = 100 µs",
        "underestimates",
        _LOWER,
        partial(_dpss_underestimates, "t2_100"),
    ),
    Claim(
        "Fig. 7b: the DPSS underestimates at T2 = 4 µs",
        "underestimates",
        _LOWER,
        partial(_dpss_underestimates, "t2_4"),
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
        partial(_robust_beats_dpss, "t2_4"),
    ),
    Claim(
        "Fig. 7: the dephasing-robust probes are level with the DPSS at T2 = 100 µs",
        "comparable",
        "RMS errors against the true spectrum within a factor of 2",
        partial(_comparable, "t2_100"),
    ),
    Claim(
        "Detuning harms the DPSS more than 1/f dephasing",
        "more detrimental",
        "it moves more at the end of the detuning sweep",
        _detuning_is_worse,
    ),
]
