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

    `variation` is a matrix V whose columns are the parameters, and VᵀV is their statistical
    covariance. All other arrays have one entry for each parameter.

    The *size* of a model's component is its height or, for a peak, its area. For each parameter,
    `size_position` is the index of the parameter that is its component's size, or −1 if the size is
    fixed. An exponent or a peak's centre counts as determined only if its error is under
    `largest_error`, which is NaN for other parameters.
    """

    name: Array
    value: Array
    stderr: Array
    systematic: Array
    variation: Array
    size_position: Array
    largest_error: Array

    def determined(self, widening: float) -> Array:
        """Return a mask of the noise model's fitted parameters that the data really determine.

        A height, an area or a width must be several errors above zero. An exponent or a peak's
        centre must have a small error, and belong to a component that is clearly present. The
        standard errors are first multiplied by `widening`, which allows for a poor fit.
        """
        error = np.hypot(widening * self.stderr, self.systematic)
        is_above_zero = self.value > SIGNIFICANT * error
        has_component = (self.size_position == _FIXED_SIZE) | is_above_zero[self.size_position]
        is_precise = has_component & (error < self.largest_error)
        return np.where(np.isnan(self.largest_error), is_above_zero, is_precise)


@dataclass(frozen=True)
class _Reported:
    """One number that the fit of a noise model reports: a fitted parameter, or a peak's area.

    `slopes` are its derivatives by the fit's parameters. `size_name` names the height or the area
    of the component to which it belongs. An exponent or a peak's centre counts as determined only
    if its error is under `largest_error`, which is NaN for other numbers.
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
    """Collect the fitted parameters of a noise model, and each peak's area, with their errors.

    The area, or variance, is reported since the data fix it even where they cannot resolve a peak's
    height and width. `components` is the fitted model, `estimate` is its least-squares fit, and
    `noise` starts the parameters' names. `resolution` is the measurement's frequency resolution in
    Hz. `bias` is the systematic error of each data point, and `is_bias_shared` says that one cause
    shifts all the points together.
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
    """The name, value and derivatives of one number that the fit of a noise model reports.

    `key` is a fitted key of the `component`, or "variance" for a peak's area. `noise` and the
    component's `position` give a name such as `amplitude_noise[0].exponent`. The measurement's
    frequency `resolution`, in Hz, sets how precise a peak's centre must be to count as determined.
    """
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
    """Whether the data say nothing about a `quantity` of a noise model, such as a peak's area.

    That is so if the first parameter on which it depends has an infinite standard error in the
    least-squares fit `estimate`.
    """
    first_parameter = next(iter(quantity.slopes))
    return bool(np.isinf(estimate.stderr[first_parameter][0]))


def _line_variance(line: Settings) -> float:
    """The variance 2 ∫ S df of a `line`, or peak, of a noise spectrum, from DC to its cutoff."""
    return NoiseSpectrum.from_settings([line]).variance()


def _variance_derivative(line: Settings, key: str) -> float:
    """The derivative of the area under a noise peak, `line`, by the peak's parameter `key`.

    That parameter is the peak's height, its centre or its width.
    """
    if key == LEVEL:
        return _line_variance(at_unit_level(line))
    step = _STEP_IN_WIDTHS * line["width_mhz"]
    above = _line_variance({**line, key: line[key] + step})
    below = _line_variance({**line, key: line[key] - step})
    return (above - below) / (2 * step)
