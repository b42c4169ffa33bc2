"""Checks that involve several keys of the config."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qcns.config.blame import Problem
from qcns.config.layers import Layer
from qcns.config.messages import KeyPath, dotted
from qcns.config.schema import Examples
from qcns.config.slices import LAB_FAMILIES, grid_of, top_mhz
from qcns.datasets.probabilities import binomial_stderr
from qcns.datasets.settings import Settings
from qcns.errors import InputError
from qcns.limits import MOST_SCENARIOS, MOST_SIMULATED_SAMPLES, MOST_WAVEFORM_VALUES
from qcns.qubit.conventions import Conventions

_SWEEPS = ("detunings_rad_per_us", "t2_us")
_COMBINED = ("simulation", "combined")
_FAMILIES = ("probes", "families")
_SWEEP_KEYS = [(*section, name) for section in (("simulation",), _COMBINED) for name in _SWEEPS]
_DEPHASING_KEYS = [("simulation", "t2_us"), *((*_COMBINED, name) for name in _SWEEPS)]
# The keys that decide whether the highest probe fits under the Rabi limit
_REACH_KEYS = [
    ("probes", name) for name in ("max_rabi_mhz", "frequencies", "samples", "dt_ns", "families")
]
_FIRST_ROOT = 2.405  # of J₀: the least amplitude of a dephasing-robust sine, over its frequency
_MOST_BASIS_VALUES = 10_000_000
_SHORTEST_STEP_NS = 1e-3  # a picosecond, which is shorter than the step of any AWG
_LEAST_CONTRAST = 5  # standard errors, which the fit of the reference rows asks of the readout
_AMPLE_CONTRAST = 10  # standard errors, at which chance no longer takes it under that


def problems(settings: Settings) -> Iterator[Problem]:
    """Each key that is at odds with others, in a config with its tables read in."""
    for name in ("optimization", "probes"):
        yield from grid_problems(settings, name)
    simulation = settings["simulation"]
    if (scenarios := _scenarios(simulation)) > MOST_SCENARIOS:
        problem = f"has {scenarios:,} scenarios, and the limit is {MOST_SCENARIOS:,}."
        yield Problem([("simulation",), *_longest_first(simulation)], f"{problem} Split the sweep.")
    grids = dict(grid_of(settings, family) for family in settings["probes"]["families"])
    for key in sorted(grids) if scenarios else []:
        yield from length_problems((*key, "samples"), grids[key]["samples"])

    coarsest = max(sorted(grids), key=lambda key: grids[key]["dt_ns"])
    if "file" in grids[coarsest]:
        step_key = coarsest
        step = f"the steps of {dotted(step_key)}"
    else:
        step_key = (*coarsest, "dt_ns")
        step = dotted(step_key)
    # The optimisation's step limits the noise only because its family is simulated.
    step_keys = [step_key] if coarsest == ("probes",) else [step_key, _FAMILIES]
    both = simulation["combined"]
    is_dephased = bool(simulation["t2_us"] or (both["t2_us"] and both["detunings_rad_per_us"]))
    nyquist_mhz = 500 / grids[coarsest]["dt_ns"]
    yield from simulation_problems(settings, nyquist_mhz, step, step_keys, dephased=is_dephased)


def refuse(found: Iterator[Problem]) -> None:
    """Raise the first problem with a function's arguments."""
    for problem in found:
        raise InputError(f"{dotted(problem.keys[0])}: {problem.text}")


def grid_problems(settings: Settings, name: str) -> Iterator[Problem]:
    """What does not suit the number of samples in the section `name`."""
    samples = settings[name]["samples"]
    frequencies = settings[name]["frequencies"]
    orders = settings[name].get("orders", 1)

    def problem(key: str, other_key: str, text: str) -> Problem:
        return Problem([(name, key), (name, other_key)], text)

    if 2 * frequencies >= samples:
        nyquist = 500 / settings[name]["dt_ns"]
        yield problem(
            "frequencies",
            "samples",
            f"reaches {2 * nyquist * frequencies / samples:g} MHz, which is not below the Nyquist "
            f"frequency of {nyquist:g} MHz. Use at most {(samples - 1) // 2} frequencies, or more "
            "samples.",
        )
    if samples * frequencies > MOST_WAVEFORM_VALUES:
        text = f"times {name}.frequencies is over the limit of {MOST_WAVEFORM_VALUES:,}."
        yield problem("samples", "frequencies", f"{text} Use fewer of either.")
    if 2 * settings[name]["nw"] >= samples:
        yield problem("nw", "samples", f"must be below half of {name}.samples.")
    if orders > samples / 2:
        yield problem("orders", "samples", f"must be at most half of {name}.samples.")
    elif orders * samples > _MOST_BASIS_VALUES:
        text = f"times {name}.samples must be at most {_MOST_BASIS_VALUES:,}."
        yield problem("orders", "samples", text)


def length_problems(key: KeyPath, samples: int) -> Iterator[Problem]:
    """The problem with waveforms that are too long to simulate, if these are."""
    if samples > MOST_SIMULATED_SAMPLES:
        text = f"a simulation takes at most {MOST_SIMULATED_SAMPLES:,} samples. Use longer steps."
        yield Problem([key], text)


def simulation_problems(
    settings: Settings,
    nyquist_mhz: float,
    step: str,
    step_keys: Sequence[KeyPath] = (),
    *,
    dephased: bool,
) -> Iterator[Problem]:
    """What cannot be simulated. `step` names the time step, and the `step_keys` decide it."""
    simulation = settings["simulation"]
    if simulation["shots"] is None and any(simulation["readout_error"].values()):
        section = ("simulation", "readout_error")
        rates = [(*section, name) for name, rate in simulation["readout_error"].items() if rate]
        keys = [section, *rates, ("simulation", "shots")]
        yield Problem(keys, "acts on shots, so set simulation.shots too.")
    for key in ("extra_decay", "reset_wait_us", "t1_wander"):
        if settings["drive_line"][key] and not settings["qubit"]["t1_us"]:
            text = "acts through relaxation, so set qubit.t1_us too."
            yield Problem([("drive_line", key), ("qubit", "t1_us")], text)
    for name in ["amplitude_noise"] + ["dephasing_noise"] * dephased:
        past = f"past the Nyquist frequency of {nyquist_mhz:g} MHz."
        for position, component in enumerate(settings[name]):
            cutoff = component.get("cutoff_mhz") or component["frequency_hz"][-1] / 1e6
            if cutoff > nyquist_mhz * (1 + 1e-12):
                cure = f"Set a lower cutoff_mhz, or shorten {step}."
                if not component.get("cutoff_mhz"):
                    cure = f"Check the table's frequency_unit first. {cure}"
                text = f"the noise reaches {cutoff:g} MHz, {past} {cure}"
                yield Problem([(name, position, "cutoff_mhz"), *step_keys], text)
            if component.get("center_mhz", 0) > nyquist_mhz:
                text = f"is {past} Check that it is in MHz."
                yield Problem([(name, position, "center_mhz"), *step_keys], text)
    shape = settings["dephasing_noise"]
    if dephased and not any(x.get("level_per_hz") or any(x.get("psd", [])) for x in shape):
        text = "has no power to scale to a T2. Add a component."
        yield Problem([("dephasing_noise",), *_DEPHASING_KEYS], text)


def reach_problems(probes: Settings) -> Iterator[Problem]:
    """The problem with a grid whose highest probe with an exact null passes the Rabi limit."""
    families = set(probes["families"]) & set(LAB_FAMILIES)
    # Most grids are far from the limit, and then need no SciPy.
    is_coarse = probes["samples"] < 10 * probes["frequencies"]
    if families and (is_coarse or 1.03 * _FIRST_ROOT * top_mhz(probes) > probes["max_rabi_mhz"]):
        from qcns.design.probes import ProbeGrid, calibrated_probe, spin_lock_probe

        highest = spin_lock_probe if families == {"spin_lock"} else calibrated_probe
        try:
            highest(ProbeGrid.from_settings(probes), probes["frequencies"])
        except InputError as error:
            yield Problem(_REACH_KEYS, str(error).removeprefix(f"{dotted(_REACH_KEYS[0])}: "))


def doubts(settings: Settings, layers: Sequence[Layer]) -> Iterator[Problem]:
    """What is allowed, but unlikely to be meant."""
    if unused := set(settings["probes"]["files"]) - set(settings["probes"]["families"]):
        keys = [("probes", "files"), ("probes", "files", min(unused)), _FAMILIES]
        yield Problem(keys, f"to simulate {min(unused)}, add it to probes.families.")
    simulation = settings["simulation"]
    pairs = [simulation["combined"][name] for name in _SWEEPS]
    stated = [x.values["simulation"]["combined"] for x in layers if x.states(_COMBINED)]
    if stated and not stated[-1] and all(pairs):
        yield Problem(
            [_COMBINED],
            f"is empty, which keeps its {len(pairs[0]) * len(pairs[1])} scenarios. For none, set "
            "simulation.combined.detunings_rad_per_us and simulation.combined.t2_us to [].",
        )
    if not _scenarios(simulation) and (any(pairs) or not settings["measurements"]):
        yield Problem(
            [("simulation",), *_SWEEP_KEYS],
            "has no scenario, so nothing is simulated. List a detuning or a T2; combined needs "
            "one of each.",
        )
    if _scenarios(simulation) and simulation["shots"]:
        yield from _shot_doubts(simulation["shots"], simulation["readout_error"])
    yield from _unit_doubts(settings)
    if settings["reproduce_paper"]:
        yield from _example_doubts(settings)
    yield from probe_doubts(settings["probes"])


def _unit_doubts(settings: Settings) -> Iterator[Problem]:
    """The doubt about each value that looks as if it were in seconds, in Hz or in rad/s."""
    for name in ("optimization", "probes"):
        dt_ns = settings[name]["dt_ns"]
        if dt_ns < _SHORTEST_STEP_NS:
            text = f"{dt_ns:g} ns is under a picosecond. Check that it is in ns."
            yield Problem([(name, "dt_ns")], text)

    grids = dict(grid_of(settings, family) for family in settings["probes"]["families"])
    step_ns = min(grid["dt_ns"] for grid in grids.values())
    yield from _time_doubts(("qubit", "t1_us"), [settings["qubit"]["t1_us"]], step_ns)
    simulation = settings["simulation"]
    for section, sweep in [(("simulation",), simulation), (_COMBINED, simulation["combined"])]:
        yield from _time_doubts((*section, "t2_us"), sweep["t2_us"], step_ns)
        detuning = max(sweep["detunings_rad_per_us"], key=abs, default=0)
        felt = Conventions.from_settings(settings).felt_detuning(detuning)
        if abs(felt) * step_ns / 1000 > math.pi:
            keys = [(*section, "detunings_rad_per_us")]
            size = f"{detuning:g} rad/µs"
            if felt != detuning:
                keys += [("conventions", name) for name in settings["conventions"]]
                size += f", which the conventions make {felt:g},"
            text = f"turns the qubit by more than π in one step of {step_ns:g} ns. Check its unit."
            yield Problem(keys, f"{size} {text}")


def _time_doubts(key: KeyPath, times_us: Sequence[Any], step_ns: float) -> Iterator[Problem]:
    """The doubt about the shortest of these decay times, if it is less than one step."""
    numbers = [time for time in times_us if time not in (None, "measured")]
    shortest = min(numbers, default=math.inf)
    if shortest < step_ns / 1000:
        text = f"{shortest:g} µs is less than one step of {step_ns:g} ns. Check that it is in µs."
        yield Problem([key], text)


def _example_doubts(settings: Settings) -> Iterator[Problem]:
    """The doubt about each example that the user chose outside the frequencies of its grid."""
    uses = [("waveform_mhz", "optimization", "figures 1 to 4 show")]
    families = set(settings["probes"]["families"]) - {"spin_lock", *settings["probes"]["files"]}
    for section in sorted({grid_of(settings, family)[0][0] for family in families}):
        uses.append(("expansion_mhz", section, "figure 6 shows"))
    for name, section, figures_show in uses:
        wanted = settings["examples"][name]
        highest = top_mhz(settings[section])
        spacing = highest / settings[section]["frequencies"]
        is_outside = not spacing / 2 <= wanted <= highest + spacing / 2
        if is_outside and wanted != getattr(Examples(), name):
            nearest = highest if wanted > highest else spacing
            yield Problem(
                [("examples", name)],
                f"{wanted:g} MHz is outside the frequencies of {section}, which run from "
                f"{spacing:g} to {highest:g} MHz. So {figures_show} {nearest:g} MHz.",
            )


def _shot_doubts(shots: int, readout_error: Settings) -> Iterator[Problem]:
    """The doubt about shots that are too few for the reference rows, if these are."""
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
        f"{shots} is too few for the reference rows to measure the readout and T1. Expect large "
        f"errors and flagged bins, or use at least {ample_shots}.",
    )


def probe_doubts(probes: Settings) -> Iterator[Problem]:
    """The doubt about dephasing-robust probes that pass the Rabi limit, if these do."""
    peak = _FIRST_ROOT * top_mhz(probes)
    if "dephasing_robust" in probes["families"] and peak > probes["max_rabi_mhz"]:
        yield Problem(
            _REACH_KEYS,
            f"the highest dephasing_robust probe needs {peak:.3g} MHz, over this limit. The "
            "calibrated and flat_top families keep to it, with fewer probes.frequencies.",
        )


def _longest_first(simulation: Settings) -> list[KeyPath]:
    """The keys of the four sweeps, from the one with the most values."""
    sweeps = [section[name] for section in (simulation, simulation["combined"]) for name in _SWEEPS]
    lengths = dict(zip(_SWEEP_KEYS, map(len, sweeps), strict=True))
    return sorted(lengths, key=lambda key: -lengths[key])


def _scenarios(simulation: Settings) -> int:
    detunings, times = (len(simulation["combined"][name]) for name in _SWEEPS)
    return sum(len(simulation[name]) for name in _SWEEPS) + detunings * times
