"""Errors for result files that a user asks Snakemake for, but that the config cannot produce."""

from collections.abc import Mapping

from qcns.config.schema import FAMILIES
from qcns.errors import InputError, suggestion
from qcns.pipeline.plan import Plan
from qcns.simulation.scenarios import Scenario


def check_job(plan: Plan, stage: str, wildcards: Mapping[str, str]) -> None:
    """Raise an InputError if a requested result file names something that the config lacks.

    `plan` holds the config. `wildcards` are the parts of the file's name that Snakemake has
    matched, such as the name of a set of waveforms. `stage` is the name of the job's script,
    perhaps with a suffix after a hyphen.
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
    """Raise an InputError if a requested file names an impossible range of waveforms to optimise.

    `batch` is that part of the file's name. It must be "first-last", within 1 to `frequencies`, the
    number of optimised waveforms.
    """
    if "-" not in batch:
        raise InputError(
            "the name of the requested file must end in a range, first-last, that says which of "
            f"the numbered drive waveforms to optimise. For number {batch} alone, write "
            f"{batch}-{batch} in the file's name."
        )
    first, last = map(int, batch.split("-"))
    if first > last:
        raise InputError(
            f"the name of the requested file asks to optimise the drive waveforms numbered "
            f"{batch}, but that range runs backwards. Write {last}-{first} in the file's name."
        )
    if first < 1 or last > frequencies:
        raise InputError(
            "the name of the requested file asks to optimise the drive waveforms at the "
            f"frequencies numbered {batch}, which is not a range within the frequencies 1 to "
            f"{frequencies}. Ask for a range within those numbers, or raise the config key "
            "optimization.frequencies."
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
    """Raise an InputError if a requested file names a `family` of waveforms that is not `known`."""
    if family not in known:
        raise InputError(
            f"the config has no family '{family}', but you asked for a result of it; "
            f"{suggestion(family, known)} A family is a set of drive waveforms. To add your own, "
            "give its name and its file under probes.files."
        )


def _check_scenario(name: str) -> None:
    """Raise an InputError if a requested file's `name` for a simulated case gives a T2 ≤ 0."""
    if Scenario.from_name(name).t2 <= 0:
        raise InputError(
            f"the requested file names the simulated case {name}, whose T2 is not above 0. Ask "
            "for a file with a positive T2 in its name, such as t2_10 for 10 µs."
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
    """Raise an InputError if a requested file's name `stem` matches no `known` parameter sweep."""
    if stem not in known:
        advice = suggestion(stem, known) if known else "list it under sweeps."
        raise InputError(
            f"the config has no sweep '{stem}', but you asked for a result of it; {advice} A sweep "
            "repeats the run for several values, as in 'sweeps: {NAME: {seed: [1, 2]}}'."
        )


def _check_measurement(plan: Plan, script: str, name: str) -> None:
    """Refuse a result of the measurement `name` if the config does not ask for that result.

    The config must list the measurement. The `script` "fit_measured" also needs its key `fit`, and
    "budget_measured" needs its key `gates`.
    """
    measurement = plan.settings["measurements"].get(name)
    if measurement is None:
        raise InputError(
            f"the config has no measurement '{name}', but you asked for a result of it. Correct "
            f"that name, or set measurements.{name}.counts to the file of your measured counts."
        )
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
