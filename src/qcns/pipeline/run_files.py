"""The lists of result files that the workflow's rules take as inputs.

Each path starts from the folder of the job's own run. Only the functions that list the files of a
sweep's points give paths that start with results/.
"""

import itertools
from collections.abc import Sequence

from qcns.config.sweeps import Sweep
from qcns.paper.shown_scenarios import claimed
from qcns.pipeline.plan import Plan
from qcns.pipeline.runs import folder_of_point


def of_families(folder: str, names: Sequence[str], families: Sequence[str]) -> list[str]:
    """The path FOLDER/FAMILY/NAME.nc for each of the `families` and each of the `names`."""
    pairs = itertools.product(families, names)
    return [f"{folder}/{family}/{name}.nc" for family, name in pairs]


def of_every_case(folder: str, plan: Plan) -> list[str]:
    """The path FOLDER/FAMILY/SCENARIO.nc for each family of probes and each scenario of a run."""
    return of_families(folder, plan.all_scenarios, plan.families)


def behind_spectra(plan: Plan) -> list[str]:
    """The paths of a run's spectra, and of the files from which they are reconstructed.

    Those files hold the waveforms, the response matrices and the simulated survival probabilities.
    """
    return [
        *(f"waveforms/{family}.nc" for family in plan.families),
        *(f"response/{family}.nc" for family in plan.families),
        *of_every_case("survival", plan),
        *of_every_case("spectra", plan),
    ]


def batches(plan: Plan, kind: str) -> list[str]:
    """The files of the optimisation's batches, of the `kind` "constraints" or "waveforms"."""
    return [f"optimization/batches/{kind}_{batch}.nc" for batch in plan.batches]


def parts(plan: Plan, family: str, scenario: str) -> list[str]:
    """The files of Monte Carlo sums from the jobs that share one family in one scenario."""
    numbers = range(1, plan.parts + 1)
    return [f"moments/{family}/{scenario}/{number}of{plan.parts}.nc" for number in numbers]


def terms(plan: Plan, *kinds: str) -> list[str]:
    """The paths of the files with the terms of the paper's perturbation series.

    There is one for each family of amplitude probes and each of the `kinds`, "detuning" or
    "dephasing". A kind that the run does not simulate is left out.
    """
    simulated = [kind for kind in kinds if plan.term_scenarios[kind]]
    return of_families("terms", simulated, plan.amplitude_families)


def behind_terms(plan: Plan, family: str, kind: str) -> list[str]:
    """The paths of the simulations that are compared with the paper's perturbation series.

    They hold the survival probabilities of one `family` of probes, in each simulated case of the
    `kind` "detuning" or "dephasing".
    """
    return of_families("survival", plan.term_scenarios[kind], [family])


def evidence(plan: Plan) -> list[str]:
    """The result files that are read to check the paper's claims."""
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
    """The path of errors.nc, the table of reconstruction errors, for each run of a sweep."""
    return [f"{folder_of_point(name)}/errors.nc" for name in sweep.points]


def claims_of_points(sweep: Sweep) -> list[str]:
    """The path of claims.csv, the check of the paper's claims, for each run of a sweep.

    A run whose `reproduce_paper` is false has no such file, and is left out.
    """
    judged = [name for name, settings in sweep.points.items() if settings["reproduce_paper"]]
    return [f"{folder_of_point(name)}/claims.csv" for name in judged]
