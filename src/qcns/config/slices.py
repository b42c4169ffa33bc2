"""The config keys that the steps read, which the workflow and the Python functions record alike."""

from typing import Any

from qcns.datasets.settings import Settings, merged, sliced

LAB_FAMILIES = ("calibrated", "flat_top", "spin_lock")  # the others stay as the paper has them
CHECKED_FAMILIES = ("calibrated", "flat_top")
ANALYTIC_FAMILIES = ("dephasing_robust", "dpss", *LAB_FAMILIES)
SHOT_KEYS = "simulation.shots simulation.readout_error"


def probe_settings(settings: Settings, family: str) -> dict[str, Any]:
    """What makes the table of one analytic family."""
    keys = "probes.samples probes.dt_ns probes.frequencies probes.max_rabi_mhz"
    keys += " probes.nw" * (family == "dpss") + " probes.anharmonicity_mhz" * (
        family in LAB_FAMILIES
    )
    if settings["probes"]["checks"] and family in CHECKED_FAMILIES:
        keys += " probes.checks"
    return merged(sliced(settings, keys), {"probes": {"families": [family]}})


def grid_of(settings: Settings, family: str) -> tuple[tuple[str, ...], Settings]:
    """The key of the section that gives a family its samples and its step, and that section."""
    if family in settings["probes"]["files"]:
        return ("probes", "files", family), settings["probes"]["files"][family]
    name = "optimization" if family == "optimized" else "probes"
    return (name,), settings[name]


def simulation_settings(settings: Settings, *, dephased: bool) -> dict[str, Any]:
    """What makes the Monte Carlo sums of a scenario."""
    keys = "seed qubit conventions amplitude_noise simulation.realizations"
    if dephased:
        keys += " dephasing_noise"
    if any(value for key, value in settings["drive_line"].items() if key != "passes"):
        keys += " drive_line"
    return sliced(settings, keys)


def top_mhz(grid: Settings) -> float:
    """The highest modulation frequency of the config's `probes` or `optimization`, in MHz."""
    return float(1000 * grid["frequencies"] / (grid["samples"] * grid["dt_ns"]))


def region_settings(settings: Settings) -> dict[str, Any]:
    """What makes the feasible regions of figure 1, beside the bases.

    The number of optimised frequencies counts only if the example lies above the highest of them.
    """
    keys = "seed optimization.epsilon examples.waveform_mhz"
    if settings["examples"]["waveform_mhz"] > top_mhz(settings["optimization"]):
        keys += " optimization.frequencies"
    return sliced(settings, keys)


def optimized_settings(settings: Settings) -> dict[str, Any]:
    """What makes the table of optimised waveforms."""
    names = ("samples", "dt_ns", "frequencies", "nw", "orders", "max_rabi_mhz", "epsilon")
    keys = " ".join(["seed", *(f"optimization.{name}" for name in names)])
    return sliced(settings, keys) | {"probes": {"families": ["optimized"]}}
