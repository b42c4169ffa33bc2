"""What the paper says of its constraints, its optimisation and its probes."""

import numpy as np

from qcns.datasets.waveforms import OptimizedTable, WaveformTable
from qcns.design.constraints import Constraints
from qcns.paper.claims.evidence import Evidence, NoValueError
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

_EXAMPLE_HZ = 0.1e6  # the modulation frequency of figures 1 to 4


def _regions(evidence: Evidence) -> FeasibleRegions:
    return evidence.load(FeasibleRegions, "optimization/regions")


def _constraints(evidence: Evidence) -> Constraints:
    return evidence.load(Constraints, "optimization/constraints")


def _optimized(evidence: Evidence) -> OptimizedTable:
    return evidence.load(OptimizedTable, "waveforms/optimized")


def _probes(evidence: Evidence, family: str = "dephasing_robust") -> WaveformTable:
    return evidence.load(WaveformTable, f"waveforms/{family}")


def _example(evidence: Evidence, table: WaveformTable) -> int:
    """The position of the probe whose bin, which is 1/T wide, holds 0.1 MHz."""
    position = table.nearest(_EXAMPLE_HZ)
    frequency = table.modulation_frequency[position]
    evidence.require_near(frequency, _EXAMPLE_HZ, table.duration, "no probe is")
    return position


def _concentration(evidence: Evidence, family: str) -> float:
    table = _probes(evidence, family)
    return float(table.concentration[_example(evidence, table)])


def _box_corners(evidence: Evidence) -> Finding:
    peak = _regions(evidence).box_peak
    return Finding(f"a corner reaches {peak:.0%} of the limit", peak < 0.99)


def _areas(evidence: Evidence) -> Finding:
    regions = _regions(evidence)
    pruned, box = regions.pruned_share, regions.box_share
    return Finding(f"{pruned:.0%} of the true area, against {box:.0%}", pruned > 2 * box)


def _rows_of_three_orders(evidence: Evidence) -> Finding:
    count = _constraints(evidence).constraint_count
    median = np.median(count)
    return Finding(f"{count.min()} to {count.max()}, median {median:g}", 100 <= median <= 400)


def _rows_of_one_order(evidence: Evidence) -> Finding:
    count = len(_regions(evidence).normal)
    return Finding(str(count), 6 <= count <= 24)


def _solved(evidence: Evidence) -> Finding:
    table = _optimized(evidence)
    pruned = np.count_nonzero(table.converged * table.epsilon)
    solved = f"{table.converged.sum()} solved, {pruned} of them within the pruned set"
    return Finding(solved, table.converged.all())


def _sine_at_example(evidence: Evidence) -> Finding:
    table = _optimized(evidence)
    example = _example(evidence, table)
    if not table.converged[example]:
        raise NoValueError("the optimisation failed at that frequency")
    distance = table.sine_distance[example]
    return Finding(f"{distance:.1%} RMS apart", distance < 0.05)


def _sine_everywhere(evidence: Evidence) -> Finding:
    close = _optimized(evidence).sine_distance < 0.05
    return Finding(f"{close.sum()} of {len(close)} within 5% RMS", close.mean() >= 0.9)


def _global_optimum(evidence: Evidence) -> Finding:
    roots = evidence.load(RootFilters, "filters/roots")
    ratio = dict(zip(roots.root_index, roots.objective_ratio, strict=True))
    best = min(ratio, key=lambda index: ratio[index])
    evidence.remark_on_frequency(roots.modulation_frequency, _EXAMPLE_HZ)
    found = f"root {best} has {ratio[best]:.3f} of its objective"
    if 14 in ratio:
        found = (
            f"root 14 has {ratio[14]:.3f} of its objective, and root {best} has {ratio[best]:.3f}"
        )
    return Finding(found, ratio[best] >= 0.5)


def _local_minimum(evidence: Evidence) -> Finding:
    table = _optimized(evidence)
    if not table.converged.any():
        raise NoValueError("the optimisation failed at every frequency")
    saddle = table.curvature[table.converged > 0] < -1e-6
    return Finding(f"{saddle.sum()} of {len(saddle)} are saddle points", saddle.mean() < 0.5)


def _amplitudes(evidence: Evidence) -> Finding:
    megahertz = _probes(evidence).amplitude / (2e6 * np.pi)
    median = np.median(megahertz)
    found = f"{megahertz.min():.2f} to {megahertz.max():.2f} MHz, median {median:.2f}"
    return Finding(found, abs(median / 5 - 1) <= 0.1)


def _identity(evidence: Evidence) -> Finding:
    turn = max(abs(_probes(evidence, f).net_rotation).max() for f in ("dephasing_robust", "dpss"))
    return Finding(f"at most {turn:.1g} rad", turn < 1e-8)


def _null(evidence: Evidence) -> Finding:
    robust, dpss = (
        np.median(_probes(evidence, f).dephasing_dc) for f in ("dephasing_robust", "dpss")
    )
    return Finding(
        f"median F_Z(0)/T² is {robust:.2g}, and {dpss:.2g} for the DPSS", robust < 1e-3 * dpss
    )


CLAIMS = [
    arithmetic(
        number("Constraints before pruning", 40_000, 0, lambda e: _constraints(e).full_count)
    ),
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
    arithmetic(
        number("Highest root of J₀ among the probes", 159, 0, lambda e: _probes(e).root_index.max())
    ),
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
            0.0005,
            lambda e: _concentration(e, "dpss"),
        )
    ),
    by_convention(
        number(
            "Spectral concentration of the dephasing-robust probe, at 0.1 MHz",
            0.904,
            0.0005,
            lambda e: _concentration(e, "dephasing_robust"),
        )
    ),
]
