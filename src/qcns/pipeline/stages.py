"""For each script of the workflow: the config keys that it reads, and what its jobs cost."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qcns.config import slices
from qcns.config.measurements import gate_slices, measurement_slices
from qcns.datasets.settings import sliced
from qcns.paper.shown_scenarios import SPECTRA_SHOWN, shown_in, sweep_size
from qcns.pipeline.plan import Plan, Sizes

_PYTHON_MB = 340  # a script with its libraries, while Numba compiles
_SNAKEMAKE_MB = 180
_WRAPPERS = 2  # the Slurm plugin runs one Snakemake for a job, and another for its step
Variants = dict[str, dict[str, Any]]


class Stage(NamedTuple):
    """One script of the workflow. It sees only its config `keys`, and only they re-run it.

    Where the jobs of one script read different keys, `keys` is a function that gives a slice of the
    settings for each variant. `cost` gives the floats that a job holds at its peak, and the seconds
    that it computes.
    """

    keys: str | Callable[[Plan], Variants]
    cost: Callable[[Sizes], tuple[float, float]]

    def variants(self, plan: Plan) -> Variants:
        return self.keys(plan) if callable(self.keys) else {"": sliced(plan.settings, self.keys)}


def _families(plan: Plan) -> Variants:
    return {name: slices.probe_settings(plan.settings, name) for name in slices.ANALYTIC_FAMILIES}


def _simulations(plan: Plan) -> Variants:
    return {
        "static": slices.simulation_settings(plan.settings, dephased=False),
        "dephased": slices.simulation_settings(plan.settings, dephased=True),
    }


def _terms(plan: Plan) -> Variants:
    keys = {"detuning": _DETUNINGS, "dephasing": _TIMES}
    return {kind: sliced(plan.settings, f"examples.expansion_mhz {keys[kind]}") for kind in keys}


def _figures_of_spectra(plan: Plan) -> Variants:
    kinds = plan.scenarios_by_kind
    return {
        name: sliced(plan.settings, "figures probes.families")
        | {"shown": shown_in(name, kinds), "sweep": sweep_size(name, kinds)}
        for name in SPECTRA_SHOWN
    }


def _measured_figures(plan: Plan) -> Variants:
    """There is none without measurements, so that the paper's run never reads the toolkit."""
    return {"": sliced(plan.settings, "figures")} if plan.settings["measurements"] else {}


def _sweeps(plan: Plan) -> Variants:
    """The swept keys are a list, since a stamp would sort a mapping."""
    return {
        stem: sliced(plan.settings, "reproduce_paper")
        | {"name": sweep.name, "swept": list(sweep.values.items())}
        for stem, sweep in plan.sweeps.items()
    }


def _sweep_figures(plan: Plan) -> Variants:
    return {"": sliced(plan.settings, "figures")} if plan.sweeps else {}


def _constraints(n: Sizes) -> float:
    """The floats in the pruned rows of one frequency."""
    return float(2 * n.orders * n.rows)


def _pruning_cost(n: Sizes) -> tuple[float, float]:
    """Each row that is kept takes a linear program over those kept before."""
    floats = 50 * n.steps * n.orders + 3 * n.batch * _constraints(n)
    return floats, n.batch * (1e-6 * n.steps * n.orders + 2e-8 * _constraints(n) ** 2)


def _joining_cost(n: Sizes) -> tuple[float, float]:
    values = n.frequencies * _constraints(n)
    return 3 * values, 1e-7 * values


def _optimization_cost(n: Sizes) -> tuple[float, float]:
    """A frequency with no solution takes fifty times as long as one with a solution."""
    floats = n.steps * (100 + 20 * n.orders + 3 * n.batch) + (20 + 2 * n.batch) * _constraints(n)
    solution = 4e-6 * (n.steps + n.rows) * max(1, n.orders / 3) ** 2
    return floats, solution * (n.batch + 50 * n.doubtful)


def _random_starts_cost(n: Sizes) -> tuple[float, float]:
    """Every waveform is kept, and the time allows for starts that take all their iterations."""
    starts = 2 * n.starts
    floats = n.steps * (100 + 20 * n.orders + 3 * starts) + (20 + n.frequencies) * _constraints(n)
    solution = (0.05 + 2e-5 * (n.steps + n.rows)) * max(1, n.orders / 3) ** 2
    return floats, starts * solution


def _simulation_cost(n: Sizes) -> tuple[float, float]:
    """The steps of the propagation, and the transforms that draw the noise and weigh it."""
    floats = 3 * n.table + 500 * n.samples + 10_000 * n.probes + 600 * n.cycles
    step = 1.3e-9 if n.is_plain else 6.5e-9
    propagation = step * n.samples * (n.probes + 40) * (n.realizations + 100)
    return floats, propagation + 3e-6 * n.cycles * (n.realizations + n.probes)


def _terms_cost(n: Sizes) -> tuple[float, float]:
    """I_Z takes 64 lines for each cycle of the dephasing, and the double integral 820 columns.

    The third order takes 16 bands for each cycle of the amplitude noise.
    """
    floats = 2 * n.table + 200 * n.samples + 2000 * n.dephasing_cycles + 100 * n.cycles
    return floats, 2e-5 * n.samples + 1e-3 * n.dephasing_cycles + 0.02 * n.files


def _split_cost(n: Sizes) -> tuple[float, float]:
    """Each spectrum is fitted again, and 16 of its probes may be simulated with 256 traces."""
    floats, simulation = _simulation_cost(Sizes(**vars(n) | {"probes": 16, "realizations": 256}))
    return floats + 25 * n.probes**2, n.files * (simulation + 0.05 + 4e-9 * n.probes**3)


def _measured_spectrum_cost(n: Sizes) -> tuple[float, float]:
    probes, table = n.played.probes, n.played.table
    return 4 * table + 30 * probes**2 + 5e7, 3 + 1e-6 * table + 2e-9 * probes**3


def _measured_fit_cost(n: Sizes) -> tuple[float, float]:
    probes, table = n.played.probes, n.played.table
    return 4 * table + 200 * probes**2 + 5e7, 10 + 1e-6 * table + 2e-4 * probes**2


_DETUNINGS, _TIMES = "simulation.detunings_rad_per_us", "simulation.t2_us simulation.combined"
_EXAMPLE = "optimization.samples optimization.dt_ns optimization.frequencies examples.waveform_mhz"

STAGES = {
    "dpss_bases": Stage(
        "optimization.samples optimization.dt_ns optimization.nw optimization.orders",
        lambda n: (50 * n.steps * n.orders, 1e-5 * n.steps * n.orders),
    ),
    "prune_batch": Stage("seed optimization.epsilon", _pruning_cost),
    "join_constraints": Stage("optimization.frequencies", _joining_cost),
    "optimize_batch": Stage("optimization.max_rabi_mhz", _optimization_cost),
    "join_optimized": Stage(
        lambda plan: {"": slices.optimized_settings(plan.settings)},
        lambda n: (3 * n.optimized, 1e-7 * n.optimized),
    ),
    "random_starts": Stage(
        "optimization.starts optimization.max_rabi_mhz examples", _random_starts_cost
    ),
    "waveform_table": Stage(_families, lambda n: (4 * n.table + 100 * n.samples, 1e-6 * n.table)),
    "own_waveforms": Stage(
        lambda plan: dict(plan.settings["probes"]["files"]),
        lambda n: (3 * n.reading + 100 * n.samples, 1e-6 * n.reading),
    ),
    "simulate": Stage(_simulations, _simulation_cost),
    "join_parts": Stage(slices.SHOT_KEYS, lambda n: (20_000 * n.probes, 1e-3 * n.probes)),
    "bin_response": Stage("", lambda n: (3 * n.table + 10 * n.probes**2, 1e-6 * n.table)),
    "reconstruct": Stage(
        "", lambda n: (3 * n.table + 25 * n.probes**2, 1e-7 * n.table + 2e-9 * n.probes**3)
    ),
    "tabulate_errors": Stage(
        f"probes.families {_DETUNINGS} {_TIMES}",
        lambda n: (4 * n.probes**2 + 2000 * n.files, n.files * (0.015 + 1e-8 * n.probes**2)),
    ),
    "collect_sweep": Stage(
        _sweeps, lambda n: (n.points * (5000 + 40 * n.files), n.points * (5e-3 + 1e-4 * n.files))
    ),
    "draw_sweep": Stage(_sweep_figures, lambda n: (2 * n.pixels + 40 * n.points * n.files, 3)),
    "feasible_regions": Stage(
        lambda plan: {"": slices.region_settings(plan.settings)},
        lambda n: (50 * n.steps * n.orders, 3e-5 * n.steps),
    ),
    "comparison_filters": Stage(
        "examples.waveform_mhz", lambda n: (2 * n.optimized + 300 * n.steps, 5e-5 * n.steps)
    ),
    "root_filters": Stage(
        f"{_EXAMPLE} optimization.max_rabi_mhz", lambda n: (300 * n.steps, 5e-5 * n.steps)
    ),
    "higher_order_filters": Stage(
        f"{_EXAMPLE} optimization.nw", lambda n: (300 * n.steps, 2e-4 * n.steps)
    ),
    "expansion_terms": Stage(_terms, _terms_cost),
    "split_errors": Stage(f"probes.families {_DETUNINGS} {_TIMES}", _split_cost),
    "check_claims": Stage(
        f"examples probes.families {_DETUNINGS} {_TIMES}",
        lambda n: (2 * (n.optimized + n.table) + 30 * n.probes**2, 2),
    ),
    "draw_regions": Stage("figures", lambda n: (n.pixels, 1.5)),
    "draw_filters": Stage("figures", lambda n: (n.pixels + 30 * n.steps, 2)),
    "draw_minima": Stage(
        "figures", lambda n: (n.pixels + n.steps * (50 + 6 * n.starts), 2 + 0.01 * n.starts)
    ),
    "draw_terms": Stage(
        f"figures examples.expansion_mhz probes.families {_DETUNINGS}", lambda n: (n.pixels, 2)
    ),
    "draw_spectra": Stage(
        _figures_of_spectra,
        lambda n: (n.pixels + min(n.files, 5000) * n.probes**2, 2 + 0.02 * n.files),
    ),
    "reconstruct_measured": Stage(
        lambda plan: measurement_slices(plan.settings, fitted=False),
        _measured_spectrum_cost,
    ),
    "fit_measured": Stage(
        lambda plan: measurement_slices(plan.settings, fitted=True),
        _measured_fit_cost,
    ),
    "budget_measured": Stage(
        lambda plan: gate_slices(plan.settings), lambda n: (5e7 + 5 * n.played.probes**2, 5)
    ),
    "plot_measured": Stage(_measured_figures, lambda n: (n.pixels + 5 * n.played.probes**2, 2)),
}


def demand(script: str, plan: Plan, attempt: int = 1) -> dict[str, int]:
    """The memory and the run time that a job asks for. Both double with each retry.

    The memory includes the Snakemake processes that wrap the job on a cluster. The time is ten
    times what a recent core needs.
    """
    floats, seconds = STAGES[script].cost(plan.sizes)
    script_mb = _PYTHON_MB + 8e-6 * floats
    wrapper_mb = _SNAKEMAKE_MB + 8e-6 * 1.2 * plan.sizes.reading
    first = {"mem_mb": script_mb + _WRAPPERS * wrapper_mb, "runtime": 2 + seconds / 6}
    return {name: math.ceil(amount) * 2 ** (attempt - 1) for name, amount in first.items()}
