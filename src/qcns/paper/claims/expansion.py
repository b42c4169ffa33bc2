"""Checks of the paper's claims about the strength of its dephasing noise, and about figure 6.

That figure shows how detuning biases a probe pulse's signal 𝒫, term by term of a perturbation
series. 𝒫 should equal I_Ω, the integral of the amplitude noise times the pulse's filter function.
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
    """The terms of the paper's perturbation series for probe pulses' signals, and two indices.

    `row` picks one simulated detuning or T2 from `terms`, and `probe` picks the pulse that the
    paper's figure 6 shows.
    """

    terms: Expansion
    row: int
    probe: int


def terms_of(evidence: Evidence, family: str, scenario: str) -> Place:
    """Load the terms of the paper's perturbation series for the signals of probe pulses.

    `evidence` has the run's datasets, and `family` names the kind of pulse. The result also has two
    indices into the terms: of the simulated detuning or T2 named `scenario`, such as "t2_4", and of
    the pulse that figure 6 shows.
    """
    kind = "detuning" if scenario in (WEAK_DETUNING, STRONG_DETUNING) else "dephasing"
    terms = evidence.load(Expansion, f"terms/{family}/{kind}")
    if scenario not in terms.scenario:
        raise NoValueError(
            "the run has no simulation at the detuning or T2 that this claim of the paper is "
            "about. To check it, add to simulation.detunings_rad_per_us or simulation.t2_us in "
            f"the config the number in {scenario}"
        )
    probe = terms.nearest(1e6 * terms.settings["examples"]["expansion_mhz"])
    return Place(terms, list(terms.scenario).index(scenario), probe)


def require_closed_form(evidence: Evidence) -> None:
    """Raise `NoValueError` if the data loaded by `evidence` had a faulty qubit or drive.

    Some claims of the paper are checked against an exact formula for the result with no dephasing.
    That formula fails if the config simulates faults, under `qubit` or `drive_line`.
    """
    if any(key.startswith(("qubit.", "drive_line.")) for key in evidence.departures):
        raise NoValueError(
            "this claim of the paper is checked against a formula for a perfect qubit and drive, "
            "but the config simulates faults. To check it, remove the keys under qubit and "
            "drive_line"
        )


def _terms_with_noise(evidence: Evidence, family: str, scenario: str) -> Place:
    """Load the paper's perturbation series for probe pulses' signals, which must not be zero.

    `family` names the kind of pulse, and `scenario` the simulated detuning or T2. The result is
    that of `terms_of`. `NoValueError` is raised if the run simulated no amplitude noise.
    """
    place = terms_of(evidence, family, scenario)
    if not place.terms.amplitude_overlap.all():
        raise NoValueError("there is no amplitude noise")
    return place


def _scale_factor(scenario: str, evidence: Evidence) -> float:
    """The factor C for which the paper's 1/f dephasing spectrum, C·A_z/ω, gives a certain T2.

    `scenario` names the T2, such as "t2_4", and A_z is the paper's constant 10⁸. C is read from the
    run's spectrum, which is flat at C·A_z/ω_l below its low cutoff ω_l. It allows for any factor
    that the config's `conventions` put on the dephasing Hamiltonian.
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
    """The relative change of a probe's signal as the detuning goes from 0.01 to 0.19 rad/µs.

    The signal measures the amplitude noise, so ideally it does not change. The probe is the pulse
    of figure 6, of the kind named `family`. Returns the simulated change and its standard error.
    """
    terms, weak, probe = _terms_with_noise(evidence, family, WEAK_DETUNING)
    strong = terms_of(evidence, family, STRONG_DETUNING).row
    start = terms.simulated[weak, probe]
    stderr = np.linalg.norm(terms.simulated_stderr[[weak, strong], probe])
    return terms.simulated[strong, probe] / start - 1, stderr / start


def _dpss_diverges(evidence: Evidence) -> Finding:
    """Check the paper's claim that detuning lowers the signal of a Slepian (DPSS) probe pulse.

    The claim holds if the simulated signal falls by over 10% from 0.01 to 0.19 rad/µs.
    """
    drift, stderr = _estimate_drift(DPSS, evidence)
    margin = -drift - _DIVERGES
    return by_margin(f"𝒫 changes by {drift:.0%} from Δ = 0.01 to 0.19", margin, stderr)


def _robust_stays(evidence: Evidence) -> Finding:
    """Check the paper's claim that detuning hardly affects a dephasing-robust probe pulse.

    The claim holds if the pulse's simulated signal changes by under 2% from 0.01 to 0.19 rad/µs.
    """
    drift, stderr = _estimate_drift(ROBUST, evidence)
    margin = _STAYS - abs(drift)
    return by_margin(f"𝒫 changes by {drift:.2%} from Δ = 0.01 to 0.19", margin, stderr)


def _cross_term_dominates(evidence: Evidence) -> Finding:
    """Check the paper's claim on the largest bias of a Slepian (DPSS) probe pulse's signal.

    At a detuning of 0.19 rad/µs, that should be the term I_Ω I_Z/3 of its perturbation series. I_Ω
    and I_Z are the amplitude noise and the dephasing, integrated against their filter functions.
    """
    terms, row, probe = _terms_with_noise(evidence, DPSS, STRONG_DETUNING)
    cross = terms.cross_term[row, probe]
    other = max(terms.amplitude_term[probe], terms.second_order[row, probe])
    return Finding(f"{cross:.3g} at Δ = 0.19; the next is {other:.2g}", cross > other)


def _cross_term_cancels(evidence: Evidence) -> Finding:
    """Check the paper's claim that a dephasing-robust probe pulse cancels the bias I_Ω I_Z/3.

    I_Ω and I_Z are the amplitude noise and the dephasing, integrated against their filter
    functions. At a detuning of 0.19 rad/µs, the bias must be under 0.001 of the ideal signal I_Ω.
    """
    terms, row, probe = _terms_with_noise(evidence, ROBUST, STRONG_DETUNING)
    share = terms.cross_term[row, probe] / terms.amplitude_overlap[probe]
    return Finding(f"{share:.1g} of I_Ω at Δ = 0.19", share < _CANCELLED)


def _square_explains_gap(evidence: Evidence) -> Finding:
    """Check the paper's claim on why a dephasing-robust probe pulse's signal is slightly low.

    The ideal signal is I_Ω, the amplitude noise integrated against the filter function. The claim
    holds if the second-order term I_Ω² is within 25% of the simulated shortfall.
    """
    terms, row, probe = _terms_with_noise(evidence, ROBUST, STRONG_DETUNING)
    gap = terms.amplitude_overlap[probe] - terms.simulated[row, probe]
    square = terms.amplitude_term[probe]
    ratio = square / gap
    stderr = abs(ratio / gap) * terms.simulated_stderr[row, probe]
    margin = _GAP_TOLERANCE - abs(ratio - 1)
    return by_margin(f"I_Ω² is {square:.4f} and the gap {gap:.4f}", margin, stderr)


def _cross_factor(evidence: Evidence) -> Finding:
    """Check by simulation the factor 1/3 in the paper's bias −I_Ω I_Z/3 of a probe's signal.

    I_Ω and I_Z are the amplitude noise and the dephasing, integrated against their filter
    functions. The check uses the Slepian (DPSS) probe pulses at a detuning of 0.01 rad/µs.
    """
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
    """Check that the paper's perturbation series is valid up to its detuning of 0.19 rad/µs.

    The series' small parameter is the detuning squared times the dephasing filter function at 0 Hz.
    It must stay under 1 for the Slepian (DPSS) probe pulse of figure 6.
    """
    terms, row, probe = terms_of(evidence, DPSS, STRONG_DETUNING)
    overlap = terms.dephasing_overlap[row, probe]
    limit = terms.largest_detuning(probe) / 1e6
    return Finding(f"I_Z passes 1 at Δ = {limit:.3f}, and is {overlap:.1f} at 0.19", overlap < 1)


def _scale_claim(t2_us: int, paper: float) -> Claim:
    """Make the claim that the 1/f dephasing noise with a T2 of `t2_us` has the paper's strength.

    The strength is the factor C in the spectrum C·A_z/ω, with a constant A_z. The run's C must be
    within 5% of `paper`, the paper's value. `t2_us` is in µs.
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
