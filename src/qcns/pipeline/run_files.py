"""The lists of result files that the workflow's Snakemake rules take as inputs.

Each path is relative to the result folder of the job's own run. Only the functions that list a file
for every run of a parameter sweep give paths that start with results/.
"""

import itertools
from collections.abc import Sequence

from qcns.config.sweeps import Sweep
from qcns.paper.shown_scenarios import claimed
from qcns.pipeline.plan import Plan
from qcns.pipeline.runs import folder_of_point


def of_families(folder: str, names: Sequence[str], families: Sequence[str]) -> list[str]:
    """The path FOLDER/FAMILY/NAME.nc for each of the `families` and each of the `names`.

    A family is a set of drive waveforms, such as "dpss".
    """
    pairs = itertools.product(families, names)
    return [f"{folder}/{family}/{name}.nc" for family, name in pairs]


def of_every_case(folder: str, plan: Plan) -> list[str]:
    """The path FOLDER/FAMILY/SCENARIO.nc for every simulation in the `plan` of a run.

    FAMILY names a set of drive waveforms, and SCENARIO names a detuning, a T2, or both.
    """
    return of_families(folder, plan.all_scenarios, plan.families)


def behind_spectra(plan: Plan) -> list[str]:
    """The paths of the noise spectra in a run's `plan`, and of the files they are computed from.

    Those files hold the drive waveforms, each waveform's sensitivity to each frequency bin, and the
    simulated probabilities that the qubit stays in its prepared state.
    """
    return [
        *(f"waveforms/{family}.nc" for family in plan.families),
        *(f"response/{family}.nc" for family in plan.families),
        *of_every_case("survival", plan),
        *of_every_case("spectra", plan),
    ]


def batches(plan: Plan, kind: str) -> list[str]:
    """The paths of the files that the waveform optimisation writes for each group of frequencies.

    The run's `plan` gives the groups. `kind` is "waveforms", or "constraints" for the inequalities
    that cap the Rabi rate.
    """
    return [f"optimization/batches/{kind}_{batch}.nc" for batch in plan.batches]


def parts(plan: Plan, family: str, scenario: str) -> list[str]:
    """The paths of the partial Monte Carlo sums of one simulation, one for each job that shares it.

    `family` names the set of drive waveforms, and `scenario` names the detuning and the T2. The
    run's `plan` gives the number of jobs.
    """
    numbers = range(1, plan.parts + 1)
    return [f"moments/{family}/{scenario}/{number}of{plan.parts}.nc" for number in numbers]


def terms(plan: Plan, *kinds: str) -> list[str]:
    """The paths of the files with the terms of the paper's perturbation series in the noise.

    There is one for each set of drive waveforms in the run's `plan` that measures amplitude noise,
    and for each of the `kinds`, "detuning" or "dephasing". A kind that the run does not simulate is
    left out.
    """
    simulated = [kind for kind in kinds if plan.term_scenarios[kind]]
    return of_families("terms", simulated, plan.amplitude_families)


def behind_terms(plan: Plan, family: str, kind: str) -> list[str]:
    """The paths of the simulations that are compared with the paper's perturbation series.

    `family` names a set of drive waveforms. There is one file for each case in the run's `plan` of
    the `kind` "detuning" (a detuning alone) or "dephasing" (with a T2).
    """
    return of_families("survival", plan.term_scenarios[kind], [family])


def evidence(plan: Plan) -> list[str]:
    """The paths of a run's results that are read to check what the reproduced paper claims."""
    scenarios = claimed(plan.scenarios_by_kind)
    return [
        *(f"optimization/{name}.nc" for name in ("constraints", "regions", "minima")),
        *(f"filters/{name}.nc" for name in ("comparison", "roots", "higher_order")),
        *(f"waveforms/{family}.nc" for family in ("optimized", *plan.families)),
        *(f"response/{family}.nc" for family in plan.amplitude_families),
        *of_families("survival", scenarios, plan.amplitude_families),
        *of_families("spectra", scenarios, plan.amplitude_families),
        *terms(plan, "detuning", "dephasing"),
    ]


def errors_of_points(sweep: Sweep) -> list[str]:
    """The path of errors.nc for each run of a parameter `sweep`.

    That file says how far each reconstructed noise spectrum is from the true one.
    """
    return [f"{folder_of_point(name)}/errors.nc" for name in sweep.points]


def claims_of_points(sweep: Sweep) -> list[str]:
    """The path of claims.csv for each run of a parameter `sweep`.

    That file says which statements of the reproduced paper the run bears out. A run whose config
    sets `reproduce_paper` to false has no such file, and is left out.
    """
    judged = [name for name, settings in sweep.points.items() if settings["reproduce_paper"]]
    return [f"{folder_of_point(name)}/claims.csv" for name in judged]
