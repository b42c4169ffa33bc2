"""Checks that involve several keys of the config."""

from collections.abc import Iterator, Sequence

from qcns.config.layers import Layer
from qcns.config.messages import KeyPath, dotted
from qcns.config.slices import LAB_FAMILIES, grid_of
from qcns.datasets.settings import Settings
from qcns.errors import InputError
from qcns.limits import MOST_SCENARIOS, MOST_SIMULATED_SAMPLES, MOST_WAVEFORM_VALUES

Problem = tuple[KeyPath, str]
_SWEEPS = ("detunings_rad_per_us", "t2_us")
_FIRST_ROOT = 2.405  # of J₀: the least amplitude of a dephasing-robust sine, over its frequency
_MOST_BASIS_VALUES = 10_000_000


def problems(settings: Settings) -> Iterator[Problem]:
    """Each key that is at odds with others, in a config with its tables read in."""
    for name in ("optimization", "probes"):
        yield from grid_problems(settings, name)
    simulation = settings["simulation"]
    if (scenarios := _scenarios(simulation)) > MOST_SCENARIOS:
        problem = f"has {scenarios:,} scenarios, and the limit is {MOST_SCENARIOS:,}."
        yield ("simulation",), f"{problem} Split the sweep."
    grids = {
        key: grid
        for family in settings["probes"]["families"]
        for key, grid in [grid_of(settings, family)]
    }
    coarsest = max(sorted(grids), key=lambda key: grids[key]["dt_ns"])
    both = simulation["combined"]
    is_dephased = bool(simulation["t2_us"] or (both["t2_us"] and both["detunings_rad_per_us"]))
    for key in sorted(grids) if scenarios else []:
        yield from length_problems((*key, "samples"), grids[key]["samples"])
    step = (
        f"the steps of {dotted(coarsest)}"
        if "file" in grids[coarsest]
        else f"{dotted(coarsest)}.dt_ns"
    )
    yield from simulation_problems(
        settings, 500 / grids[coarsest]["dt_ns"], step, dephased=is_dephased
    )


def refuse(found: Iterator[Problem]) -> None:
    """Raise the first problem with a function's arguments."""
    for key, problem in found:
        raise InputError(f"{dotted(key)}: {problem}")


def grid_problems(settings: Settings, name: str) -> Iterator[Problem]:
    samples, frequencies = (settings[name][key] for key in ("samples", "frequencies"))
    if 2 * frequencies >= samples:
        nyquist = 500 / settings[name]["dt_ns"]
        yield (
            (name, "frequencies"),
            f"reaches {2 * nyquist * frequencies / samples:g} MHz, which is not below the Nyquist "
            f"frequency of {nyquist:g} MHz. Use at most {(samples - 1) // 2}, or more samples.",
        )
    if samples * frequencies > MOST_WAVEFORM_VALUES:
        problem = f"times {name}.frequencies is over the limit of {MOST_WAVEFORM_VALUES:,}."
        yield (name, "samples"), f"{problem} Use fewer of either."
    if 2 * settings[name]["nw"] >= samples:
        yield (name, "nw"), f"must be below half of {name}.samples."
    if (orders := settings[name].get("orders", 1)) > samples / 2:
        yield (name, "orders"), f"must be at most half of {name}.samples."
    elif orders * samples > _MOST_BASIS_VALUES:
        yield (name, "orders"), f"times {name}.samples must be at most {_MOST_BASIS_VALUES:,}."


def length_problems(key: KeyPath, samples: int) -> Iterator[Problem]:
    if samples > MOST_SIMULATED_SAMPLES:
        yield (
            key,
            f"a simulation takes at most {MOST_SIMULATED_SAMPLES:,} samples. Use longer steps.",
        )


def simulation_problems(
    settings: Settings, nyquist_mhz: float, step_key: str, *, dephased: bool
) -> Iterator[Problem]:
    simulation = settings["simulation"]
    if simulation["shots"] is None and any(simulation["readout_error"].values()):
        yield ("simulation", "readout_error"), "acts on shots, so set simulation.shots too."
    for key in ("extra_decay", "reset_wait_us", "t1_wander"):
        if settings["drive_line"][key] and not settings["qubit"]["t1_us"]:
            yield ("drive_line", key), "acts through relaxation, so set qubit.t1_us too."
    for name in ["amplitude_noise"] + ["dephasing_noise"] * dephased:
        past = f"past the Nyquist frequency of {nyquist_mhz:g} MHz."
        for position, component in enumerate(settings[name]):
            cutoff = component.get("cutoff_mhz") or component["frequency_hz"][-1] / 1e6
            if cutoff > nyquist_mhz * (1 + 1e-12):
                cure = f"Set a lower cutoff_mhz, or shorten {step_key}."
                problem = f"the noise reaches {cutoff:g} MHz, {past} {cure}"
                yield (name, position, "cutoff_mhz"), problem
            if component.get("center_mhz", 0) > nyquist_mhz:
                yield (name, position, "center_mhz"), f"is {past} Check that it is in MHz."
    shape = settings["dephasing_noise"]
    if dephased and not any(x.get("level_per_hz") or any(x.get("psd", [])) for x in shape):
        yield ("dephasing_noise",), "has no power to scale to a T2. Add a component."


def check_reach(probes: Settings) -> None:
    """Refuse a grid whose highest probe with an exact null cannot fit under the Rabi limit."""
    families = set(probes["families"]) & set(LAB_FAMILIES)
    # Most grids are far from the limit, and then need no SciPy.
    is_coarse = probes["samples"] < 10 * probes["frequencies"]
    if families and (is_coarse or 1.03 * _FIRST_ROOT * _top_mhz(probes) > probes["max_rabi_mhz"]):
        from qcns.design.probes import ProbeGrid, calibrated_probe, spin_lock_probe

        highest = spin_lock_probe if families == {"spin_lock"} else calibrated_probe
        highest(ProbeGrid.from_settings(probes), probes["frequencies"])


def doubts(settings: Settings, layers: Sequence[Layer]) -> Iterator[Problem]:
    """What is allowed, but unlikely to be meant."""
    if unused := set(settings["probes"]["files"]) - set(settings["probes"]["families"]):
        yield ("probes", "files"), f"to simulate {min(unused)}, add it to probes.families."
    simulation, key = settings["simulation"], ("simulation", "combined")
    pairs = [simulation["combined"][name] for name in _SWEEPS]
    stated = [x.values["simulation"]["combined"] for x in layers if x.states(key)]
    if stated and not stated[-1] and all(pairs):
        yield (
            key,
            f"is empty, which keeps its {len(pairs[0]) * len(pairs[1])} scenarios. For none, set "
            "simulation.combined.detunings_rad_per_us and simulation.combined.t2_us to [].",
        )
    if not _scenarios(simulation) and (any(pairs) or not settings["measurements"]):
        yield (
            ("simulation",),
            "has no scenario, so nothing is simulated. List a detuning or a T2; combined needs "
            "one of each.",
        )
    yield from probe_doubts(settings["probes"])


def probe_doubts(probes: Settings) -> Iterator[Problem]:
    peak = _FIRST_ROOT * _top_mhz(probes)
    if "dephasing_robust" in probes["families"] and peak > probes["max_rabi_mhz"]:
        yield (
            ("probes", "max_rabi_mhz"),
            f"the highest dephasing_robust probe needs {peak:.3g} MHz, over this limit. The "
            "calibrated and flat_top families keep to it, with fewer probes.frequencies.",
        )


def _top_mhz(grid: Settings) -> float:
    return float(1000 * grid["frequencies"] / (grid["samples"] * grid["dt_ns"]))


def _scenarios(simulation: Settings) -> int:
    detunings, times = (len(simulation["combined"][name]) for name in _SWEEPS)
    return sum(len(simulation[name]) for name in _SWEEPS) + detunings * times
