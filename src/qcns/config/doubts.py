"""Warnings about config values that are allowed, but that the user is unlikely to have meant."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qcns.config.blame import Problem
from qcns.config.consistency import (
    COMBINED_KEY,
    FAMILIES_KEY,
    SCENARIO_KEYS,
    SCENARIO_LISTS,
    count_scenarios,
    grids_in_use,
    probe_doubts,
    scenario_sections,
)
from qcns.config.layers import Layer
from qcns.config.messages import KeyPath
from qcns.config.schema import Examples
from qcns.config.slices import grid_of, top_mhz
from qcns.datasets.probabilities import binomial_stderr
from qcns.datasets.settings import Settings
from qcns.qubit.conventions import Conventions

_SHORTEST_STEP_NS = 1e-3  # a picosecond, which is shorter than the step of any AWG
_LEAST_CONTRAST = 5  # standard errors, which the fit of the reference rows asks of the readout
_AMPLE_CONTRAST = 10  # standard errors, at which chance does not take the contrast under that


def doubts(settings: Settings, layers: Sequence[Layer]) -> Iterator[Problem]:
    """Yield a warning for each config value that is allowed, but is probably a mistake.

    The `layers` are the config files and the command line's overrides, and `settings` is the result
    of merging them.
    """
    simulation = settings["simulation"]
    yield from _unused_file_doubts(settings["probes"])
    yield from _empty_combined_doubts(simulation["combined"], layers)
    yield from _no_scenario_doubts(settings)
    if count_scenarios(simulation) and simulation["shots"]:
        yield from _shot_doubts(simulation["shots"], simulation["readout_error"])
    yield from _unit_doubts(settings)
    if settings["reproduce_paper"]:
        yield from _example_doubts(settings)
    yield from probe_doubts(settings["probes"])


def _unused_file_doubts(probes: Settings) -> Iterator[Problem]:
    """Yield a warning if the config names a file of the user's waveforms but never simulates it.

    That is so if a name under `probes.files` is missing from the list `probes.families`.
    """
    unused = set(probes["files"]) - set(probes["families"])
    if unused:
        family = min(unused)
        keys = [("probes", "files"), ("probes", "files", family), FAMILIES_KEY]
        yield Problem(
            keys,
            f"{family} has a file, but is not simulated. To simulate {family}, add it to "
            "probes.families.",
        )


def _empty_combined_doubts(combined: Settings, layers: Sequence[Layer]) -> Iterator[Problem]:
    """Yield a warning if the user wrote the config section `simulation.combined` but left it empty.

    The section lists detunings and T2 values to simulate in pairs. Leaving it empty keeps the
    earlier or default lists, which the user may not expect. `combined` is the merged section, and
    `layers` are the config files and the command line's overrides.
    """
    stating_layers = [layer for layer in layers if layer.states(COMBINED_KEY)]
    if not stating_layers:
        return
    last_written = stating_layers[-1].values["simulation"]["combined"]
    pairs = len(combined["detunings_rad_per_us"]) * len(combined["t2_us"])
    if pairs and not last_written:
        yield Problem(
            [COMBINED_KEY],
            f"is empty, which keeps its {pairs} scenarios (pairs of a detuning and a T2) from the "
            "defaults or an earlier file. For none, set simulation.combined.detunings_rad_per_us "
            "and simulation.combined.t2_us to [].",
        )


def _no_scenario_doubts(settings: Settings) -> Iterator[Problem]:
    """Yield a warning if a config has no detuning and no T2 to simulate.

    A config that only analyses measured data gets no warning.
    """
    simulation = settings["simulation"]
    if count_scenarios(simulation):
        return
    has_half_a_pair = any(simulation["combined"][name] for name in SCENARIO_LISTS)
    if has_half_a_pair or not settings["measurements"]:
        yield Problem(
            [("simulation",), *SCENARIO_KEYS],
            "has no scenario, so nothing is simulated. List a detuning under "
            "simulation.detunings_rad_per_us, or a T2 under simulation.t2_us. The section "
            "simulation.combined needs at least one of each.",
        )


def _shot_doubts(shots: int, readout_error: Settings) -> Iterator[Problem]:
    """Yield a warning if the simulated `shots` are too few to calibrate the readout.

    The readout's contrast is 1 minus the two error rates in `readout_error`. It is measured with no
    drive, and must be more than five times its standard error.
    """
    rates = np.array(list(readout_error.values()))
    contrast = 1 - rates.sum()
    stderr = np.linalg.norm(binomial_stderr(rates, shots))
    if contrast > _LEAST_CONTRAST * stderr:
        return
    # The contrast is a sum of two probabilities, each with a variance of at most 1/(4·shots).
    ample_shots = math.ceil((_AMPLE_CONTRAST / contrast) ** 2 / 2)
    rate_keys = [("simulation", "readout_error", name) for name in readout_error]
    yield Problem(
        [("simulation", "shots"), *rate_keys],
        f"{shots} is too few shots for the reference rows (the measurements with no drive) to "
        "measure the readout and T1. Expect large errors in the spectrum, and frequency bins that "
        f"are flagged as unreliable, or use at least {ample_shots}.",
    )


def _unit_doubts(settings: Settings) -> Iterator[Problem]:
    """Yield a warning for each time or detuning that looks as if it were in s, Hz or rad/s."""
    for name in ("optimization", "probes"):
        dt_ns = settings[name]["dt_ns"]
        if dt_ns < _SHORTEST_STEP_NS:
            text = f"{dt_ns:g} ns is under a picosecond. Check that it is in ns."
            yield Problem([(name, "dt_ns")], text)

    step_ns = min(grid["dt_ns"] for grid in grids_in_use(settings).values())
    yield from _time_doubts(("qubit", "t1_us"), [settings["qubit"]["t1_us"]], step_ns)
    for section_key, section in scenario_sections(settings["simulation"]).items():
        yield from _time_doubts((*section_key, "t2_us"), section["t2_us"], step_ns)
        detunings_key = (*section_key, "detunings_rad_per_us")
        detunings = section["detunings_rad_per_us"]
        yield from _detuning_doubts(settings, detunings_key, detunings, step_ns)


def _time_doubts(key: KeyPath, times_us: Sequence[Any], step_ns: float) -> Iterator[Problem]:
    """Yield a warning if a T1 or T2 in `times_us` is shorter than the time step `step_ns`.

    Such a time was probably given in the wrong unit. `key` is the config key that holds the times.
    """
    numbers = [time for time in times_us if time not in (None, "measured")]
    shortest = min(numbers, default=math.inf)
    if shortest < step_ns / 1000:
        text = f"{shortest:g} µs is less than one step of {step_ns:g} ns. Check that it is in µs."
        yield Problem([key], text)


def _detuning_doubts(
    settings: Settings, key: KeyPath, detunings: Sequence[float], step_ns: float
) -> Iterator[Problem]:
    """Yield a warning if the largest of the `detunings`, times the time step `step_ns`, exceeds π.

    Such a detuning was probably not given in rad/µs. It is first multiplied by the factors under
    `conventions` in the config `settings`. `key` is the config key that lists the detunings.
    """
    detuning = max(detunings, key=abs, default=0)
    scaled = Conventions.from_settings(settings).felt_detuning(detuning)
    if abs(scaled) * step_ns / 1000 <= math.pi:
        return
    keys = [key]
    size = f"{detuning:g} rad/µs"
    if scaled != detuning:
        keys += [("conventions", name) for name in settings["conventions"]]
        size += f", which the conventions make {scaled:g},"
    text = f"turns the qubit by more than π in one step of {step_ns:g} ns. Check its unit."
    yield Problem(keys, f"{size} {text}")


def _example_doubts(settings: Settings) -> Iterator[Problem]:
    """Yield a warning for each example frequency of the figures that no waveform comes near.

    The config section `examples` chooses the frequencies whose waveforms the figures show.
    """
    yield from _one_example_doubts(settings, "waveform_mhz", "optimization", "figures 1 to 4 show")

    probes = settings["probes"]
    section_names = set()
    for family in set(probes["families"]) - {"spin_lock", *probes["files"]}:
        section_key, _ = grid_of(settings, family)
        section_names.add(section_key[0])
    for section in sorted(section_names):
        yield from _one_example_doubts(settings, "expansion_mhz", section, "figure 6 shows")


def _one_example_doubts(
    settings: Settings, name: str, section: str, figures_show: str
) -> Iterator[Problem]:
    """Yield a warning if a figure is asked to show a frequency outside the waveforms' range.

    That frequency is the key `name` of the config section `examples`. `section` names the config
    section that sets the range: "probes" or "optimization". `figures_show` names the affected
    figures in the warning, as in "figure 6 shows". A default value gets no warning.
    """
    wanted = settings["examples"][name]
    highest = top_mhz(settings[section])
    spacing = highest / settings[section]["frequencies"]
    is_inside = spacing / 2 <= wanted <= highest + spacing / 2
    is_default = wanted == getattr(Examples(), name)
    if is_inside or is_default:
        return
    nearest = highest if wanted > highest else spacing
    yield Problem(
        [("examples", name)],
        f"{wanted:g} MHz is outside the frequencies of {section}, which run from "
        f"{spacing:g} to {highest:g} MHz. So {figures_show} {nearest:g} MHz.",
    )
