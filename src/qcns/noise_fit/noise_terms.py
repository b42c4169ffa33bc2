"""The components of a noise model, as parameters of the fitter and as a term of its model.

Each free key of a component is one parameter, with a name such as `amplitude_noise[0].exponent`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.fitting.fitter import Parameter
from qcns.noise.models import MODELS, free_keys
from qcns.noise_fit.overlaps import Filters
from qcns.qubit.readings import Slopes, Term, Values

Component = dict[str, Any]

LEVEL = "level_per_hz"  # the key to which every component's spectrum is proportional

# The bounds of a line's width, which only keep the fit in the range that the filters cover
_NARROWEST = 0.01  # times the lowest frequency that the filters resolve
_WIDEST = 10  # times the filters' reach

# The steps of the forward differences
_CENTRE_STEP_DIVISOR = 20  # of the filters' own step for a line's centre
_FREQUENCY_STEP = 1e-3  # of any other frequency
_STEP_FROM_ZERO_MHZ = 1e-12
_NUMBER_STEP = 1e-4  # of a pure number, such as an exponent


def parameter_name(noise: str, position: int, key: str) -> str:
    """The name of the parameter for a component's key, such as `amplitude_noise[0].exponent`."""
    return f"{noise}[{position}].{key}"


def at_unit_level(component: Settings) -> Component:
    """A copy of a noise model's component, with its level set to 1."""
    return {**component, LEVEL: 1.0}


def noise_parameters(
    filters: Filters, noise: str, components: Sequence[Settings]
) -> list[Parameter]:
    """The fitter's parameters for a noise model: one for each free key of each component."""
    return [
        _parameter(filters, parameter_name(noise, position, key), component, key)
        for position, component in enumerate(components)
        for key in free_keys(component)
    ]


def _parameter(filters: Filters, name: str, component: Settings, key: str) -> Parameter:
    """The fitter's parameter for one key of a component, with its start, bounds and scale."""
    value = component[key]
    low, high = MODELS[component["model"]].fitted_keys()[key]
    scale = abs(value) / 3 or 1
    reach_mhz = filters.reach / 1e6
    if key == "center_mhz":
        high = reach_mhz
        scale = max(filters.resolution / 1e6, component["width_mhz"]) / 3
    elif key == "width_mhz":
        low = _NARROWEST * filters.lowest / 1e6
        high = _WIDEST * reach_mhz
    elif key == LEVEL:
        high = np.inf
    return Parameter(name, "as named", value, low, high, scale=scale)


def with_values(noise: str, components: Sequence[Settings], values: Values) -> list[Component]:
    """Copies of a noise's components, with each fitted key set to its parameter's value."""
    updated = [dict(component) for component in components]
    for position, component in enumerate(updated):
        for key in component:
            name = parameter_name(noise, position, key)
            if name in values:
                component[key] = float(values[name][0])
    return updated


def noise_term(filters: Filters, noise: str, components: Sequence[Settings]) -> Term:
    """The term of the fitter's model that gives the summed overlaps of a noise's components."""

    def overlaps_and_slopes(values: Values) -> tuple[Array, Slopes]:
        total = np.zeros(1)
        slopes = {}
        for position, component in enumerate(with_values(noise, components, values)):
            per_level = filters.overlaps(at_unit_level(component))
            overlaps = component[LEVEL] * per_level
            total = total + overlaps
            for key in free_keys(component):
                slope = per_level
                if key != LEVEL:
                    slope = shape_derivative(filters, component, key, overlaps)
                slopes[parameter_name(noise, position, key)] = slope[:, None]
        return total, slopes

    return overlaps_and_slopes


def shape_derivative(filters: Filters, component: Settings, key: str, overlaps: Array) -> Array:
    """The derivative of a noise component's `overlaps` by one parameter, such as a peak's width.

    `key` names that parameter in the `component`. The derivative is a forward difference.
    """
    value = component[key]
    if key == "center_mhz":
        step = filters.centre_step(component) / 1e6 / _CENTRE_STEP_DIVISOR
    elif key.endswith("_mhz"):
        step = _FREQUENCY_STEP * abs(value) or _STEP_FROM_ZERO_MHZ
    else:
        step = _NUMBER_STEP * max(abs(value), 1)
    stepped = filters.overlaps({**component, key: value + step})
    return (stepped - overlaps) / step
