"""For each script of the workflow: the config keys that it reads, and its memory and time."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qcns.config import slices
from qcns.config.measurements import gate_slices, measurement_slices
from qcns.datasets.settings import sliced
from qcns.paper.shown_scenarios import SPECTRA_SHOWN, shown_in, sweep_size
from qcns.pipeline import costs
from qcns.pipeline.plan import Plan
from qcns.pipeline.sizes import Sizes

_MB_PER_FLOAT = 8e-6
_PYTHON_MB = 340  # a script with its libraries, while Numba compiles
_SNAKEMAKE_MB = 180  # one process of Snakemake, with the workflow loaded
_SNAKEMAKE_PROCESSES = 2  # the Slurm plugin runs one Snakemake for a job, and another for its step
_READING_MARGIN = 1.2  # assumed, on the memory with which Snakemake reads a user's probes
_SPARE_MINUTES = 2  # assumed, for the start of a job on a slow node
_TIME_MARGIN = 10  # assumed, for a node that is slower than a recent core

# Config keys that several stages read.
_DETUNING_KEYS = "simulation.detunings_rad_per_us"
_T2_KEYS = "simulation.t2_us simulation.combined"
_SIMULATED_CASE_KEYS = f"probes.families {_DETUNING_KEYS} {_T2_KEYS}"
_EXAMPLE_KEYS = (
    "optimization.samples optimization.dt_ns optimization.frequencies examples.waveform_mhz"
)

# A slice of the config for each variant of a stage. A stage's only variant has the name "".
Variants = dict[str, dict[str, Any]]


class Stage(NamedTuple):
    """One script of the workflow, with the config keys that it reads and its jobs' needs.

    `keys` has the config keys, with spaces between them. A change to one of them makes the script
    run again. Where the jobs of one script read different keys, `keys` is instead a function that
    returns the part of the config for each kind of job. `cost` estimates a job's memory and time.
    """

    keys: str | Callable[[Plan], Variants]
    cost: Callable[[Sizes], costs.Cost]

    def variants(self, plan: Plan) -> Variants:
        """Return the part of the config that each kind of job of this script reads, by its name.

        If all the script's jobs read the same keys, the only name is "".
        """
        if callable(self.keys):
            return self.keys(plan)
        return {"": sliced(plan.settings, self.keys)}


def _optimized_table_slice(plan: Plan) -> Variants:
    """The config values on which the file of optimised drive waveforms depends, under the key "".

    `plan` holds the run's config. The workflow makes the result again when these values change.
    """
    return {"": slices.optimized_settings(plan.settings)}


def _analytic_family_slices(plan: Plan) -> Variants:
    """The config values on which each set of drive waveforms with a formula depends, by its name.

    `plan` holds the run's config. The workflow makes the result again when these values change.
    """
    return {name: slices.probe_settings(plan.settings, name) for name in slices.ANALYTIC_FAMILIES}


def _own_family_slices(plan: Plan) -> Variants:
    """The path, checksum and sampling of each of the user's files of drive waveforms, by its name.

    `plan` holds the run's config. The workflow reads a file again when these values change.
    """
    return dict(plan.settings["probes"]["files"])


def _simulation_slices(plan: Plan) -> Variants:
    """The config values on which a simulation depends: "static", or "dephased" by noise.

    The result has both of these keys, and `plan` holds the run's config. The workflow makes the
    result again when these values change.
    """
    return {
        "static": slices.simulation_settings(plan.settings, dephased=False),
        "dephased": slices.simulation_settings(plan.settings, dephased=True),
    }


def _region_slice(plan: Plan) -> Variants:
    """The config values on which the data of the paper's figure 1 depend, under the key "".

    The figure shows which coefficients of a drive waveform keep its Rabi rate under the limit.
    `plan` holds the run's config. The workflow makes the result again when these values change.
    """
    return {"": slices.region_settings(plan.settings)}


def _term_slices(plan: Plan) -> Variants:
    """The config values on which the paper's perturbation series in the noise depends.

    They are given for the cases with "detuning" alone, and for those with "dephasing". `plan` holds
    the run's config. The workflow makes the result again when these values change.
    """
    return {
        "detuning": sliced(plan.settings, f"examples.expansion_mhz {_DETUNING_KEYS}"),
        "dephasing": sliced(plan.settings, f"examples.expansion_mhz {_T2_KEYS}"),
    }


def _spectrum_figure_slices(plan: Plan) -> Variants:
    """The config values on which each figure of noise spectra depends, by the figure's name.

    They include the detunings and T2 values that it shows. `plan` holds the run's config. The
    workflow makes the result again when these values change.
    """
    scenarios = plan.scenarios_by_kind
    variants = {}
    for figure in SPECTRA_SHOWN:
        config = sliced(plan.settings, "figures probes.families")
        config["shown"] = shown_in(figure, scenarios)
        config["sweep"] = sweep_size(figure, scenarios)
        variants[figure] = config
    return variants


def _sweep_slices(plan: Plan) -> Variants:
    """The config values on which each parameter sweep's table of results depends, by its file name.

    They include the sweep's name and its varied values. `plan` holds the run's config. The workflow
    makes the result again when these values change.
    """
    variants = {}
    for stem, sweep in plan.sweeps.items():
        config = sliced(plan.settings, "reproduce_paper")
        config["name"] = sweep.name
        config["swept"] = list(sweep.values.items())  # a list, since a stamp would sort a mapping
        variants[stem] = config
    return variants


def _sweep_figure_slice(plan: Plan) -> Variants:
    """The config values on which the figures of parameter sweeps depend, under the key "".

    The result is empty if the config in `plan` has no sweep.
    """
    if not plan.sweeps:
        return {}
    return {"": sliced(plan.settings, "figures")}


def _measured_spectrum_slices(plan: Plan) -> Variants:
    """The config values and file checksums on which each lab data set's noise spectrum depends.

    `plan` holds the run's config. The workflow makes the result again when these values change.
    """
    return measurement_slices(plan.settings, fitted=False)


def _measured_fit_slices(plan: Plan) -> Variants:
    """The config values and file checksums on which each lab data set's noise fit depends.

    `plan` holds the run's config. The workflow makes the result again when these values change.
    """
    return measurement_slices(plan.settings, fitted=True)


def _measured_budget_slices(plan: Plan) -> Variants:
    """The config values and file checksums on which each lab data set's gate errors depend.

    `plan` holds the run's config. The workflow makes the result again when these values change.
    """
    return gate_slices(plan.settings)


def _measured_figure_slice(plan: Plan) -> Variants:
    """The config values on which the plots of a lab's data depend, under the key "".

    The result is empty if the config in `plan` lists no `measurements`.
    """
    if not plan.settings["measurements"]:
        return {}  # with no stamp to make, the paper's run never parses the toolkit
    return {"": sliced(plan.settings, "figures")}


STAGES = {
    # The optimisation.
    "dpss_bases": Stage(
        "optimization.samples optimization.dt_ns optimization.nw optimization.orders",
        costs.dpss_bases,
    ),
    "prune_batch": Stage("seed optimization.epsilon", costs.prune_batch),
    "join_constraints": Stage("optimization.frequencies", costs.join_constraints),
    "optimize_batch": Stage("optimization.max_rabi_mhz", costs.optimize_batch),
    "join_optimized": Stage(_optimized_table_slice, costs.join_optimized),
    "random_starts": Stage(
        "optimization.starts optimization.max_rabi_mhz examples", costs.random_starts
    ),
    # From the probes to the spectra.
    "waveform_table": Stage(_analytic_family_slices, costs.waveform_table),
    "own_waveforms": Stage(_own_family_slices, costs.own_waveforms),
    "simulate": Stage(_simulation_slices, costs.simulate),
    "join_parts": Stage(slices.SHOT_KEYS, costs.join_parts),
    "bin_response": Stage("", costs.bin_response),
    "reconstruct": Stage("", costs.reconstruct),
    "tabulate_errors": Stage(_SIMULATED_CASE_KEYS, costs.tabulate_errors),
    # Sweeps.
    "collect_sweep": Stage(_sweep_slices, costs.collect_sweep),
    "draw_sweep": Stage(_sweep_figure_slice, costs.draw_sweep),
    # The paper's examples, claims and figures.
    "feasible_regions": Stage(_region_slice, costs.feasible_regions),
    "comparison_filters": Stage("examples.waveform_mhz", costs.comparison_filters),
    "root_filters": Stage(f"{_EXAMPLE_KEYS} optimization.max_rabi_mhz", costs.root_filters),
    "higher_order_filters": Stage(f"{_EXAMPLE_KEYS} optimization.nw", costs.higher_order_filters),
    "expansion_terms": Stage(_term_slices, costs.expansion_terms),
    "split_errors": Stage(_SIMULATED_CASE_KEYS, costs.split_errors),
    "check_claims": Stage(f"examples {_SIMULATED_CASE_KEYS}", costs.check_claims),
    "draw_regions": Stage("figures", costs.draw_regions),
    "draw_filters": Stage("figures", costs.draw_filters),
    "draw_minima": Stage("figures", costs.draw_minima),
    "draw_terms": Stage(
        f"figures examples.expansion_mhz probes.families {_DETUNING_KEYS}", costs.draw_terms
    ),
    "draw_spectra": Stage(_spectrum_figure_slices, costs.draw_spectra),
    # A lab's measurements.
    "reconstruct_measured": Stage(_measured_spectrum_slices, costs.reconstruct_measured),
    "fit_measured": Stage(_measured_fit_slices, costs.fit_measured),
    "budget_measured": Stage(_measured_budget_slices, costs.budget_measured),
    "plot_measured": Stage(_measured_figure_slice, costs.plot_measured),
}


def demand(script: str, plan: Plan, attempt: int = 1) -> dict[str, int]:
    """The memory `mem_mb` and the minutes `runtime` that a job asks of a cluster's scheduler.

    `script` names the job's script, and `plan` holds the run's config. The memory includes the
    Snakemake processes that wrap the job. The time is two minutes more than ten times what a recent
    core needs. Both double with each further `attempt` at a failed job.
    """
    cost = STAGES[script].cost(plan.sizes)
    script_mb = _PYTHON_MB + _MB_PER_FLOAT * cost.floats
    snakemake_mb = _SNAKEMAKE_MB + _MB_PER_FLOAT * _READING_MARGIN * plan.sizes.own_probe_floats
    memory_mb = script_mb + _SNAKEMAKE_PROCESSES * snakemake_mb
    minutes = _SPARE_MINUTES + cost.seconds / (60 / _TIME_MARGIN)
    retry_factor = 2 ** (attempt - 1)
    return {
        "mem_mb": math.ceil(memory_mb) * retry_factor,
        "runtime": math.ceil(minutes) * retry_factor,
    }
