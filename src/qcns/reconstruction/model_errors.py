"""The parameters of a fitted noise model, with their errors."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.noise.spectrum import LINES, NoiseSpectrum
from qcns.reconstruction.binning import spread_of
from qcns.reconstruction.models import SHAPE_KEYS, Component, Model, Problem

_LOOSEST_EXPONENT = 0.5  # the error up to which an exponent counts as fixed


@dataclass(frozen=True)
class Parameters:
    """`variation` is (mode, parameter), and the others are (parameter,).

    `size` is the position of the level or variance that says whether a parameter's component is
    there at all. `loosest` is the largest error of a shape that is fixed, and NaN for a size.
    """

    name: Array
    value: Array
    stderr: Array
    systematic: Array
    variation: Array
    size: Array
    loosest: Array

    @property
    def rank(self) -> int:
        return len(self.variation)

    def determined(self, widening: float) -> Array:
        """A size is fixed if it stands clear of zero, and a shape only if its size is fixed."""
        error = np.hypot(widening * self.stderr, self.systematic)
        is_clear = self.value > 2 * error
        return np.where(
            np.isnan(self.loosest), is_clear, is_clear[self.size] & (error < self.loosest)
        )


def parameters_of(
    noise: str, problem: Problem, model: Model, bias: Array, *, is_alike: bool = False
) -> Parameters:
    """From the model's slope by each parameter. The overlaps' `bias` `is_alike` if it has one
    cause.

    A line also gets its variance, which an unresolved line has, though it has no height or width.
    """
    keys = [
        (at, key)
        for at, component in enumerate(model.components)
        for key in ("level_per_hz", *SHAPE_KEYS.get(component["model"], ()))
    ]
    values = [model.components[at][key] for at, key in keys]
    slopes = np.transpose([_slope(problem, model.components[at], key) for at, key in keys])
    norm = np.where(slopes.any(axis=0), np.linalg.norm(slopes, axis=0), 1)
    left, strength, modes = np.linalg.svd(slopes / norm, full_matrices=False)
    rank = np.count_nonzero(strength > 1e-10)
    blind, variation = (
        (modes[:rank] ** 2).sum(axis=0) < 1 - 1e-6,
        modes[:rank] / strength[:rank, None] / norm,
    )
    for at, component in enumerate(model.components):
        if component["model"] in LINES:
            first, (variance, gradient) = keys.index((at, "level_per_hz")), _variance(component)
            keys, values = [*keys, (at, "variance")], [*values, variance]
            variation = np.column_stack([variation, variation[:, first : first + 3] @ gradient])
            blind = np.append(blind, blind[first])
    gain = problem.whitening.transposed(left[:, :rank] @ variation).T

    def loosest(at: int, key: str) -> float:
        widest = max(problem.probes.resolution / 1e6, model.components[at].get("width_mhz", 0))
        return {"exponent": _LOOSEST_EXPONENT, "center_mhz": widest}.get(key, np.nan)

    sizes = [(at, "variance" if (at, "variance") in keys else "level_per_hz") for at, _ in keys]
    return Parameters(
        name=np.array([f"{noise}[{at}].{key}" for at, key in keys]),
        value=np.array(values),
        stderr=np.where(blind, np.inf, np.linalg.norm(variation, axis=0)),
        systematic=np.abs(gain @ bias) if is_alike else spread_of(gain, bias),
        variation=variation,
        size=np.array([keys.index(size) for size in sizes]),
        loosest=np.array([loosest(*key) for key in keys]),
    )


def _variance(line: Component) -> tuple[float, Array]:
    """2 ∫ S df from DC to the cutoff, and its slope by the level, the centre and the width."""

    def at(**changes: float) -> float:
        return NoiseSpectrum.from_settings([line | changes]).variance()

    step = 1e-4 * line["width_mhz"]
    by_shape = (
        (at(**{key: line[key] + step}) - at(**{key: line[key] - step})) / (2 * step)
        for key in SHAPE_KEYS[line["model"]]
    )
    return at(), np.array([at(level_per_hz=1), *by_shape])


def _slope(problem: Problem, component: Component, key: str) -> Array:
    if key == "level_per_hz":
        return problem.column(component)
    steps = {"exponent": 1e-4, "center_mhz": problem.probes.step(component[key] * 1e6) / 1e6}
    step = steps.get(key, component[key] / 100)
    above, below = (problem.column(component | {key: component[key] + s}) for s in (step, -step))
    return component["level_per_hz"] * (above - below) / (2 * step)
