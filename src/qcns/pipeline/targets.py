"""Errors for files that a user names as targets, but that the config cannot produce."""

from collections.abc import Mapping

from qcns.config.schema import FAMILIES
from qcns.errors import InputError, suggestion
from qcns.pipeline.plan import Plan
from qcns.simulation.scenarios import Scenario


def check_job(plan: Plan, stage: str, wildcards: Mapping[str, str]) -> None:
    """Raise an InputError if a job's `wildcards` name something that the config does not have.

    `stage` is the name of the job's stamp: "script" or "script-variant".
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
        raise InputError(f"a batch is a range. For the frequency {batch}, write {batch}-{batch}.")
    first, last = map(int, batch.split("-"))
    if first > last:
        raise InputError(f"the batch {batch} runs backwards. Write {last}-{first}.")
    if first < 1 or last > frequencies:
        raise InputError(
            f"the batch {batch} is not a range within the frequencies 1 to {frequencies}. Ask for "
            "one that is, or raise optimization.frequencies."
        )


def _check_part(part: str, blocks: int) -> None:
    """Refuse a part of a simulation, such as "2of3", that does not exist with so many `blocks`."""
    number, parts = map(int, part.split("of"))
    if not 1 <= number <= parts <= blocks:
        raise InputError(
            f"there is no part {part}. Parts count from 1, and simulation.realizations gives at "
            f"most {blocks} of them."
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
        raise InputError(f"the scenario {name} has a T2 that is not above 0. Ask for another.")


def _check_kind_of_terms(plan: Plan, kind: str) -> None:
    """Refuse the expansion's "detuning" or "dephasing" terms if the config has no such scenario."""
    if not plan.term_scenarios[kind]:
        raise InputError(
            f"the {kind} terms need a scenario of that kind, and the config has none. "
            "List one under simulation."
        )


def _check_sweep(stem: str, known: list[str]) -> None:
    """Refuse a sweep whose file name `stem` is not among those of the config's sweeps."""
    if stem not in known:
        advice = suggestion(stem, known) if known else "list it under sweeps."
        raise InputError(f"the config has no sweep '{stem}'; {advice}")


def _check_measurement(plan: Plan, script: str, name: str) -> None:
    """Refuse a measurement that the config lacks, or that lacks the fit or gates for a `script`."""
    measurement = plan.settings["measurements"].get(name)
    if measurement is None:
        raise InputError(f"the config has no measurement '{name}'. List it under measurements.")
    if script == "fit_measured" and measurement["fit"] is None:
        raise InputError(f"the measurement '{name}' has no fit. Set measurements.{name}.fit.")
    if script == "budget_measured" and not measurement["gates"]:
        raise InputError(f"the measurement '{name}' has no gates. Set measurements.{name}.gates.")
