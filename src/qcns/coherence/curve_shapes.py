"""Each decay curve by itself: its sign, its size and any fringes, from which the joint fit starts.

A curve is described as offset + amplitude·e^(−(rT)ⁿ)·cos(2πfT + φ). Fringes are taken only if they
lower χ² by more than chance would, and if the curve really turns back.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.coherence.model import Scales
from qcns.datasets.points import Points
from qcns.fitting.fitter import Estimate, Parameter, Whitening
from qcns.qubit.readings import Linear, Model, fringes, stretched_decay

FEWEST_FOR_SHAPE, _FEWEST_FOR_FRINGES = 5, 9  # points
_FALSE_FRINGES = 1e-3  # the chance that noise alone passes for fringes
_LARGEST_OFFSET = 0.35  # of a known scale; readout errors of 0 and 35% would give this
_LEAST_FRINGE = 0.02  # of the amplitude, by which a curve must turn back


class Shape(NamedTuple):
    """One curve's description, in the unit of its readings. `envelope` and `residual` are (row,).

    The `frequency` in Hz is NaN if the curve has no fringes.
    """

    offset: float
    amplitude: float
    envelope: Array
    residual: Array
    rate: float
    frequency: float = np.nan
    phase: float = 0.0
    frequency_stderr: float = np.nan


def shapes_of(points: Points, scales: Scales) -> list[Shape]:
    """The description of each curve.

    Evenly spaced points cannot tell a frequency from its aliases. A curve takes the alias that
    agrees with the most finely spaced curve that has fringes, if there is such an alias. Ramsey
    curves are compared only with each other, since a detuning gives fringes to them alone.
    """
    shapes = [_shape_of(points, scales, curve) for curve in range(len(points.first_rows))]
    times = {
        curve: points.sequences.duration[points.curve == curve]
        for curve, shape in enumerate(shapes)
        if np.isfinite(shape.frequency)
    }
    is_ramsey = points.sequences.is_ramsey()[points.first_rows]
    for curve, time in times.items():
        alike = [x for x in times if is_ramsey[x] == is_ramsey[curve]]
        finest = shapes[min(alike, key=lambda x: np.median(np.diff(times[x])))]
        rate, shape = (len(time) - 1) / np.ptp(time), shapes[curve]
        is_even = np.abs((time - time[0]) * rate - np.arange(len(time))).max() < 0.02
        sense = np.sign(finest.frequency - (whole := rate * round(finest.frequency / rate)))
        alias, error = whole + sense * shape.frequency, shape.frequency_stderr
        if (
            is_even
            and whole
            and abs(alias - finest.frequency) < 4 * np.hypot(error, finest.frequency_stderr)
        ):
            phase = sense * shape.phase - 2 * np.pi * whole * time[0]
            shapes[curve] = shape._replace(frequency=alias, phase=phase)
    return shapes


def _shape_of(points: Points, scales: Scales, curve: int) -> Shape:
    """The description of one curve. A short or plain one needs only its known scale."""
    rows, first = points.curve == curve, points.first_rows[curve]
    scale, time = scales.of_row[first], points.sequences.duration[rows]
    value, lopsided = points.value[rows], points.lopsided[rows]
    offset, size, is_open = scales.offset[scale], scales.contrast[scale], scales.is_open[scale]
    if is_open:
        offset, size = np.mean(value * lopsided), np.ptp(value) or np.abs(value).max() or 1
    data, unit = (value - lopsided * offset) / size, 1 / time.max()
    is_t1, stderr = not points.sequences.dephases()[first], np.abs(points.stderr[rows] / size)
    is_ramsey = points.sequences.is_ramsey()[first]
    is_plain = not (is_open or is_t1 or is_ramsey) and _only_falls(data, stderr)
    if len(time) < FEWEST_FOR_SHAPE or is_plain:
        return Shape(offset, size, data, np.nan * data, unit)

    if np.isnan(stderr).any():
        stderr = points.repeats[rows] ** -0.5
    reach = np.inf if is_open or is_t1 else _LARGEST_OFFSET
    fit = _plain(time, data, lopsided, np.maximum(stderr, 3e-4), reach, is_t1)
    if len(time) >= _FEWEST_FOR_FRINGES and not is_t1:
        fit = _with_fringes(fit, time, is_open, is_ramsey) or fit
    found = {name: float(x[0]) for name, x in fit.values.items()}
    return Shape(
        offset + size * found["offset"],
        size * found["contrast"],
        np.exp(-stretched_decay(time)(fit.values)[0]),
        size * (data - fit.predicted),
        max(found["stretched_rate"], 0.01 * unit),
        found["fringe_frequency"] or np.nan,
        found["fringe_phase"],
        fit.stderr.get("fringe_frequency", [np.nan])[0] * np.sqrt(fit.chi_square / len(time)),
    )


def _only_falls(data: Array, stderr: Array) -> bool:
    """Whether a curve with known errors neither rises by four of them nor falls far below zero."""
    lowest = np.minimum.accumulate(data + 2 * stderr)
    return bool((data - 2 * stderr < lowest).all() and lowest[-1] > -_LARGEST_OFFSET)


def _plain(
    time: Array, data: Array, lopsided: Array, stderr: Array, reach: float, is_t1: bool
) -> Estimate:
    """The best curve without fringes, whose offset is within ±`reach`."""
    unit, ones = 1 / time.max(), np.ones((len(time), 1))
    rates = np.geomspace(0.3 * unit, 1 / np.quantile(time[time > 0], 0.1), 12)

    def linear_fit(rate: float) -> tuple[float, float, Array]:
        system = np.transpose([lopsided * np.isinf(reach), np.exp(-rate * time)] / stderr)
        solution = np.linalg.lstsq(system, data / stderr)[0]
        return float(np.sum((system @ solution - data / stderr) ** 2)), rate, solution

    _, rate, (offset, amplitude) = min(map(linear_fit, rates), key=lambda found: found[0])
    parameters = [
        Parameter("offset", "1", offset, -reach, reach, free=bool(lopsided.any())),
        Parameter("contrast", "1", amplitude, -10, 10),
        Parameter("stretched_rate", "1/s", rate, 0, 3 * rates[-1], scale=rate / 3),
        Parameter("stretch", "1", 1, 0.5, 4, scale=0.3, free=not is_t1),
        Parameter("fringe_frequency", "Hz", 0, 0, scale=unit / 10, free=False),
        Parameter("fringe_phase", "rad", 0, scale=0.3, free=False),
    ]
    model = Model(
        [stretched_decay(time)],
        fringes(time, ones),
        [Linear("contrast", ones)],
        [Linear("offset", lopsided[:, None])],
    )
    return Estimate(model, parameters, data, Whitening(stderr)).optimum(1e-2, 8)


def _with_fringes(plain: Estimate, time: Array, is_open: bool, is_ramsey: bool) -> Estimate | None:
    """The curve with fringes, if the data call for them.

    A line in the spectrum also makes a curve dip and come back, but never takes it through zero.
    Where the zero is not known, a curve with π pulses must show more than a whole period.
    """
    left, sigma = plain.data - plain.predicted, plain.errors.stderr
    if not is_ramsey and left.std() < _LEAST_FRINGE * np.ptp(plain.data):
        return None
    hertz, rate, wave, fall = _strongest_wave(time, left / sigma**2, sigma)
    freedom = len(time) - 6
    threshold = 2 * special.fdtri(2, freedom, 1 - _FALSE_FRINGES / len(time))
    noise = np.mean(np.diff(plain.residual) ** 2) / 2
    is_rapid = fall > plain.chi_square / 3 and left.std() > np.ptp(plain.data) / 15
    if fall < threshold * noise / 4 and not is_rapid:  # rapid fringes would pass for the noise
        return None

    def trial(offset: float, amplitude: float, rate: float, hertz: float, phase: float) -> Estimate:
        fit = plain.changed("offset", start=offset).changed("contrast", start=amplitude)
        fit = fit.changed("stretched_rate", start=rate).changed("stretch", start=1.3)
        fit = fit.changed("fringe_frequency", start=hertz, free=True)
        return fit.changed("fringe_phase", start=phase, free=True).optimum(1e-4, 25)

    middle = np.median(plain.data) * is_open * ("offset" in plain.stderr)
    fit = min(
        trial(middle, abs(wave), rate, hertz, float(np.angle(wave))),
        trial(middle, plain.data[0] - middle, 1 / time.max(), min(hertz / 2, 1 / time.max()), 0),
        key=lambda found: found.chi_square,
    )
    scatter = max(fit.chi_square / freedom, 1e-12)
    if plain.chi_square - fit.chi_square < threshold * scatter:
        return None
    if is_ramsey:
        return fit
    least = max(_LEAST_FRINGE * abs(fit.values["contrast"][0]), np.median(sigma) * scatter**0.5)
    swings = np.diff(fit.predicted)
    turns = min(swings[swings > 0].sum(), -swings[swings < 0].sum()) > 2 * least
    if not is_open:
        crosses = min(fit.predicted.max(), -fit.predicted.min()) > least
        return fit if crosses and (turns or np.ptp(fit.predicted) > 1 + _LARGEST_OFFSET) else None
    neighbours = np.mean(np.diff(fit.residual, 2) ** 2) / 6
    repeats = fit.values["fringe_frequency"][0] * np.ptp(time) > 1.25
    return (
        fit
        if turns and repeats and scatter < max(2 * neighbours, plain.chi_square / 20 / freedom)
        else None
    )


def _strongest_wave(
    time: Array, weighted: Array, sigma: Array
) -> tuple[float, float, complex, float]:
    """The frequency and the decay rate of the damped wave that best matches a weighted residual.

    They are followed by the wave's complex amplitude, and by the fall of χ² that it gives.
    """
    spacing = np.quantile(np.diff(time), 0.25)
    step = max(spacing / 8, time.max() / 2**17)
    places, rates = np.rint(time / step).astype(int), np.array([0, 2, 5, 12]) / time.max()
    length, envelopes = 1 << int(4 * places.max()).bit_length(), np.exp(-np.outer(rates, time))
    hertz = np.fft.rfftfreq(length, step)
    hertz = hertz[hertz <= 0.5 / spacing]
    sums = np.fft.rfft([np.bincount(places, x * weighted) for x in envelopes], length)
    sums, norms = sums[:, : len(hertz)], (envelopes**2 @ sigma**-2.0)[:, None] / 2
    row, column = np.unravel_index(np.argmax(np.abs(sums[:, 1:]) ** 2 / norms), (4, len(hertz) - 1))
    amplitude = sums[row, column + 1] / norms[row, 0]
    fall = abs(amplitude) ** 2 * norms[row, 0]
    return hertz[column + 1], max(rates[row], 0.5 / time.max()), amplitude, fall
