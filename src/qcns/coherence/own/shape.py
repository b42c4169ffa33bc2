"""The shape of one curve: reading = lopsided·offset + contrast·exp(−(rT)ⁿ)·B(T).

r is the inverse of the decay time, n is the exponent, and B holds any tones. Once r, n and the
frequencies are chosen, the rest is linear. So a grid of envelopes gives the start of each fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curves import Curve
from qcns.coherence.statistics import MODEL_ACCURACY
from qcns.coherence.tones import Tones, tone_parameters, tones_at, with_tones
from qcns.fitting.fitter import Estimate, Parameter, Whitening
from qcns.qubit.readings import Linear, Model, stretched_decay

LARGEST_ERROR = 10  # times a decay time, as from a rival that does not decay at all

# A broad mixture of rates gives an exponent near 0.5, and noise with a sharp cutoff one of 4 to 6.
_LOWEST_EXPONENT = 0.5
_HIGHEST_EXPONENT = 8.0
_LARGEST_CONTRAST = 30  # times the readings' range. A straight line would take an infinite one
_FASTEST_DECAY = 3  # decay times before the first point, which would leave 5% of a signal
_FASTEST_FROM_ZERO = 10  # the same before the second point, if a first one at zero shows it all
_SLOWEST_START = 0.3  # decay times within the whole curve
_STARTING_RATES = 16  # which are a factor of 2 apart even if the times span four decades
_STARTING_EXPONENTS = (1.0, 2.0)  # of white and of slow noise
_TOLERANCE = 1e-5  # of χ², which is far under the change by one standard error
_MOST_STEPS = 40  # Only a fit that creeps along a flat valley needs more


class Addition(NamedTuple):
    """What a further parameter would do to a fit, to first order.

    The data give it the `precision`, and the best value `pull`/`precision`. Each unit of it lowers
    the fitted rate by the share `rate_slope`.
    """

    precision: float
    pull: float
    rate_slope: float

    @property
    def fall(self) -> float:
        """How far χ² would fall."""
        return self.pull**2 / self.precision


@dataclass(frozen=True, eq=False)
class Shape:
    """The `estimate` of the shape at the points of a `curve`, with a `layout` of tones.

    `rival_shift` is the share by which the time would change under another reading of the curve
    that the data do not rule out, such as one with a further tone.
    """

    curve: Curve
    layout: Tones
    estimate: Estimate
    rival_shift: float = 0.0

    def value(self, name: str) -> float:
        return float(self.estimate.values[name][0])

    @property
    def rate(self) -> float:
        """The inverse of the time to 1/e, in 1/s."""
        return self.value("stretched_rate")

    @property
    def exponent(self) -> float:
        return self.value("stretch")

    @property
    def tones(self) -> Tones:
        return tones_at([self.layout], self.estimate.values)[0]

    @property
    def envelope(self) -> Array:
        return np.exp(-((self.rate * self.curve.time) ** self.exponent))

    @property
    def used(self) -> Array:
        """Which points the fit has not left out."""
        return np.isfinite(self.estimate.errors.stderr)

    @property
    def scatter(self) -> float:
        """χ² for each degree of freedom, which is the factor that the variances lack."""
        least = MODEL_ACCURACY * self.curve.spread / np.median(self.errors_used)
        return max(self.estimate.chi_square / max(self.estimate.freedom, 1), least**2)

    @property
    def noise(self) -> float:
        """The typical error of one point, in the unit of the readings."""
        return float(np.median(self.errors_used) * np.sqrt(self.scatter))

    @property
    def errors_used(self) -> Array:
        return self.estimate.errors.stderr[self.used]

    def with_free_exponent(self, widening: float = 1.0) -> Addition:
        """What freeing a held exponent would do, if the errors grew by the `widening`."""
        return self._with_parameter(self.estimate.slopes["stretch"][:, 0], widening)

    def with_bend(self, widening: float = 1.0) -> Addition:
        """What a bend c would do, which makes the decay exp(n x + c x²) for x = ln rT.

        That is the simplest way in which an envelope can differ from this shape.
        """
        log_time = np.log(np.maximum(self.rate * self.curve.time, 1e-60))
        return self._with_parameter(self.estimate.slopes["stretch"][:, 0] * log_time, widening)

    def _with_parameter(self, slopes: Array, widening: float) -> Addition:
        estimate = self.estimate
        added = estimate.errors @ slopes
        absorbed = estimate.fitted_modes.T @ added
        left = added - estimate.fitted_modes @ absorbed
        precision = max(added @ left, left @ left, 1e-300) / widening**2
        pull = left @ estimate.residual / widening**2
        rate_shifts = estimate.shifts({"stretched_rate": np.eye(1)})[0]
        return Addition(precision, pull, float(rate_shifts @ absorbed) / max(self.rate, 1e-300))

    def fitted(self, estimate: Estimate) -> Self:
        """The shape at the optimum that is reached from another `estimate`."""
        return replace(self, estimate=estimate.optimum(_TOLERANCE, _MOST_STEPS))

    def against(self, rival: Self) -> Self:
        """The shape, with an error that reaches the time of a `rival`."""
        shift = min(abs(self.rate / max(rival.rate, 1e-300) - 1), LARGEST_ERROR)
        return replace(self, rival_shift=max(self.rival_shift, shift))

    def with_errors(self, stderr: Array) -> Self:
        """The shape fitted again with these errors. An infinite one leaves its point out."""
        return self.fitted(replace(self.estimate, errors=Whitening(stderr)))


class Start(NamedTuple):
    """The best of the grid of envelopes for some frequencies, with its χ²."""

    chi_square: float
    rate: float
    exponent: float
    offset: float
    contrast: float
    tones: Tones


def start_for(
    curve: Curve, stderr: Array, frequency: Sequence[float] | Array, *, has_constant: bool
) -> Start:
    """Solve for the offset and the amplitudes under each envelope of a grid, and keep the best."""
    rates, exponents = _envelope_grid(curve)
    envelopes = np.exp(-(np.outer(rates, curve.time) ** exponents[:, None]))
    angles = 2 * np.pi * np.outer(curve.time, frequency)
    constant = np.full((len(curve.time), 1), float(has_constant))
    waves = np.hstack([constant, np.cos(angles), -np.sin(angles)])

    # The system is (envelope, point, unknown). Its first unknown is the offset.
    offsets = np.broadcast_to(curve.lopsided[:, None], (*envelopes.shape, 1))
    system = np.concatenate([offsets, envelopes[:, :, None] * waves], axis=2) / stderr[:, None]
    target = curve.value / stderr
    normal = system.transpose(0, 2, 1) @ system
    solutions = np.linalg.pinv(normal, hermitian=True) @ (target @ system)[:, :, None]
    chi_square = (((system @ solutions)[:, :, 0] - target) ** 2).sum(axis=1)

    best = int(chi_square.argmin())
    offset, level, *parts = solutions[best, :, 0]
    real, imaginary = np.reshape(parts, (2, -1))
    contrast, tones = _as_tones(level, real + 1j * imaginary, np.array(frequency), has_constant)
    return Start(chi_square[best], rates[best], exponents[best], offset, contrast, tones)


def _envelope_grid(curve: Curve) -> tuple[Array, Array]:
    """The rate in 1/s and the exponent of each envelope that a fit may start from."""
    times = curve.time[curve.time > 0]
    second_time = times[min(1, len(times) - 1)]
    rates = np.geomspace(_SLOWEST_START / times[-1], 1 / second_time, _STARTING_RATES)
    exponents = (1.0,) if curve.is_t1 else _STARTING_EXPONENTS
    return np.tile(rates, len(exponents)), np.repeat(exponents, len(rates))


def _as_tones(
    level: float, amplitudes: Array, frequency: Array, has_constant: bool
) -> tuple[float, Tones]:
    """The contrast and the tones, from a constant `level` and the tones' complex `amplitudes`."""
    size = abs(level) + np.abs(amplitudes).sum() or 1e-300
    contrast = float(np.copysign(size, level) if has_constant else size)
    phase = np.angle(amplitudes / contrast)
    return contrast, Tones(frequency, phase, np.abs(amplitudes) / size, has_constant)


def fit_from(curve: Curve, stderr: Array, start: Start) -> Shape:
    """The shape at the optimum that is nearest to a `start`. A T1 curve keeps the exponent 1."""
    times = curve.time[curve.time > 0]
    largest = _LARGEST_CONTRAST * max(
        curve.spread, abs(curve.scale.contrast) * curve.scale.is_known
    )
    fastest = (_FASTEST_DECAY if curve.time[0] else _FASTEST_FROM_ZERO) / times[0]
    step = 0.3 * curve.spread
    parameters = [
        Parameter("offset", "as read", start.offset, scale=step, free=bool(curve.lopsided.any())),
        Parameter("contrast", "as read", start.contrast, -largest, largest, scale=step),
        Parameter("stretched_rate", "1/s", start.rate, 0, fastest, scale=start.rate / 3),
        Parameter(
            "stretch",
            "1",
            start.exponent,
            _LOWEST_EXPONENT,
            _HIGHEST_EXPONENT,
            scale=0.3,
            free=not curve.is_t1,
        ),
        *tone_parameters([start.tones], times[-1]),
    ]
    contrast = Linear("contrast", np.ones((len(curve.time), 1)))
    every_point = np.arange(len(curve.time))
    model = Model(
        decay=[stretched_decay(curve.time)],
        contrast=[with_tones([contrast], curve.time, [start.tones], [every_point])],
        offset=[Linear("offset", curve.lopsided[:, None])],
    )
    estimate = Estimate(model, parameters, curve.value, Whitening(stderr))
    return Shape(curve, start.tones, estimate).fitted(estimate)


def plain_fit(curve: Curve, stderr: Array) -> Shape:
    """The best shape with no tones. The errors need only be right up to a factor."""
    return fit_from(curve, stderr, start_for(curve, stderr, [], has_constant=True))
