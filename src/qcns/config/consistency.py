"""Checks that involve several keys of the config."""

from collections.abc import Iterator
from typing import Any

from qcns.config.messages import KeyPath
from qcns.config.schema import MOST_SCENARIOS, Config, Grid

Problem = tuple[KeyPath, str]


def problems(config: Config, settings: dict[str, Any]) -> Iterator[Problem]:
    """Each key that is at odds with others. `settings` is the config with its tables read in."""
    yield from _grid_problems("optimization", config.optimization)
    yield from _grid_problems("probes", config.probes)
    if 2 * config.optimization.orders > config.optimization.samples:
        yield ("optimization", "orders"), "must be at most half of optimization.samples."

    simulation, combined = config.simulation, config.simulation.combined
    both = len(combined.detunings_rad_per_us) * len(combined.t2_us)
    scenarios = len(simulation.detunings_rad_per_us) + len(simulation.t2_us) + both
    if scenarios > MOST_SCENARIOS:
        problem = (
            f"has {scenarios:,} scenarios, and the limit is {MOST_SCENARIOS:,}. Split the sweep."
        )
        yield ("simulation",), problem
    if simulation.shots is None and any(simulation.readout_error.model_dump().values()):
        yield ("simulation", "readout_error"), "acts on shots, so set simulation.shots too."

    yield from _cutoff_problems("amplitude_noise", config, settings)
    if simulation.t2_us or both:
        yield from _cutoff_problems("dephasing_noise", config, settings)
        shape = settings["dephasing_noise"]
        if not any(part.get("level_per_hz") or any(part.get("psd", [])) for part in shape):
            yield ("dephasing_noise",), "has no power to scale to a T2. Add a component."


def check_calibrated(probes: Grid) -> None:
    """Refuse a grid whose highest calibrated probe cannot fit under the Rabi limit."""
    from qcns.design.probes import ProbeGrid, calibrated_probe  # most configs need no SciPy

    calibrated_probe(ProbeGrid.from_settings(probes.model_dump()), probes.frequencies)


def _grid_problems(name: str, grid: Grid) -> Iterator[Problem]:
    if 2 * grid.frequencies >= grid.samples:
        highest = 2 * grid.nyquist_mhz * grid.frequencies / grid.samples
        yield (
            (name, "frequencies"),
            f"reaches {highest:g} MHz, which is not below the Nyquist frequency of "
            f"{grid.nyquist_mhz:g} MHz. Use at most {(grid.samples - 1) // 2}, or more samples.",
        )
    if 2 * grid.nw >= grid.samples:
        yield (name, "nw"), f"must be below half of {name}.samples."


def _cutoff_problems(name: str, config: Config, settings: dict[str, Any]) -> Iterator[Problem]:
    grids = {
        "optimization" if family == "optimized" else "probes" for family in config.probes.families
    }
    coarsest = min(sorted(grids), key=lambda grid: getattr(config, grid).nyquist_mhz)
    nyquist = getattr(config, coarsest).nyquist_mhz
    for position, component in enumerate(settings[name]):
        cutoff = component.get("cutoff_mhz") or component["frequency_hz"][-1] / 1e6
        if cutoff > nyquist * (1 + 1e-12):
            yield (
                (name, position, "cutoff_mhz"),
                f"the noise reaches {cutoff:g} MHz, past the Nyquist frequency of {nyquist:g} MHz. "
                f"Set a lower cutoff_mhz, or shorten {coarsest}.dt_ns.",
            )
        if component.get("center_mhz", 0) > nyquist:
            problem = f"is past the Nyquist frequency of {nyquist:g} MHz. Check that it is in MHz."
            yield (name, position, "center_mhz"), problem
