"""The scenarios that each figure shows, so that a large sweep stays readable."""

from collections.abc import Callable, Mapping, Sequence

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


# Each takes the scenarios with detuning, with dephasing, with both, and with measured dephasing.
SPECTRA_SHOWN: dict[str, Callable[..., Sweep]] = {
    "fig5_detuning_spectra": lambda detuned, *_: _evenly_spread(detuned),
    "fig7_dephasing_spectra": lambda _, dephased, *__: _evenly_spread(dephased),
    "fig8_estimators": lambda detuned, dephased, *_: [*detuned[-1:], *dephased[:1]],
    "fig9_combined_error": lambda *sweeps: _combined_grid(*sweeps[:3]),
    "methods": lambda *sweeps: [x for sweep in reversed(sweeps) for x in sweep][:3],
}


def shown_in(figure: str, sweeps: Mapping[str, Sweep]) -> list[str]:
    """The names of the scenarios in a figure."""
    return [scenario.name for scenario in SPECTRA_SHOWN[figure](*sweeps.values())]


def sweep_size(figure: str, sweeps: Mapping[str, Sweep]) -> int:
    """How many scenarios figure 5 or 7 chooses from."""
    return len(sweeps.get({"fig5": "detuning", "fig7": "t2"}.get(figure[:4], "none"), []))


def claimed(sweeps: Mapping[str, Sweep]) -> list[str]:
    """The scenarios whose spectra the claims read: the ends of the paper's sweep, and each T2."""
    ends = [x for x in sweeps["detuning"] if x.detuning_rad_per_us in (0.01, 0.19)]
    return [scenario.name for scenario in (*ends, *sweeps["t2"])]
