"""Finding a model to start from: where the user's lines are, or which components the data need."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qcns.coherence.statistics import FALSE_ALARMS
from qcns.datasets.settings import Settings
from qcns.noise.models import free_keys, is_line
from qcns.noise_fit.problem import Candidate, Component, Problem

_MOST_PROPOSED = 10


def located(problem: Problem, start: Sequence[Settings]) -> list[Component]:
    """The start, with each line moved to the best peak near it: a gradient finds no narrow one."""
    components = [dict(component) for component in start]
    lines = [at for at, x in enumerate(components) if is_line(x) and "center_mhz" in free_keys(x)]
    placed = [x for at, x in enumerate(components) if at not in lines]
    placed = problem.optimum(placed).components if placed else []
    resolution = problem.probes.resolution / 1e6
    for at in lines:
        line, (centres, gains) = components[at], problem.line_gains(placed)
        distance = np.abs(centres - line["center_mhz"])
        near = distance < max(4 * resolution, 2 * line["width_mhz"], 0.2 * line["center_mhz"])
        for other in lines:  # each line keeps to its own side
            near &= distance <= np.abs(centres - start[other]["center_mhz"])
        moved = line | {"center_mhz": centres[np.where(near, gains, -1).argmax()]}
        narrow = [moved | {"width_mhz": 0.1 * resolution}] * ("width_mhz" in free_keys(line))
        trials = [line, *[moved, *narrow] * bool(near.any())]
        placed = min((problem.optimum([*placed, x]) for x in trials), key=_misfit).components
    order = [at for at in range(len(components)) if at not in lines] + lines
    return [placed[order.index(at)] for at in range(len(components))]


def _has_slope(components: list[Component]) -> bool:
    return any(component["model"] == "power_law" for component in components)


def _misfit(model: Candidate) -> float:
    return model.chi_square


def proposed(problem: Problem) -> list[Component]:
    """A floor, and then a power law and lines for as long as each is more than noise would give."""
    probes = problem.probes
    top, resolution = probes.top / 1e6, float(probes.resolution / 1e6)
    cutoffs = [float(f"{x:.13g}") for x in np.divide(probes.cutoffs, 1e6)]
    # A line may be anywhere, so it has about two chances in each 1/T to be mimicked.
    threshold = 2 * math.log(2 * (top / resolution + 1) / FALSE_ALARMS)
    cutoff = cutoffs[0]
    model = problem.optimum([{"model": "flat", "level_per_hz": 0.0, "cutoff_mhz": cutoff}])

    def richer(components: list[Component]) -> Iterator[list[Component]]:
        ends = {"level_per_hz": 0.0, "cutoff_mhz": cutoff}
        if not _has_slope(components):
            slope = {
                "exponent": 1.0,
                "low_cutoff_mhz": float(probes.lowest / 1e6),
                "reference_mhz": resolution,
            }
            yield [components[0], {"model": "power_law", **ends, **slope}, *components[1:]]
        centres, gains = problem.line_gains(components)
        for width in (0.1, 3):
            line = {"center_mhz": centres[gains.argmax()], "width_mhz": width * resolution}
            yield [*components, {"model": "lorentzian", **ends, **line}]

    while len(model.components) < min(_MOST_PROPOSED, len(problem.overlap) / 3):
        # Where the noise ends is no parameter, but it decides what the last probes see.
        cut = ([x | {"cutoff_mhz": other} for x in model.components] for other in cutoffs)
        model = min(map(problem.optimum, cut), key=_misfit)
        cutoff = model.components[0]["cutoff_mhz"]
        trials = map(problem.optimum, richer(model.components))
        if not (better := [x for x in trials if _gain(problem, model, x) > threshold]):
            break
        # The power law goes first, or a broad line at DC would take its place.
        is_slope = _has_slope(better[0].components) and not _has_slope(model.components)
        model = better[0] if is_slope else min(better, key=_misfit)
    for at in reversed(range(1, len(model.components))):  # later ones may have made it needless
        without = problem.optimum(model.components[:at] + model.components[at + 1 :])
        model = without if _gain(problem, without, model) < threshold else model
    return model.components


def _gain(problem: Problem, simpler: Candidate, richer: Candidate) -> float:
    """The fall of χ², in units of the scatter that is left if that is over the errors."""
    freedom = max(1, len(problem.overlap) - 3 * len(richer.components))
    residual = problem.residual(richer.components)
    scatter = (1.4826 * np.median(np.abs(residual))) ** 2 * len(residual) / freedom
    return (simpler.chi_square - richer.chi_square) / max(1, scatter / 2)
