"""The scenarios that each figure shows, so that a large sweep stays readable."""

from collections.abc import Callable, Sequence

from qcns.simulation.scenarios import Scenario

MOST_CURVES = 12

Sweep = Sequence[Scenario]  # in rising order


def _evenly_spread(sweep: Sweep) -> Sweep:
    if len(sweep) <= MOST_CURVES:
        return sweep
    return [sweep[round(n * (len(sweep) - 1) / (MOST_CURVES - 1))] for n in range(MOST_CURVES)]


def _combined_grid(detuned: Sweep, dephased: Sweep, combined: Sweep) -> Sweep:
    """The combined scenarios, with those that have just one of their detunings or times."""
    if not combined:
        return [*_evenly_spread(detuned), *_evenly_spread(dephased)]
    detunings, times = {s.detuning for s in combined}, {s.t2 for s in combined}
    edges = [s for s in detuned if s.detuning in detunings] + [s for s in dephased if s.t2 in times]
    return [*edges, *combined]


# Each takes the scenarios with detuning, with dephasing, and with both.
FIGURES: dict[str, Callable[[Sweep, Sweep, Sweep], Sweep] | None] = {
    "fig1_feasible_regions": None,
    "fig2_waveform_comparison": None,
    "fig3_bessel_roots": None,
    "fig4_higher_order_filter": None,
    "fig5_detuning_spectra": lambda detuned, dephased, combined: _evenly_spread(detuned),
    "fig6_expansion_terms": lambda detuned, dephased, combined: detuned,
    "fig7_dephasing_spectra": lambda detuned, dephased, combined: _evenly_spread(dephased),
    "fig8_estimators": lambda detuned, dephased, combined: [*detuned[-1:], *dephased[:1]],
    "fig9_combined_error": _combined_grid,
}
