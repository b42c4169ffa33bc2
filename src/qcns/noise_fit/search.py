"""Find a model of the noise spectrum from which a least-squares fit can start.

If the user gave a starting model, `with_lines_located` moves its peaks to where the data have them.
If not, `proposed_model` builds one from a flat floor, a power law and peaks.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from qcns.coherence.statistics import FALSE_ALARMS
from qcns.datasets.settings import Settings
from qcns.errors import InputError
from qcns.noise.models import free_keys, is_line
from qcns.noise_fit.noise_terms import LEVEL, Component
from qcns.noise_fit.problem import Candidate, Problem
from qcns.reconstruction.bins.overlap_scatter import SIGMA_PER_MEDIAN

Start = Mapping[str, Sequence[Settings]]  # the components of amplitude_noise and dephasing_noise

# The numbers below are assumptions.
# A user's line is looked for as far from its stated centre as the largest of these three.
_SEARCH_IN_RESOLUTIONS = 4
_SEARCH_IN_WIDTHS = 2
_SEARCH_SHARE_OF_CENTRE = 0.2
# The widths from which a line's fit starts, in units of the filters' resolution
_NARROW_WIDTH = 0.1
_BROAD_WIDTH = 3
_MOST_PROPOSED = 10  # components
_HARMLESS_VARIANCE = 2  # of the whitened residuals, up to which their errors are believed

_PARAMETERS_PER_COMPONENT = 3  # as many as a line has: its level, its centre and its width


def checked_start(noise: str, start: Start) -> Sequence[Settings]:
    """Check the user's starting model for a fit, and return its components, which may be none.

    `noise` is the key to read from `start`: "amplitude_noise" or "dephasing_noise". An `InputError`
    is raised if a component is a tabulated spectrum, which has nothing to fit, or if all the
    parameters are fixed.
    """
    components = start.get(noise, [])
    if any(component["model"] == "table" for component in components):
        raise InputError(
            f"the fit's starting model has a component with 'model: table' under {noise}, but a "
            f"table has no parameters to fit. Remove that component from {noise}."
        )
    if components and not any(free_keys(component) for component in components):
        raise InputError(
            f"in the fit's starting model, every key of {noise} is fixed, so there is nothing to "
            "fit. Remove at least one parameter from a component's list 'fixed'."
        )
    return components


def with_lines_located(problem: Problem, start: Sequence[Settings]) -> list[Component]:
    """Fit the user's starting noise model roughly, with each spectral peak moved to fit the data.

    `problem` holds the measured data. Each peak is looked for near the centre that the model
    `start` gives it. A gradient cannot find a narrow peak from a distance. So the other components
    are fitted first, and the peaks are then added one by one. Returns the fitted components.
    """
    lines = [position for position, component in enumerate(start) if _is_movable_line(component)]
    others = [position for position in range(len(start)) if position not in lines]
    stated_centres = [start[position]["center_mhz"] for position in lines]

    placed = [dict(start[position]) for position in others]
    if placed:
        placed = problem.optimum(placed).components
    for position in lines:
        trials = _line_trials(problem, placed, dict(start[position]), stated_centres)
        placed = _best(problem.optimum([*placed, line]) for line in trials).components

    by_position = dict(zip(others + lines, placed, strict=True))
    return [by_position[position] for position in range(len(start))]


def _is_movable_line(component: Settings) -> bool:
    """Whether a component of a noise model is a spectral peak whose centre frequency is fitted."""
    return is_line(component) and "center_mhz" in free_keys(component)


def _line_trials(
    problem: Problem, placed: list[Component], line: Component, stated_centres: list[float]
) -> list[Component]:
    """Up to three starting guesses for one spectral peak, `line`, of the user's noise model.

    They are the peak as given, the peak moved to the nearby frequency that best fits the data in
    `problem`, and that one made narrow. `placed` are the model's components that are fitted
    already. `stated_centres` are the centres of all the user's peaks, in MHz, so that this peak
    does not take another's place.
    """
    centres, chi_square_falls = problem.line_scan(placed)
    resolution_mhz = problem.filters.resolution / 1e6
    distance = np.abs(centres - line["center_mhz"])
    is_near = distance < max(
        _SEARCH_IN_RESOLUTIONS * resolution_mhz,
        _SEARCH_IN_WIDTHS * line["width_mhz"],
        _SEARCH_SHARE_OF_CENTRE * line["center_mhz"],
    )
    for stated_centre in stated_centres:  # each line keeps to its own side
        is_near &= distance <= np.abs(centres - stated_centre)
    if not is_near.any():
        return [line]

    best = np.where(is_near, chi_square_falls, -1).argmax()
    moved = line | {"center_mhz": centres[best]}
    if "width_mhz" not in free_keys(line):
        return [line, moved]
    return [line, moved, moved | {"width_mhz": _NARROW_WIDTH * resolution_mhz}]


def proposed_model(problem: Problem) -> list[Component]:
    """Propose a model of the noise spectrum for the data in `problem`, as a list of components.

    It starts as a flat floor. A power law and peaks are then added one by one, for as long as each
    lowers χ² by more than chance would.
    """
    filters = problem.filters
    cutoffs_mhz = [float(f"{cutoff / 1e6:.13g}") for cutoff in filters.cutoffs]
    # A line may be anywhere, so noise has about two chances in each 1/T to mimic one.
    top_mhz = filters.top / 1e6
    resolution_mhz = filters.resolution / 1e6
    chances = 2 * (top_mhz / resolution_mhz + 1)
    threshold = 2 * math.log(chances / FALSE_ALARMS)

    model = problem.optimum([{"model": "flat", LEVEL: 0.0, "cutoff_mhz": cutoffs_mhz[0]}])
    most_components = min(_MOST_PROPOSED, len(problem.overlap) / _PARAMETERS_PER_COMPONENT)
    while len(model.components) < most_components:
        model = _with_best_cutoff(problem, model, cutoffs_mhz)
        richer = _with_one_more_component(problem, model, threshold)
        if richer is None:
            break
        model = richer
    return _without_needless_components(problem, model, threshold).components


def _with_best_cutoff(problem: Problem, model: Candidate, cutoffs_mhz: list[float]) -> Candidate:
    """Refit a noise `model` with each frequency in `cutoffs_mhz`, and return the best fit.

    The cutoff, above which the noise is zero, is not a fitted parameter. But it decides how well
    the model fits the data in `problem` at the highest frequencies.
    """
    fits = []
    for cutoff in cutoffs_mhz:
        components = [component | {"cutoff_mhz": cutoff} for component in model.components]
        fits.append(problem.optimum(components))
    return _best(fits)


def _with_one_more_component(
    problem: Problem, model: Candidate, threshold: float
) -> Candidate | None:
    """Add a power law or a peak to a noise `model`, and refit it to the data in `problem`.

    Returns the new fit, or None if no addition lowers χ² by more than `threshold`.
    """
    floor, *others = model.components
    resolution_mhz = float(problem.filters.resolution / 1e6)
    common_keys = {LEVEL: 0.0, "cutoff_mhz": floor["cutoff_mhz"]}

    # The power law goes first, or a broad line at DC would take its place.
    if not any(component["model"] == "power_law" for component in model.components):
        power_law = {
            "model": "power_law",
            **common_keys,
            "exponent": 1.0,
            "low_cutoff_mhz": float(problem.filters.lowest / 1e6),
            "reference_mhz": resolution_mhz,
        }
        richer = problem.optimum([floor, power_law, *others])
        if _improvement(problem, model, richer) > threshold:
            return richer

    centres, chi_square_falls = problem.line_scan(model.components)
    better = []
    for width in (_NARROW_WIDTH, _BROAD_WIDTH):
        line = {
            "model": "lorentzian",
            **common_keys,
            "center_mhz": centres[chi_square_falls.argmax()],
            "width_mhz": width * resolution_mhz,
        }
        richer = problem.optimum([*model.components, line])
        if _improvement(problem, model, richer) > threshold:
            better.append(richer)
    return _best(better) if better else None


def _without_needless_components(problem: Problem, model: Candidate, threshold: float) -> Candidate:
    """Return a fitted noise `model` without the components that lower χ² by under `threshold`.

    A component may have become needless when later ones were added. The first, a flat floor, always
    stays. After each removal, the model is refitted to the data in `problem`.
    """
    for position in reversed(range(1, len(model.components))):
        others = model.components[:position] + model.components[position + 1 :]
        simpler = problem.optimum(others)
        if _improvement(problem, simpler, model) < threshold:
            model = simpler
    return model


def _best(candidates: Iterable[Candidate]) -> Candidate:
    """The fitted noise model with the lowest χ²."""
    return min(candidates, key=lambda candidate: candidate.chi_square)


def _improvement(problem: Problem, simpler: Candidate, richer: Candidate) -> float:
    """How far χ² falls from a `simpler` noise model to a `richer` one, on the data in `problem`.

    The fall is scaled down if the richer model's residuals scatter far more than their errors.
    """
    residual = problem.residual(richer.components)
    freedom = max(1, len(residual) - _PARAMETERS_PER_COMPONENT * len(richer.components))
    robust_sigma = SIGMA_PER_MEDIAN * np.median(np.abs(residual))
    variance = robust_sigma**2 * len(residual) / freedom
    return (simpler.chi_square - richer.chi_square) / max(1, variance / _HARMLESS_VARIANCE)
