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
    """At most `MOST_CURVES` scenarios of a sweep, evenly spaced from its first to its last."""
    if len(sweep) <= MOST_CURVES:
        return sweep
    last = len(sweep) - 1
    return [sweep[round(curve * last / (MOST_CURVES - 1))] for curve in range(MOST_CURVES)]


def _detuning_scenarios(sweeps: Sweeps) -> Sweep:
    """The scenarios of figure 5, which are spread over the sweep of the detuning."""
    return _evenly_spread(sweeps["detuning"])


def _dephasing_scenarios(sweeps: Sweeps) -> Sweep:
    """The scenarios of figure 7, which are spread over the sweep of T2."""
    return _evenly_spread(sweeps["t2"])


def _harshest_scenarios(sweeps: Sweeps) -> Sweep:
    """The scenarios of figure 8: the highest detuning, and the shortest T2."""
    return [*sweeps["detuning"][-1:], *sweeps["t2"][:1]]


def _grid_scenarios(sweeps: Sweeps) -> Sweep:
    """The scenarios of figure 9: each pair of a detuning and a T2, and each of those values alone.

    If the run combines no detuning with a T2, they are the scenarios of figures 5 and 7.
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
    """The few scenarios to show in the figure `methods`, which compares the families of probes.

    Scenarios with measured dephasing come first, then those with both a detuning and a T2, then
    those with a T2 alone, and then those with a detuning alone.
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
    """The names of the scenarios that a figure shows, out of a run's scenarios by their kind."""
    return [scenario.name for scenario in SPECTRA_SHOWN[figure](sweeps)]


def sweep_size(figure: str, sweeps: Sweeps) -> int:
    """The number of detunings (figure 5) or T2 values (figure 7) simulated for a `figure`.

    The figure may draw only some of them. For any other figure the result is 0.
    """
    if figure not in _SWEPT_KIND:
        return 0
    return len(sweeps[_SWEPT_KIND[figure]])


def claimed(sweeps: Sweeps) -> list[str]:
    """The names of the simulations that the paper's claims need, out of a run's `sweeps`.

    They are the detunings Δ = 0.01 and 0.19 rad/µs, and each T2.
    """
    ends = [
        scenario
        for scenario in sweeps["detuning"]
        if scenario.detuning_rad_per_us in _CLAIMED_DETUNINGS
    ]
    return [scenario.name for scenario in (*ends, *sweeps["t2"])]
