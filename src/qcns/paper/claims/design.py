"""The paper's claims about its constraints, its optimisation and its probes."""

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
    """Load figure 1's polygons of the waveforms that keep to the limit on the Rabi rate."""
    return evidence.load(FeasibleRegions, "optimization/regions")


def _constraints(evidence: Evidence) -> Constraints:
    """Load the constraints on the Rabi rate that are left after dropping nearly redundant ones."""
    return evidence.load(Constraints, "optimization/constraints")


def _optimized(evidence: Evidence) -> OptimizedTable:
    """Load the table of optimised waveforms."""
    return evidence.load(OptimizedTable, "waveforms/optimized")


def _probes(evidence: Evidence, family: str) -> WaveformTable:
    """Load the waveforms of one family of probes."""
    return evidence.load(WaveformTable, f"waveforms/{family}")


def _example_position(evidence: Evidence, table: WaveformTable) -> int:
    """The position in `table` of the probe whose bin, which is 1/T wide, holds 0.1 MHz."""
    position = table.nearest(EXAMPLE_HZ)
    frequency = table.modulation_frequency[position]
    evidence.require_near(frequency, EXAMPLE_HZ, table.duration, "no probe is")
    return position


def _rows_before_pruning(evidence: Evidence) -> float:
    """The number of constraints on the Rabi rate, before nearly redundant ones are dropped."""
    return _constraints(evidence).full_count


def _highest_root(evidence: Evidence) -> float:
    """The index of the highest root of J₀ that any dephasing-robust probe uses.

    Each such probe is a sine Ω₀ sin λt whose Ω₀/λ is a root of the Bessel function J₀.
    """
    return _probes(evidence, ROBUST).root_index.max()


def _concentration(family: str, evidence: Evidence) -> float:
    """The share of the amplitude filter F_Ω in the passband, for a family's probe at 0.1 MHz.

    The passband reaches NW/T to each side of the modulation frequency, for the duration T and the
    time-bandwidth product NW. The paper calls this share the spectral concentration.
    """
    table = _probes(evidence, family)
    return float(table.concentration[_example_position(evidence, table)])


def _box_corners(evidence: Evidence) -> Finding:
    """Check that bounding each coefficient of a waveform alone keeps it under the Rabi limit.

    Those bounds form a box. The claim holds if the waveforms at its corners stay below the limit.
    """
    peak = _regions(evidence).box_peak
    return Finding(f"a corner reaches {peak:.0%} of the limit", peak < _INSIDE_THE_LIMIT)


def _areas(evidence: Evidence) -> Finding:
    """Check that the pruned constraints allow far more waveforms than simple bounds do.

    Both keep the Rabi rate under its limit. Pruning drops nearly redundant constraints, while the
    simple bounds limit each coefficient alone, and so form a box. Their areas are compared.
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
    """Check how many constraints on the Rabi rate remain after pruning, with three DPSS orders.

    Pruning drops the constraints that are nearly redundant.
    """
    count = _constraints(evidence).constraint_count
    median = float(np.median(count))
    return Finding(
        f"{count.min()} to {count.max()}, median {median:g}",
        _is_near_paper_count(median, _PAPER_ROWS_OF_THREE_ORDERS),
    )


def _rows_of_one_order(evidence: Evidence) -> Finding:
    """Check how many constraints on the Rabi rate remain after pruning, with one DPSS order.

    Pruning drops the constraints that are nearly redundant.
    """
    count = len(_regions(evidence).normal)
    return Finding(str(count), _is_near_paper_count(count, _PAPER_ROWS_OF_ONE_ORDER))


def _solved(evidence: Evidence) -> Finding:
    """Check that the optimisation converged at every frequency."""
    table = _optimized(evidence)
    within_pruned = np.count_nonzero((table.converged > 0) & (table.epsilon != 0))
    return Finding(
        f"{table.converged.sum()} solved, {within_pruned} of them within the pruned set",
        table.converged.all(),
    )


def _sine_at_example(evidence: Evidence) -> Finding:
    """Check that the optimised waveform at 0.1 MHz is close to a sine."""
    table = _optimized(evidence)
    example = _example_position(evidence, table)
    if not table.converged[example]:
        raise NoValueError("the optimisation failed at that frequency")
    distance = table.sine_distance[example]
    return Finding(f"{distance:.1%} RMS apart", distance < LIKE_A_SINE)


def _sine_everywhere(evidence: Evidence) -> Finding:
    """Check that the optimised waveforms are close to sines at most frequencies."""
    is_close = _optimized(evidence).sine_distance < LIKE_A_SINE
    return Finding(
        f"{is_close.sum()} of {len(is_close)} within 5% RMS", is_close.mean() >= _MOST_FREQUENCIES
    )


def _global_optimum(evidence: Evidence) -> Finding:
    """Check that no sine on a higher root of J₀ has a far lower objective than the first root's.

    The sines are Ω₀ sin λt, with Ω₀/λ at a root of the Bessel function J₀. The objective is the
    sensitivity to slow dephasing, which the optimisation minimises.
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
    """Check that most of the optimised waveforms are local minima, and not saddle points."""
    table = _optimized(evidence)
    if not table.converged.any():
        raise NoValueError("the optimisation failed at every frequency")
    curvature = table.curvature[table.converged > 0]
    saddles = np.count_nonzero(curvature < _SADDLE_CURVATURE)
    return Finding(f"{saddles} of {len(curvature)} are saddle points", saddles < len(curvature) / 2)


def _amplitudes(evidence: Evidence) -> Finding:
    """Check that the median amplitude of the dephasing-robust probes is near the paper's."""
    megahertz = _probes(evidence, ROBUST).amplitude / (2e6 * np.pi)
    median = np.median(megahertz)
    return Finding(
        f"{megahertz.min():.2f} to {megahertz.max():.2f} MHz, median {median:.2f}",
        abs(median / _PAPER_AMPLITUDE_MHZ - 1) <= _AMPLITUDE_TOLERANCE,
    )


def _identity(evidence: Evidence) -> Finding:
    """Check that no dephasing-robust or DPSS probe leaves a net rotation."""
    robust = abs(_probes(evidence, ROBUST).net_rotation).max()
    dpss = abs(_probes(evidence, DPSS).net_rotation).max()
    largest = max(robust, dpss)
    return Finding(f"at most {largest:.1g} rad", largest < _NO_ROTATION)


def _null(evidence: Evidence) -> Finding:
    """Check that F_Z(0), the response to detuning, vanishes for the dephasing-robust probes."""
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
