"""The part of the config on which each step of a run depends, which is called its slice.

A result records its slice, whether the workflow or a Python function made it.
"""

from typing import Any

from qcns.datasets.settings import Settings, merged, sliced

# The families that are made for a lab. The others stay as the paper has them.
LAB_FAMILIES = ("calibrated", "flat_top", "spin_lock")
CHECKED_FAMILIES = ("calibrated", "flat_top")  # to which the checks of the drive line can be added
ANALYTIC_FAMILIES = ("dephasing_robust", "dpss", *LAB_FAMILIES)
SHOT_KEYS = "simulation.shots simulation.readout_error"


def probe_settings(settings: Settings, family: str) -> dict[str, Any]:
    """Return the config values on which one built-in set of drive waveforms depends.

    `family` names the set, such as "dpss", and `settings` is the whole config.
    """
    keys = "probes.samples probes.dt_ns probes.frequencies probes.max_rabi_mhz"
    if family == "dpss":
        keys += " probes.nw"
    if family in LAB_FAMILIES:
        keys += " probes.anharmonicity_mhz"
    if settings["probes"]["checks"] and family in CHECKED_FAMILIES:
        keys += " probes.checks"
    return merged(sliced(settings, keys), {"probes": {"families": [family]}})


def grid_of(settings: Settings, family: str) -> tuple[tuple[str, ...], Settings]:
    """Return the key and the values of the config section that sets some waveforms' sampling.

    `family` names the set of drive waveforms, such as "dpss", and `settings` is the whole config.
    """
    if family in settings["probes"]["files"]:
        return ("probes", "files", family), settings["probes"]["files"][family]
    name = "optimization" if family == "optimized" else "probes"
    return (name,), settings[name]


def simulation_settings(settings: Settings, *, dephased: bool) -> dict[str, Any]:
    """The config keys and values on which one Monte Carlo simulation depends.

    Set `dephased` if the simulation has dephasing noise.
    """
    keys = "seed qubit conventions amplitude_noise simulation.realizations"
    if dephased:
        keys += " dephasing_noise"
    faults = [value for key, value in settings["drive_line"].items() if key != "passes"]
    if any(faults):
        keys += " drive_line"
    return sliced(settings, keys)


def top_mhz(grid: Settings) -> float:
    """The highest modulation frequency, in MHz, among the drive waveforms of a config section.

    `grid` is the section `probes` or `optimization`.
    """
    return float(1000 * grid["frequencies"] / (grid["samples"] * grid["dt_ns"]))


def region_settings(settings: Settings) -> dict[str, Any]:
    """Return the config values on which the data of the paper's figure 1 depend.

    The figure shows which coefficients of a drive waveform keep its Rabi rate under the limit. The
    keys that define the basis functions are left out, as the stored basis records them.
    `optimization.frequencies` counts only if the figure's frequency is above all the optimised
    ones.
    """
    keys = "seed optimization.epsilon examples.waveform_mhz"
    if settings["examples"]["waveform_mhz"] > top_mhz(settings["optimization"]):
        keys += " optimization.frequencies"
    return sliced(settings, keys)


def optimized_settings(settings: Settings) -> dict[str, Any]:
    """Return the config values on which the numerically optimised drive waveforms depend."""
    names = ("samples", "dt_ns", "frequencies", "nw", "orders", "max_rabi_mhz", "epsilon")
    keys = " ".join(["seed", *(f"optimization.{name}" for name in names)])
    return sliced(settings, keys) | {"probes": {"families": ["optimized"]}}
