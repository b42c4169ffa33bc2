"""Errors for files that a user names as targets, but that the config cannot produce."""

from collections.abc import Mapping

from qcns.config.schema import FAMILIES
from qcns.errors import InputError, suggestion
from qcns.pipeline.plan import Plan
from qcns.simulation.scenarios import Scenario


def check_job(plan: Plan, stage: str, wildcards: Mapping[str, str]) -> None:
    """Raise an InputError if a requested result file names something that the config lacks.

    `wildcards` are the parts of the file's name that Snakemake has matched, such as the family of
    probes. `stage` names the job's step of the workflow: "script" or "script-variant".
    """
    if "batch" in wildcards:
        _check_batch(wildcards["batch"], plan.settings["optimization"]["frequencies"])
    if "part" in wildcards:
        _check_part(wildcards["part"], plan.blocks)
    if "family" in wildcards:
        _check_family(wildcards["family"], [*FAMILIES, *plan.settings["probes"]["files"]])
    if "scenario" in wildcards:
        _check_scenario(wildcards["scenario"])
    if "kind" in wildcards:
        _check_kind_of_terms(plan, wildcards["kind"])
    if "sweep" in wildcards:
        _check_sweep(wildcards["sweep"], list(plan.sweeps))
    if "name" in wildcards:
        script = stage.partition("-")[0]
        measurement = wildcards["name"].partition(".")[0]  # without ".fit" or ".budget"
        _check_measurement(plan, script, measurement)


def _check_batch(batch: str, frequencies: int) -> None:
    """Refuse a batch of the optimisation that is not a range "first-last" of its frequencies."""
    if "-" not in batch:
        raise InputError(
            "the requested file must name its batch of the optimisation as a range of frequency "
            f"numbers, first-last. For the frequency {batch} alone, write {batch}-{batch}."
        )
    first, last = map(int, batch.split("-"))
    if first > last:
        raise InputError(
            f"the requested file names the batch {batch} of the optimisation, a range of "
            f"frequency numbers that runs backwards. Write {last}-{first}."
        )
    if first < 1 or last > frequencies:
        raise InputError(
            f"the requested file names the batch {batch} of the optimisation, which is not a "
            f"range within the frequencies 1 to {frequencies}. Ask for a range within those "
            "numbers, or raise optimization.frequencies."
        )


def _check_part(part: str, blocks: int) -> None:
    """Refuse a share of a simulation, such as "2of3" (job 2 of 3), that cannot exist.

    `blocks` is the number of blocks of noise realisations, and each job needs at least one.
    """
    number, parts = map(int, part.split("of"))
    if not 1 <= number <= parts <= blocks:
        raise InputError(
            f"there is no part {part} of a simulation. In a file's name, KofN means job K of the "
            "N jobs that share the simulation. K runs from 1 to N, and simulation.realizations "
            f"allows an N of at most {blocks}."
        )


def _check_family(family: str, known: list[str]) -> None:
    """Refuse a family of probes that is not among the `known` ones."""
    if family not in known:
        raise InputError(
            f"the config has no family '{family}'; {suggestion(family, known)} Your own families "
            "are listed under probes.files."
        )


def _check_scenario(name: str) -> None:
    """Refuse the name of a scenario whose T2 is zero or negative."""
    if Scenario.from_name(name).t2 <= 0:
        raise InputError(
            f"the requested file names the scenario {name}, whose T2 is not above 0. Ask for a "
            "file with a positive T2 in its name."
        )


def _check_kind_of_terms(plan: Plan, kind: str) -> None:
    """Refuse a file of the paper's perturbation series if the config simulates no case for it.

    `kind` is "detuning", which needs a detuning, or "dephasing", which needs a T2.
    """
    if not plan.term_scenarios[kind]:
        raise InputError(
            f"the {kind} terms of the paper's perturbation series need a simulation with {kind}, "
            "and the config has none. Under simulation, list detunings_rad_per_us for the "
            "detuning terms, or t2_us for the dephasing terms."
        )


def _check_sweep(stem: str, known: list[str]) -> None:
    """Refuse a sweep whose file name `stem` is not among those of the config's sweeps."""
    if stem not in known:
        advice = suggestion(stem, known) if known else "list it under sweeps."
        raise InputError(f"the config has no sweep '{stem}'; {advice}")


def _check_measurement(plan: Plan, script: str, name: str) -> None:
    """Refuse a result of the measurement `name` if the config does not ask for that result.

    The config must list the measurement. The `script` "fit_measured" also needs its key `fit`, and
    "budget_measured" needs its key `gates`.
    """
    measurement = plan.settings["measurements"].get(name)
    if measurement is None:
        raise InputError(f"the config has no measurement '{name}'. List it under measurements.")
    if script == "fit_measured" and measurement["fit"] is None:
        raise InputError(
            f"a fit was requested for the measurement '{name}', but its config asks for none. Set "
            f"measurements.{name}.fit to true, or to the noise components to start from."
        )
    if script == "budget_measured" and not measurement["gates"]:
        raise InputError(
            f"a gate error budget was requested for the measurement '{name}', but its config "
            f"lists no gates. Set measurements.{name}.gates to the files of the gates' pulses."
        )
