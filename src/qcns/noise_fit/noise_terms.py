"""Turn a noise model into the parameters and the function that the least-squares fitter needs.

A noise model is a list of components, such as a power law or a peak. Each key of a component that
the user has not fixed is one parameter, with a name such as `amplitude_noise[0].exponent`.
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
    """The name of a noise model's fit parameter, such as `amplitude_noise[0].exponent`.

    In that example, `noise` is "amplitude_noise", the component's `position` in the model is 0, and
    its `key` is "exponent".
    """
    return f"{noise}[{position}].{key}"


def at_unit_level(component: Settings) -> Component:
    """A copy of one component of a noise spectrum, with its height `level_per_hz` set to 1."""
    return {**component, LEVEL: 1.0}


def noise_parameters(
    filters: Filters, noise: str, components: Sequence[Settings]
) -> list[Parameter]:
    """List the fit parameters of a noise model: each key of its `components` that is not fixed.

    `noise` is the start of their names, such as "amplitude_noise". The frequency range of
    `filters`, the measurement's filter functions, bounds the centre and the width of a peak.
    """
    return [
        _parameter(filters, parameter_name(noise, position, key), component, key)
        for position, component in enumerate(components)
        for key in free_keys(component)
    ]


def _parameter(filters: Filters, name: str, component: Settings, key: str) -> Parameter:
    """Make the fit parameter `name`, with its start, its bounds and its typical size.

    It stands for one `key`, such as "exponent", of a noise model's `component`. The frequency range
    of `filters`, the measurement's filter functions, bounds the centre and the width of a peak.
    """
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
    """Copy a noise model's `components`, and write the fitted `values` into the copies.

    `values` is keyed by names such as `amplitude_noise[0].exponent`, which start with `noise`.
    """
    updated = [dict(component) for component in components]
    for position, component in enumerate(updated):
        for key in component:
            name = parameter_name(noise, position, key)
            if name in values:
                component[key] = float(values[name][0])
    return updated


def noise_term(filters: Filters, noise: str, components: Sequence[Settings]) -> Term:
    """Make the function by which the fitter predicts measurements from a noise model.

    The function takes the parameters' values. It returns 2 ∫ S F df for each filter function F in
    `filters`, and the derivatives of those integrals by each parameter. S is the summed spectrum of
    the `components`. `noise` is the start of the parameters' names, such as "amplitude_noise".
    """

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
    """The derivative of the integrals 2 ∫ S F df by one parameter of S, by a forward difference.

    S is the spectrum of a noise model's `component`, and `key` names the parameter, such as a
    peak's width. F is each filter function in `filters`. `overlaps` has the integrals at the
    parameter's present value.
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
