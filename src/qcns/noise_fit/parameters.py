"""The parameters of a fitted noise model, with their errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.fitting.fitter import Estimate
from qcns.noise.models import free_keys, is_line
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit.readings import Slopes
from qcns.reconstruction.bins.bias import propagated_bias

_LOOSEST_EXPONENT = 0.5  # the error up to which an exponent counts as determined


@dataclass(frozen=True)
class Parameters:
    """The parameters of one noise. `variation` is (mode, parameter), and the rest are (parameter,).

    `size` is the position of the level or the variance that says whether a parameter's component
    is there at all, or −1 if that is fixed. `loosest` is the largest error with which a shape still
    counts as determined, and is NaN for a size.
    """

    name: Array
    value: Array
    stderr: Array
    systematic: Array
    variation: Array
    size: Array
    loosest: Array

    def determined(self, widening: float) -> Array:
        """Which parameters the data fix: a size that is clear of zero, and the shapes of that."""
        error = np.hypot(widening * self.stderr, self.systematic)
        is_clear = self.value > 2 * error
        is_there = np.append(is_clear, True)[self.size]
        return np.where(np.isnan(self.loosest), is_clear, is_there & (error < self.loosest))


def parameters_of(
    noise: str,
    components: Sequence[Settings],
    estimate: Estimate,
    resolution: float,
    bias: Array,
    *,
    is_alike: bool = False,
) -> Parameters:
    """Each free key of the fitted `components`, and the variance of each line.

    An unresolved line has a variance, although it has no height or width. `resolution` is that of
    the filters in Hz, and `bias` is what each datum may be off by. `is_alike` says whether one
    cause shifts all the data together.
    """
    values: dict[str, float] = {}
    slopes: dict[str, Slopes] = {}
    sizes, loosest = {}, {}
    rows = [(at, x, key) for at, x in enumerate(components) for key in free_keys(x)]
    rows += [(at, x, "variance") for at, x in enumerate(components) if is_line(x) and free_keys(x)]
    for at, component, key in rows:
        prefix = f"{noise}[{at}]."
        name, by_key = prefix + key, {key: 1.0}
        values[name], by_key = (
            _variance(component) if key == "variance" else (component[key], by_key)
        )
        slopes[name] = {prefix + x: np.full((1, 1), slope) for x, slope in by_key.items()}
        sizes[name] = prefix + ("variance" if is_line(component) else "level_per_hz")
        widest = max(resolution / 1e6, component.get("width_mhz", 0))
        loosest[name] = {"exponent": _LOOSEST_EXPONENT, "center_mhz": widest}.get(key, np.nan)
    names = list(values)
    shifts = np.vstack([estimate.shifts(slope) for slope in slopes.values()])
    gain = np.vstack([estimate.gain(slope) for slope in slopes.values()])
    is_blind = [np.isinf(estimate.stderr[next(iter(slope))][0]) for slope in slopes.values()]
    return Parameters(
        name=np.array(names),
        value=np.array(list(values.values())),
        stderr=np.where(is_blind, np.inf, np.linalg.norm(shifts, axis=1)),
        systematic=np.abs(gain @ bias) if is_alike else propagated_bias(gain, bias),
        variation=np.asarray(np.linalg.qr(shifts.T, "r")),
        size=np.array([names.index(x) if x in names else -1 for x in sizes.values()]),
        loosest=np.array(list(loosest.values())),
    )


def _variance(line: Settings) -> tuple[float, dict[str, float]]:
    """2 ∫ S df of a line from DC to its cutoff, and the derivative of that by each free key."""

    def at(**changes: float) -> float:
        return NoiseSpectrum.from_settings([{**line, **changes}]).variance()

    def slope(key: str) -> float:
        if key == "level_per_hz":
            return at(level_per_hz=1)
        step = 1e-4 * line["width_mhz"]
        return (at(**{key: line[key] + step}) - at(**{key: line[key] - step})) / (2 * step)

    return at(), {key: slope(key) for key in free_keys(line)}
