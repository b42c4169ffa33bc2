"""What the paper says of its optimum, judged from starts that know nothing of the sine."""

import functools

from qcns.arrays import Array
from qcns.datasets.minima import Minima
from qcns.datasets.waveforms import WaveformTable
from qcns.paper.claims.evidence import ROBUST, Evidence, NoValueError
from qcns.paper.claims.table import Claim, Finding
from qcns.paper.examples import RootFilters
from qcns.paper.reference_check import FROM_RANDOM_STARTS

_LIKE_A_SINE = 0.05  # the same RMS distance as for the waveforms that start from the sine


def _minima_near(megahertz: float, evidence: Evidence) -> tuple[Array, Array, str]:
    """The objective ratios and the sine distances of the minima, and their count in words."""
    minima = evidence.load(Minima, "optimization/minima")
    stated = 1e6 * megahertz
    row = abs(minima.modulation_frequency - stated).argmin()
    duration = len(minima.time) * minima.time[1]
    used = minima.modulation_frequency[row]
    evidence.require_near(used, stated, duration, "no random starts are")
    found = minima.is_minimum[row] > 0
    if not found.any():
        raise NoValueError("no random start ended on a minimum")
    count = f"{found.sum()} of {len(found)} starts end on a minimum"
    return minima.objective_ratio[row, found], minima.sine_distance[row, found], count


def _finds_a_sine(megahertz: float, evidence: Evidence) -> Finding:
    ratio, distance, count = _minima_near(megahertz, evidence)
    return Finding(
        f"{count}, with {ratio.min():.2f} to {ratio.max():.2f} times the sine's objective; the "
        f"nearest is {distance.min():.0%} RMS from any sine",
        distance.min() < _LIKE_A_SINE,
    )


def _nothing_far_better(megahertz: float, evidence: Evidence) -> Finding:
    best = _minima_near(megahertz, evidence)[0].min()
    return Finding(f"the best has {best:.2f} times the sine's objective", best >= 0.5)


def _probe_is_near_optimal(evidence: Evidence) -> Finding:
    """The paper's probes take the root that is nearest to the Rabi limit, and not the first."""
    best = _minima_near(0.1, evidence)[0].min()
    probes = evidence.load(WaveformTable, f"waveforms/{ROBUST}")
    index = probes.root_index[probes.nearest(0.1e6)]
    roots = evidence.load(RootFilters, "filters/roots")
    if index not in roots.root_index:
        raise NoValueError("that probe exceeds the optimisation's Rabi limit")
    ratio = best / roots.objective_ratio[list(roots.root_index).index(index)]
    found = f"the best has {ratio:.2f} times the objective of that probe, which is on root {index}"
    return Finding(found, ratio >= 0.5)


CLAIMS = [
    *(
        Claim(
            f"{FROM_RANDOM_STARTS}, the optimisation finds a sine at {megahertz:g} MHz",
            "well approximated",
            "some minimum is within 5% RMS of a sine",
            functools.partial(_finds_a_sine, megahertz),
        )
        for megahertz in (0.1, 1)
    ),
    Claim(
        f"{FROM_RANDOM_STARTS}, nothing is far better than the dephasing-robust probe at 0.1 MHz",
        "near-optimal",
        "no minimum halves its objective",
        _probe_is_near_optimal,
    ),
    Claim(
        f"{FROM_RANDOM_STARTS}, nothing is far better than the first-root sine at 1 MHz",
        "near-optimal",
        "no minimum halves its objective",
        functools.partial(_nothing_far_better, 1),
    ),
]
