"""The parameters that a fit of a noise model reports, with their errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.fitting.fitter import Estimate
from qcns.noise.models import free_keys, is_line
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise_fit.noise_terms import LEVEL, at_unit_level, parameter_name
from qcns.qubit.readings import Slopes
from qcns.reconstruction.bins.bias import SIGNIFICANT, propagated_bias

_VARIANCE = "variance"  # of a line, which is reported beside its keys
_LOOSEST_EXPONENT = 0.5  # the error up to which an exponent counts as determined
_STEP_IN_WIDTHS = 1e-4  # of a line, for the derivatives of its variance
_FIXED_SIZE = -1


@dataclass(frozen=True)
class Parameters:
    """The fitted parameters of one noise model, with their errors.

    `variation` holds independent shifts of the parameters by one standard error, as (mode,
    parameter). All other arrays are (parameter,).

    A component's *size* is its level or, for a line, its variance. `size_position` is the position
    of the size of each parameter's component, or −1 if that size is fixed. `largest_error` is the
    error under which an exponent or a centre counts as determined, and is NaN for other parameters.
    """

    name: Array
    value: Array
    stderr: Array
    systematic: Array
    variation: Array
    size_position: Array
    largest_error: Array

    def determined(self, widening: float) -> Array:
        """Mark the parameters that the data determine, with the errors multiplied by `widening`.

        A level, a variance or a width must be clearly above zero. An exponent or a centre must have
        a small error, and its component's size must be clearly above zero.
        """
        error = np.hypot(widening * self.stderr, self.systematic)
        is_above_zero = self.value > SIGNIFICANT * error
        has_component = (self.size_position == _FIXED_SIZE) | is_above_zero[self.size_position]
        is_precise = has_component & (error < self.largest_error)
        return np.where(np.isnan(self.largest_error), is_above_zero, is_precise)


@dataclass(frozen=True)
class _Reported:
    """One quantity that a fit reports, which is a free key of a component or a line's variance.

    `slopes` are its derivatives by the fitter's parameters. `size_name` names the level or the
    variance of its component. `largest_error` is the error under which it counts as determined.
    """

    name: str
    value: float
    slopes: Slopes
    size_name: str
    largest_error: float


def parameters_of(
    noise: str,
    components: Sequence[Settings],
    estimate: Estimate,
    resolution: float,
    bias: Array,
    *,
    is_bias_shared: bool = False,
) -> Parameters:
    """Collect each free key of a fitted noise model, and each line's variance, with their errors.

    The variance is reported since the data fix it even where they cannot resolve a line's height
    and width. `resolution` is that of the filters, in Hz. `bias` is how far each datum of the
    `estimate` may be off, and `is_bias_shared` says that one cause shifts all the data together.
    """
    quantities = []
    for position, component in enumerate(components):
        for key in free_keys(component):
            quantities.append(_reported(noise, position, component, key, resolution))
    for position, component in enumerate(components):
        if is_line(component) and free_keys(component):
            quantities.append(_reported(noise, position, component, _VARIANCE, resolution))

    shifts = np.vstack([estimate.shifts(quantity.slopes) for quantity in quantities])
    is_unmeasured = [_is_unmeasured(quantity, estimate) for quantity in quantities]
    by_data = np.vstack([estimate.sensitivity_to_data(quantity.slopes) for quantity in quantities])
    systematic = np.abs(by_data @ bias) if is_bias_shared else propagated_bias(by_data, bias)
    positions = {quantity.name: position for position, quantity in enumerate(quantities)}
    size_position = [positions.get(quantity.size_name, _FIXED_SIZE) for quantity in quantities]
    return Parameters(
        name=np.array([quantity.name for quantity in quantities]),
        value=np.array([quantity.value for quantity in quantities]),
        stderr=np.where(is_unmeasured, np.inf, np.linalg.norm(shifts, axis=1)),
        systematic=systematic,
        variation=np.asarray(np.linalg.qr(shifts.T, "r")),  # the same covariance in fewer modes
        size_position=np.array(size_position),
        largest_error=np.array([quantity.largest_error for quantity in quantities]),
    )


def _reported(
    noise: str, position: int, component: Settings, key: str, resolution: float
) -> _Reported:
    """Describe one free `key` of a fitted component, or a line's variance, for the fit's report."""
    if key == _VARIANCE:
        value = _line_variance(component)
        derivatives = {free: _variance_derivative(component, free) for free in free_keys(component)}
    else:
        value = component[key]
        derivatives = {key: 1.0}
    slopes = {
        parameter_name(noise, position, free): np.full((1, 1), derivative)
        for free, derivative in derivatives.items()
    }

    largest_error = np.nan
    if key == "exponent":
        largest_error = _LOOSEST_EXPONENT
    elif key == "center_mhz":
        largest_error = max(resolution / 1e6, component["width_mhz"])
    size_key = _VARIANCE if is_line(component) else LEVEL
    return _Reported(
        name=parameter_name(noise, position, key),
        value=value,
        slopes=slopes,
        size_name=parameter_name(noise, position, size_key),
        largest_error=largest_error,
    )


def _is_unmeasured(quantity: _Reported, estimate: Estimate) -> bool:
    """Whether a reported quantity of a fitted noise model is not measured by the data at all.

    That is so if the first fit parameter on which it depends has an infinite standard error.
    """
    first_parameter = next(iter(quantity.slopes))
    return bool(np.isinf(estimate.stderr[first_parameter][0]))


def _line_variance(line: Settings) -> float:
    """The variance 2 ∫ S df of a `line`, or peak, of a noise spectrum, from DC to its cutoff."""
    return NoiseSpectrum.from_settings([line]).variance()


def _variance_derivative(line: Settings, key: str) -> float:
    """The derivative of a spectral peak's variance by its level, its centre or its width."""
    if key == LEVEL:
        return _line_variance(at_unit_level(line))
    step = _STEP_IN_WIDTHS * line["width_mhz"]
    above = _line_variance({**line, key: line[key] + step})
    below = _line_variance({**line, key: line[key] - step})
    return (above - below) / (2 * step)
