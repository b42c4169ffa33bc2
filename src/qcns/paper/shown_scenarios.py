"""The scenarios that each figure shows, so that a large sweep stays readable.

A scenario is one detuning, one T2 or a pair of them, under which the probes are simulated.
"""

from collections.abc import Callable, Mapping, Sequence

from qcns.simulation.scenarios import Scenario

MOST_CURVES = 12  # in one panel; the figures have this many distinct markers
_MOST_METHOD_ROWS = 3  # scenarios in the figure `methods`; a choice that keeps it on one page
_CLAIMED_DETUNINGS = (0.01, 0.19)  # rad/µs: the ends of the paper's sweep

Sweep = Sequence[Scenario]  # in rising order
# A run's scenarios by their kind: "detuning", "t2", "combined", and "" for measured dephasing
Sweeps = Mapping[str, Sweep]


def _evenly_spread(sweep: Sweep) -> Sweep:
    """Pick at most `MOST_CURVES` of the simulated detunings or T2 values in `sweep`, to plot.

    They are evenly spaced in the list, from its first to its last.
    """
    if len(sweep) <= MOST_CURVES:
        return sweep
    last = len(sweep) - 1
    return [sweep[round(curve * last / (MOST_CURVES - 1))] for curve in range(MOST_CURVES)]


def _detuning_scenarios(sweeps: Sweeps) -> Sweep:
    """The simulated detunings whose spectra figure 5 draws, picked evenly if they are many.

    `sweeps` has the run's simulated cases by their kind.
    """
    return _evenly_spread(sweeps["detuning"])


def _dephasing_scenarios(sweeps: Sweeps) -> Sweep:
    """The simulated T2 values whose spectra figure 7 draws, picked evenly if they are many.

    `sweeps` has the run's simulated cases by their kind.
    """
    return _evenly_spread(sweeps["t2"])


def _harshest_scenarios(sweeps: Sweeps) -> Sweep:
    """The cases that figure 8 draws: the highest detuning and the shortest T2 in `sweeps`."""
    return [*sweeps["detuning"][-1:], *sweeps["t2"][:1]]


def _grid_scenarios(sweeps: Sweeps) -> Sweep:
    """The simulated cases in `sweeps` that figure 9 draws, as a map over detuning and T2.

    They are each pair of a detuning and a T2, and each of those values alone. If the run simulates
    no such pair, they are an even selection of its detunings and of its T2 values.
    """
    combined = sweeps["combined"]
    if not combined:
        return [*_detuning_scenarios(sweeps), *_dephasing_scenarios(sweeps)]
    detunings = {scenario.detuning for scenario in combined}
    times = {scenario.t2 for scenario in combined}
    detuning_alone = [scenario for scenario in sweeps["detuning"] if scenario.detuning in detunings]
    t2_alone = [scenario for scenario in sweeps["t2"] if scenario.t2 in times]
    return [*detuning_alone, *t2_alone, *combined]


def _method_scenarios(sweeps: Sweeps) -> Sweep:
    """Pick up to three simulated cases from `sweeps`, for the figure that compares probe pulses.

    Cases whose dephasing comes from a measured spectrum are taken first, then those with both a
    detuning and a T2, then those with a T2 alone, and then those with a detuning alone.
    """
    scenarios: list[Scenario] = []
    for sweep in reversed(list(sweeps.values())):
        scenarios.extend(sweep)
    return scenarios[:_MOST_METHOD_ROWS]


SPECTRA_SHOWN: dict[str, Callable[[Sweeps], Sweep]] = {
    "fig5_detuning_spectra": _detuning_scenarios,
    "fig7_dephasing_spectra": _dephasing_scenarios,
    "fig8_estimators": _harshest_scenarios,
    "fig9_combined_error": _grid_scenarios,
    "methods": _method_scenarios,
}
_SWEPT_KIND = {"fig5_detuning_spectra": "detuning", "fig7_dephasing_spectra": "t2"}


def shown_in(figure: str, sweeps: Sweeps) -> list[str]:
    """The names, such as "t2_4", of the simulated detunings and T2 values that a `figure` draws.

    `figure` is a name such as "fig5_detuning_spectra". `sweeps` has all the run's simulated cases
    by their kind, such as "detuning" or "t2".
    """
    return [scenario.name for scenario in SPECTRA_SHOWN[figure](sweeps)]


def sweep_size(figure: str, sweeps: Sweeps) -> int:
    """The number of detunings (figure 5) or T2 values (figure 7) simulated for a `figure`.

    `sweeps` has the run's simulated cases by their kind. The figure may draw only some of them, and
    its legend then states this total. For any other figure the result is 0.
    """
    if figure not in _SWEPT_KIND:
        return 0
    return len(sweeps[_SWEPT_KIND[figure]])


def claimed(sweeps: Sweeps) -> list[str]:
    """The names, such as "t2_4", of the simulations that the checks of the paper's claims need.

    They are the detunings 0.01 and 0.19 rad/µs, and each T2. `sweeps` has all the run's simulated
    cases by their kind.
    """
    ends = [
        scenario
        for scenario in sweeps["detuning"]
        if scenario.detuning_rad_per_us in _CLAIMED_DETUNINGS
    ]
    return [scenario.name for scenario in (*ends, *sweeps["t2"])]
