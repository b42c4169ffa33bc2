"""The paper's claims about its optimum, checked by optimising from random starting points."""

import functools
from typing import NamedTuple

from qcns.arrays import Array
from qcns.datasets.minima import Minima
from qcns.datasets.waveforms import WaveformTable
from qcns.paper.claims import start_statements
from qcns.paper.claims.design import EXAMPLE_HZ, FAR_BETTER, LIKE_A_SINE
from qcns.paper.claims.evidence import ROBUST, Evidence, NoValueError
from qcns.paper.claims.table import Claim, Finding
from qcns.paper.examples import RootFilters

_FAST_EXAMPLE_HZ = 1e6  # the modulation frequency of figure 6


class _FoundMinima(NamedTuple):
    """The minima that the optimisation reached from random starts, at one frequency.

    `objective_ratio` is each minimum's objective over the first-root sine's, and `sine_distance` is
    its RMS distance from the best-fitting sine. `starts` also counts those that reached no minimum.

    The objective is the quantity that the optimisation minimises. The first-root sine is Ω₀ sin λt
    with Ω₀/λ at the first root of the Bessel function J₀.
    """

    objective_ratio: Array
    sine_distance: Array
    starts: int


def _minima_near(frequency: float, evidence: Evidence) -> _FoundMinima:
    """Load the minima from random starts whose modulation is nearest to `frequency` in Hz."""
    minima = evidence.load(Minima, "optimization/minima")
    row = abs(minima.modulation_frequency - frequency).argmin()
    duration = len(minima.time) * minima.time[1]
    used = minima.modulation_frequency[row]
    evidence.require_near(used, frequency, duration, "no random starts are")
    is_minimum = minima.is_minimum[row] > 0
    if not is_minimum.any():
        raise NoValueError("no random start ended on a minimum")
    return _FoundMinima(
        objective_ratio=minima.objective_ratio[row, is_minimum],
        sine_distance=minima.sine_distance[row, is_minimum],
        starts=len(is_minimum),
    )


def _finds_a_sine(frequency: float, evidence: Evidence) -> Finding:
    """Check that some random start at `frequency` in Hz ends on a waveform close to a sine."""
    ratio, distance, starts = _minima_near(frequency, evidence)
    return Finding(
        f"{len(ratio)} of {starts} starts end on a minimum, with {ratio.min():.2f} to "
        f"{ratio.max():.2f} times the sine's objective; the nearest is {distance.min():.0%} RMS "
        "from any sine",
        distance.min() < LIKE_A_SINE,
    )


def _sine_is_near_optimal(evidence: Evidence) -> Finding:
    """Check that no optimisation from a random start at 1 MHz does far better than the sine.

    Better means a lower objective. The sine has Ω₀/λ at the first root of the Bessel function J₀.
    """
    best = _minima_near(_FAST_EXAMPLE_HZ, evidence).objective_ratio.min()
    return Finding(f"the best has {best:.2f} times the sine's objective", best >= FAR_BETTER)


def _probe_is_near_optimal(evidence: Evidence) -> Finding:
    """Check that no random start at 0.1 MHz ends far below the dephasing-robust probe's objective.

    That probe is a sine on the root of J₀ nearest to the Rabi limit, and not on the first root.
    """
    best = _minima_near(EXAMPLE_HZ, evidence).objective_ratio.min()
    probes = evidence.load(WaveformTable, f"waveforms/{ROBUST}")
    root = probes.root_index[probes.nearest(EXAMPLE_HZ)]
    roots = evidence.load(RootFilters, "filters/roots")
    if root not in roots.root_index:
        raise NoValueError("that probe exceeds the optimisation's Rabi limit")
    position = list(roots.root_index).index(root)
    ratio = best / roots.objective_ratio[position]
    return Finding(
        f"the best has {ratio:.2f} times the objective of that probe, which is on root {root}",
        ratio >= FAR_BETTER,
    )


CLAIMS = [
    Claim(
        start_statements.FINDS_A_SLOW_SINE,
        "well approximated",
        "some minimum is within 5% RMS of a sine",
        functools.partial(_finds_a_sine, EXAMPLE_HZ),
    ),
    Claim(
        start_statements.FINDS_A_FAST_SINE,
        "well approximated",
        "some minimum is within 5% RMS of a sine",
        functools.partial(_finds_a_sine, _FAST_EXAMPLE_HZ),
    ),
    Claim(
        start_statements.NOTHING_BEATS_THE_PROBE,
        "near-optimal",
        "no minimum halves its objective",
        _probe_is_near_optimal,
    ),
    Claim(
        start_statements.NOTHING_BEATS_THE_SINE,
        "near-optimal",
        "no minimum halves its objective",
        _sine_is_near_optimal,
    ),
]
