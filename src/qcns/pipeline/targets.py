"""Files that a user may name as targets, and that the config cannot give."""

from collections.abc import Mapping

from qcns.config.schema import FAMILIES
from qcns.errors import InputError, suggestion
from qcns.pipeline.plan import Plan
from qcns.simulation.scenarios import Scenario


def check_job(plan: Plan, stage: str, wildcards: Mapping[str, str]) -> None:
    """Refuse a job of this `stage` whose wildcards name something that the config does not have."""
    if "batch" in wildcards:
        _check_batch(wildcards["batch"], plan.settings["optimization"]["frequencies"])
    if "part" in wildcards:
        _check_part(wildcards["part"], plan.blocks)
    if "family" in wildcards:
        _check_family(wildcards["family"], [*FAMILIES, *plan.settings["probes"]["files"]])
    if "scenario" in wildcards:
        _check_scenario(wildcards["scenario"])
    if "kind" in wildcards and not plan.term_scenarios[wildcards["kind"]]:
        raise InputError(
            f"the {wildcards['kind']} terms need a scenario of that kind, and the config has none. "
            "List one under simulation."
        )
    if "sweep" in wildcards:
        _check_sweep(wildcards["sweep"], list(plan.sweeps))
    if "name" in wildcards:
        _check_measurement(plan, stage, wildcards["name"].partition(".")[0])


def _check_batch(batch: str, frequencies: int) -> None:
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
    number, parts = map(int, part.split("of"))
    if not 1 <= number <= parts <= blocks:
        raise InputError(
            f"there is no part {part}. Parts count from 1, and simulation.realizations gives at "
            f"most {blocks} of them."
        )


def _check_family(family: str, known: list[str]) -> None:
    if family not in known:
        raise InputError(
            f"the config has no family '{family}'; {suggestion(family, known)} Your own families "
            "are listed under probes.files."
        )


def _check_scenario(name: str) -> None:
    if Scenario.from_name(name).t2 <= 0:
        raise InputError(f"the scenario {name} has a T2 that is not above 0. Ask for another.")


def _check_sweep(stem: str, known: list[str]) -> None:
    if stem not in known:
        advice = suggestion(stem, known) if known else "list it under sweeps."
        raise InputError(f"the config has no sweep '{stem}'; {advice}")


def _check_measurement(plan: Plan, stage: str, name: str) -> None:
    measurement = plan.settings["measurements"].get(name)
    if measurement is None:
        raise InputError(f"the config has no measurement '{name}'. List it under measurements.")
    if stage.startswith("fit_measured") and measurement["fit"] is None:
        raise InputError(f"the measurement '{name}' has no fit. Set measurements.{name}.fit.")
    if stage.startswith("budget_measured") and not measurement["gates"]:
        raise InputError(f"the measurement '{name}' has no gates. Set measurements.{name}.gates.")
