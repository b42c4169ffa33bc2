"""Checks of the paper's claims about the design of its drive waveforms.

They cover the constraints on the Rabi rate, the numerical optimisation of the waveforms against
dephasing, and the pulses that then probe the noise.
"""

import functools

import numpy as np

from qcns.datasets.waveforms import OptimizedTable, WaveformTable
from qcns.design.constraints import Constraints
from qcns.paper.claims.evidence import DPSS, ROBUST, Evidence, NoValueError
from qcns.paper.claims.table import (
    Claim,
    Finding,
    arithmetic,
    by_construction,
    by_convention,
    number,
)
from qcns.paper.examples import RootFilters
from qcns.paper.regions import FeasibleRegions

EXAMPLE_HZ = 0.1e6  # the modulation frequency of figures 1 to 4
_PAPER_ROWS_OF_ONE_ORDER = 12  # constraints after pruning, for K = 1
_PAPER_ROWS_OF_THREE_ORDERS = 200  # and for K = 3
_PAPER_AMPLITUDE_MHZ = 5  # of the dephasing-robust probes
_QUOTED_ROOT = 14  # a high root of J₀, whose objective the table quotes beside the best root's

# The limits of the claims' rules. The paper gives words, so the numbers are choices of qcns. Each
# is also stated in the text of its rule.
LIKE_A_SINE = 0.05  # the largest RMS distance from a sine
FAR_BETTER = 0.5  # an objective below this share of another one is far better
_MOST_FREQUENCIES = 0.9  # the share of the optimised waveforms that must be like a sine
_ROW_COUNT_FACTOR = 2  # the largest ratio between a count of constraints and the paper's
_INSIDE_THE_LIMIT = 0.99  # of the Rabi limit
_MUCH_MORE_AREA = 2  # times the area of the box
_AMPLITUDE_TOLERANCE = 0.1  # relative
_NO_ROTATION = 1e-8  # rad
_CANCELLED = 1e-3  # of F_Z(0) of the DPSS
_CONCENTRATION_TOLERANCE = 0.0005  # half of the paper's last digit
_SADDLE_CURVATURE = -1e-6  # a curvature between this and zero is taken as rounding error


def _regions(evidence: Evidence) -> FeasibleRegions:
    """Load the run's data of figure 1: the drive amplitudes that keep to the largest Rabi rate."""
    return evidence.load(FeasibleRegions, "optimization/regions")


def _constraints(evidence: Evidence) -> Constraints:
    """Load the run's linear constraints that keep a waveform under the largest Rabi rate.

    The nearly redundant ones have been dropped from them.
    """
    return evidence.load(Constraints, "optimization/constraints")


def _optimized(evidence: Evidence) -> OptimizedTable:
    """Load the run's drive waveforms that were numerically optimised to suppress dephasing."""
    return evidence.load(OptimizedTable, "waveforms/optimized")


def _probes(evidence: Evidence, family: str) -> WaveformTable:
    """Load the run's drive waveforms for one `family`, or kind, of probe pulse, such as "dpss"."""
    return evidence.load(WaveformTable, f"waveforms/{family}")


def _example_position(evidence: Evidence, table: WaveformTable) -> int:
    """The index in `table` of the probe pulse whose modulation is nearest to 0.1 MHz.

    That is the frequency of the paper's examples. If the pulse's frequency differs, a note goes
    into `evidence`. If it is off by over half of 1/duration, `NoValueError` is raised.
    """
    position = table.nearest(EXAMPLE_HZ)
    frequency = table.modulation_frequency[position]
    evidence.require_near(frequency, EXAMPLE_HZ, table.duration, "no probe is")
    return position


def _rows_before_pruning(evidence: Evidence) -> float:
    """The number of linear constraints that keep a waveform under the largest Rabi rate.

    It is read from the run's datasets, and includes the nearly redundant ones.
    """
    return _constraints(evidence).full_count


def _highest_root(evidence: Evidence) -> float:
    """The number of the highest root of the Bessel function J₀ that the run's sine probes use.

    Each such probe is a drive Ω₀ sin λt with Ω₀/λ at a root, which makes it robust to dephasing.
    """
    return _probes(evidence, ROBUST).root_index.max()


def _concentration(family: str, evidence: Evidence) -> float:
    """The share of a probe pulse's filter function for amplitude noise that lies in its passband.

    The pulse is the run's one at 0.1 MHz, of the kind named `family`. The passband reaches NW/T to
    each side of that frequency, for the duration T and the time-bandwidth product NW. The paper
    calls this share the spectral concentration.
    """
    table = _probes(evidence, family)
    return float(table.concentration[_example_position(evidence, table)])


def _box_corners(evidence: Evidence) -> Finding:
    """Check the paper's claim that bounding each coefficient of a drive alone is too strict.

    Those bounds form a box. The claim holds if even the drives at its corners stay under 99% of the
    largest allowed Rabi rate.
    """
    peak = _regions(evidence).box_peak
    return Finding(f"a corner reaches {peak:.0%} of the limit", peak < _INSIDE_THE_LIMIT)


def _areas(evidence: Evidence) -> Finding:
    """Check the paper's claim that its reduced constraints allow far more drives than a box does.

    Both keep the Rabi rate under its limit. The reduced set lacks only the nearly redundant
    constraints, while the box bounds each of a drive's two coefficients alone. The claim holds if
    the reduced set allows over twice the box's area in the plane of the coefficients.
    """
    regions = _regions(evidence)
    return Finding(
        f"{regions.pruned_share:.0%} of the true area, against {regions.box_share:.0%}",
        regions.pruned_share > _MUCH_MORE_AREA * regions.box_share,
    )


def _is_near_paper_count(count: float, paper: int) -> bool:
    """Whether a count of constraints is within a factor of 2 of the `paper`'s count."""
    return paper / _ROW_COUNT_FACTOR <= count <= paper * _ROW_COUNT_FACTOR


def _rows_of_three_orders(evidence: Evidence) -> Finding:
    """Check the paper's claim that about 200 constraints suffice to limit a drive's Rabi rate.

    That is for drives built from three Slepian (DPSS) envelopes, once the nearly redundant
    constraints are dropped. The run's median count must be within a factor of 2 of it.
    """
    count = _constraints(evidence).constraint_count
    median = float(np.median(count))
    return Finding(
        f"{count.min()} to {count.max()}, median {median:g}",
        _is_near_paper_count(median, _PAPER_ROWS_OF_THREE_ORDERS),
    )


def _rows_of_one_order(evidence: Evidence) -> Finding:
    """Check the paper's claim that about 12 constraints suffice to limit a drive's Rabi rate.

    That is for drives built from one Slepian (DPSS) envelope, once the nearly redundant constraints
    are dropped. The run's count must be within a factor of 2 of it.
    """
    count = len(_regions(evidence).normal)
    return Finding(str(count), _is_near_paper_count(count, _PAPER_ROWS_OF_ONE_ORDER))


def _solved(evidence: Evidence) -> Finding:
    """Check the paper's claim that optimising a drive against dephasing always succeeds.

    The claim holds if the run's solver converged at every modulation frequency.
    """
    table = _optimized(evidence)
    within_pruned = np.count_nonzero((table.converged > 0) & (table.epsilon != 0))
    return Finding(
        f"{table.converged.sum()} solved, {within_pruned} of them within the pruned set",
        table.converged.all(),
    )


def _sine_at_example(evidence: Evidence) -> Finding:
    """Check the paper's claim that the drive optimised against dephasing is a sine, at 0.1 MHz.

    The sine is Ω₀ sin λt, with Ω₀/λ at the first root of the Bessel function J₀. The claim holds if
    the RMS difference of the run's waveform from that sine is under 5% of the sine's RMS.
    """
    table = _optimized(evidence)
    example = _example_position(evidence, table)
    if not table.converged[example]:
        raise NoValueError("the optimisation failed at that frequency")
    distance = table.sine_distance[example]
    return Finding(f"{distance:.1%} RMS apart", distance < LIKE_A_SINE)


def _sine_everywhere(evidence: Evidence) -> Finding:
    """Check the paper's claim that drives optimised against dephasing are close to sines.

    The claim holds if 90% of the run's waveforms are within 5% RMS of a sine.
    """
    is_close = _optimized(evidence).sine_distance < LIKE_A_SINE
    return Finding(
        f"{is_close.sum()} of {len(is_close)} within 5% RMS", is_close.mean() >= _MOST_FREQUENCIES
    )


def _global_optimum(evidence: Evidence) -> Finding:
    """Check that the paper's optimal drive at 0.1 MHz is nearly the best against 1/f dephasing.

    That drive is Ω₀ sin λt, with Ω₀/λ at the first root of the Bessel function J₀. The claim fails
    if a sine on a higher root, within the largest Rabi rate, is under half as sensitive.
    """
    roots = evidence.load(RootFilters, "filters/roots")
    ratio = dict(zip(roots.root_index, roots.objective_ratio, strict=True))
    best = min(ratio, key=lambda index: ratio[index])
    evidence.remark_on_frequency(roots.modulation_frequency, EXAMPLE_HZ)
    if _QUOTED_ROOT in ratio:
        reproduced = (
            f"root {_QUOTED_ROOT} has {ratio[_QUOTED_ROOT]:.3f} of its objective, and "
            f"root {best} has {ratio[best]:.3f}"
        )
    else:
        reproduced = f"root {best} has {ratio[best]:.3f} of its objective"
    return Finding(reproduced, ratio[best] >= FAR_BETTER)


def _local_minimum(evidence: Evidence) -> Finding:
    """Check that most drives optimised against dephasing are local minima, and not saddles."""
    table = _optimized(evidence)
    if not table.converged.any():
        raise NoValueError("the optimisation failed at every frequency")
    curvature = table.curvature[table.converged > 0]
    saddles = np.count_nonzero(curvature < _SADDLE_CURVATURE)
    return Finding(f"{saddles} of {len(curvature)} are saddle points", saddles < len(curvature) / 2)


def _amplitudes(evidence: Evidence) -> Finding:
    """Check the paper's claim that its dephasing-robust sine drives have amplitudes near 5 MHz.

    The claim holds if the median of the run's peak Rabi frequencies is within 10% of that.
    """
    megahertz = _probes(evidence, ROBUST).amplitude / (2e6 * np.pi)
    median = np.median(megahertz)
    return Finding(
        f"{megahertz.min():.2f} to {megahertz.max():.2f} MHz, median {median:.2f}",
        abs(median / _PAPER_AMPLITUDE_MHZ - 1) <= _AMPLITUDE_TOLERANCE,
    )


def _identity(evidence: Evidence) -> Finding:
    """Check the paper's claim that, without noise, its probe pulses leave the qubit unrotated.

    Both kinds are checked: the plain sines, and the sines with a Slepian (DPSS) envelope.
    """
    robust = abs(_probes(evidence, ROBUST).net_rotation).max()
    dpss = abs(_probes(evidence, DPSS).net_rotation).max()
    largest = max(robust, dpss)
    return Finding(f"at most {largest:.1g} rad", largest < _NO_ROTATION)


def _null(evidence: Evidence) -> Finding:
    """Check the paper's claim that its dephasing-robust probe pulses are blind to detuning.

    The claim holds if their median dephasing filter function at 0 Hz is under a thousandth of that
    of the pulses with a Slepian (DPSS) envelope.
    """
    robust = np.median(_probes(evidence, ROBUST).dephasing_dc)
    dpss = np.median(_probes(evidence, DPSS).dephasing_dc)
    return Finding(
        f"median F_Z(0)/T² is {robust:.2g}, and {dpss:.2g} for the DPSS", robust < _CANCELLED * dpss
    )


CLAIMS = [
    arithmetic(number("Constraints before pruning", 40_000, 0, _rows_before_pruning)),
    Claim("Constraints after pruning, K = 1", "12", "within a factor of 2", _rows_of_one_order),
    Claim(
        "Constraints after pruning, K = 3",
        "200",
        "median within a factor of 2",
        _rows_of_three_orders,
    ),
    by_construction(
        Claim(
            "Fig. 1a: the box's corners lie inside the true region",
            "they do not touch its edge",
            "under 99% of the Rabi limit",
            _box_corners,
        )
    ),
    Claim(
        "Fig. 1b: pruning keeps more of the region than the box",
        "a much closer approximation",
        "over twice the box's area",
        _areas,
    ),
    Claim(
        "The optimisation succeeds at every frequency",
        "200 waveforms",
        "all are verified stationary points",
        _solved,
    ),
    by_construction(
        Claim(
            "Fig. 2a: the optimised waveform at 0.1 MHz is the first-root sine",
            "nearly identical",
            "within 5% RMS",
            _sine_at_example,
        )
    ),
    by_construction(
        Claim(
            "Optimised waveforms are sines at other frequencies too",
            "well approximated",
            "90% of them within 5% RMS",
            _sine_everywhere,
        )
    ),
    Claim(
        "The first-root sine is near the global optimum at 0.1 MHz",
        "implied, as its optimisation ends there",
        "no root within the Rabi limit halves its objective",
        _global_optimum,
    ),
    Claim(
        "The optimised waveforms are local minima",
        "minimised",
        "most have no feasible direction of negative curvature",
        _local_minimum,
    ),
    arithmetic(number("Highest root of J₀ among the probes", 159, 0, _highest_root)),
    by_construction(
        Claim(
            "Amplitude of the dephasing-robust probes",
            "about 5 MHz",
            "median within 10%",
            _amplitudes,
        )
    ),
    by_construction(
        Claim("Both families make the identity", "no net rotation", "under 1e-8 rad", _identity)
    ),
    by_construction(
        Claim(
            "Dephasing-robust probes cancel detuning",
            "F_Z(0) = 0",
            "under a thousandth of the DPSS's",
            _null,
        )
    ),
    by_convention(
        number(
            "Spectral concentration of the DPSS, at 0.1 MHz",
            0.981,
            _CONCENTRATION_TOLERANCE,
            functools.partial(_concentration, DPSS),
        )
    ),
    by_convention(
        number(
            "Spectral concentration of the dephasing-robust probe, at 0.1 MHz",
            0.904,
            _CONCENTRATION_TOLERANCE,
            functools.partial(_concentration, ROBUST),
        )
    ),
]
