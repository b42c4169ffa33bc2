"""Checks of the paper's claims that a sine drive is nearly the best at suppressing dephasing.

The drive's waveform is optimised again from random starting points, and compared with the sine.
"""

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
    """The drives that minimising the sensitivity to dephasing gave, from random starting points.

    All have one modulation frequency λ. `objective_ratio` is each one's sensitivity over that of
    the paper's drive Ω₀ sin λt, with Ω₀/λ at the first root of the Bessel function J₀.
    `sine_distance` is its relative RMS distance from the best-fitting sine. `starts` is the number
    of starting points, with those that reached no minimum.
    """

    objective_ratio: Array
    sine_distance: Array
    starts: int


def _minima_near(frequency: float, evidence: Evidence) -> _FoundMinima:
    """Load the run's drives that were optimised against dephasing from random starting points.

    Only true minima are kept, at the modulation frequency nearest to `frequency` in Hz.
    `NoValueError` is raised if that frequency is not near, or if no start reached a minimum.
    """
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
    """Check the paper's claim that optimising a drive against dephasing leads to a sine.

    At the modulation `frequency` in Hz, some random starting point must end within 5% RMS of one.
    """
    ratio, distance, starts = _minima_near(frequency, evidence)
    return Finding(
        f"{len(ratio)} of {starts} starts end on a minimum, with {ratio.min():.2f} to "
        f"{ratio.max():.2f} times the sine's objective; the nearest is {distance.min():.0%} RMS "
        "from any sine",
        distance.min() < LIKE_A_SINE,
    )


def _sine_is_near_optimal(evidence: Evidence) -> Finding:
    """Check the paper's claim that a sine drive at 1 MHz is nearly the best against dephasing.

    The drive is Ω₀ sin λt with Ω₀/λ at the first root of the Bessel function J₀. The claim fails if
    a drive that was optimised from a random start is under half as sensitive to 1/f dephasing.
    """
    best = _minima_near(_FAST_EXAMPLE_HZ, evidence).objective_ratio.min()
    return Finding(f"the best has {best:.2f} times the sine's objective", best >= FAR_BETTER)


def _probe_is_near_optimal(evidence: Evidence) -> Finding:
    """Check the paper's claim that its probe pulse at 0.1 MHz is nearly the best against dephasing.

    The pulse is Ω₀ sin λt, with Ω₀/λ at the root of the Bessel function J₀ that puts Ω₀ nearest to
    the largest Rabi rate. The claim fails if a drive that was optimised from a random start is
    under half as sensitive to 1/f dephasing.
    """
    best = _minima_near(EXAMPLE_HZ, evidence).objective_ratio.min()
    probes = evidence.load(WaveformTable, f"waveforms/{ROBUST}")
    root = probes.root_index[probes.nearest(EXAMPLE_HZ)]
    roots = evidence.load(RootFilters, "filters/roots")
    if root not in roots.root_index:
        raise NoValueError(
            "the probe pulse at 0.1 MHz is stronger than the sines that were compared with the "
            "optimised waveforms, so this claim of the paper cannot be checked. To check it, lower "
            "probes.max_rabi_mhz in the config, or raise optimization.max_rabi_mhz"
        )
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
