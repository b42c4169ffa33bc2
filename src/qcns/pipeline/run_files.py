"""The sets of files that rules gather.

Their paths start from the folder of the job's own run. Those of a sweep's points are in full.
"""

from collections.abc import Sequence

from qcns.config.sweeps import Sweep
from qcns.paper.shown_scenarios import claimed
from qcns.pipeline.plan import Plan
from qcns.pipeline.runs import folder_of_point


def of_families(folder: str, names: Sequence[str], families: Sequence[str]) -> list[str]:
    return [f"{folder}/{family}/{name}.nc" for family in families for name in names]


def of_every_case(folder: str, plan: Plan) -> list[str]:
    """The file of each family in each scenario."""
    return of_families(folder, plan.all_scenarios, plan.families)


def behind_spectra(plan: Plan) -> list[str]:
    """Every spectrum, with all that it was made from."""
    return [
        *(f"waveforms/{family}.nc" for family in plan.families),
        *(f"response/{family}.nc" for family in plan.families),
        *of_every_case("survival", plan),
        *of_every_case("spectra", plan),
    ]


def batches(plan: Plan, kind: str) -> list[str]:
    """The batches of the optimisation's "constraints" or "waveforms"."""
    return [f"optimization/batches/{kind}_{batch}.nc" for batch in plan.batches]


def parts(plan: Plan, family: str, scenario: str) -> list[str]:
    """The shares of one simulation's sums."""
    numbers = range(1, plan.parts + 1)
    return [f"moments/{family}/{scenario}/{number}of{plan.parts}.nc" for number in numbers]


def terms(plan: Plan, *kinds: str) -> list[str]:
    """The expansion's terms, for those of the `kinds` that have a scenario."""
    simulated = [kind for kind in kinds if plan.term_scenarios[kind]]
    return of_families("terms", simulated, plan.amplitude_families)


def behind_terms(plan: Plan, family: str, kind: str) -> list[str]:
    """The simulations that one file of terms is compared with."""
    return of_families("survival", plan.term_scenarios[kind], [family])


def evidence(plan: Plan) -> list[str]:
    """All that the claims read."""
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
    return [f"{folder_of_point(name)}/errors.nc" for name in sweep.points]


def claims_of_points(sweep: Sweep) -> list[str]:
    """The tables of claims, of those points that reproduce the paper."""
    judged = [name for name, settings in sweep.points.items() if settings["reproduce_paper"]]
    return [f"{folder_of_point(name)}/claims.csv" for name in judged]
