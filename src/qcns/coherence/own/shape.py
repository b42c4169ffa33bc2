"""The model and the fit of one decay curve: reading = offset + contrast·exp(−(rT)ⁿ)·B(T).

T is the duration, r is the inverse of the decay time, and n is the stretching exponent. B is a sum
of cosines if the curve has fringes, and otherwise 1. The offset changes its sign with the prepared
state. Once r, n and the frequencies are chosen, the rest is linear. So each fit starts from the
best point of a grid of r and n.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curves import Curve
from qcns.coherence.statistics import MODEL_ACCURACY, TINY
from qcns.coherence.tones import Tones, tone_parameters, tones_at, with_tones
from qcns.fitting.fitter import Estimate, Parameter
from qcns.fitting.whitening import Whitening
from qcns.qubit.readings import Linear, Model, stretched_decay

LARGEST_ERROR = 10  # times a decay time, as from a rival that does not decay at all

# A broad mixture of rates gives an exponent near 0.5, and noise with a sharp cutoff one of 4 to 6.
_LOWEST_EXPONENT = 0.5
_HIGHEST_EXPONENT = 8.0
_LARGEST_CONTRAST = 30  # times the readings' range. A straight line would take an infinite one
_FASTEST_DECAY = 3  # decay times before the first point, which would leave 5% of a signal
_FASTEST_FROM_ZERO = 10  # decay times before the second point, if the first is at time zero
_SLOWEST_START = 0.3  # decay times within the whole curve
_STARTING_RATES = 16  # which are a factor of 2 apart even if the times span four decades
_STARTING_EXPONENTS = (1.0, 2.0)  # of white and of slow noise
_SHORTEST_TIME = 1e-60  # in decay times, which only keeps the logarithm of a time of zero finite
_TOLERANCE = 1e-5  # of χ², which is far under the change by one standard error
_MOST_STEPS = 40  # Only a fit that creeps along a flat valley needs more


class ExtraParameter(NamedTuple):
    """What one more parameter would do to the fit of a decay curve, to first order.

    The parameter would have the variance 1/`precision`, and the best value `pull`/`precision`.
    Raising it by 1 would lower the fitted decay rate by the fraction `rate_slope`.
    """

    precision: float
    pull: float
    rate_slope: float

    @property
    def fall(self) -> float:
        """How far the fit's χ² would fall if the extra parameter took its best value."""
        return self.pull**2 / self.precision


@dataclass(frozen=True, eq=False)
class Shape:
    """A fit of one decay `curve` to offset + contrast·exp(−(rT)ⁿ)·B(T), with any fringes in B.

    `estimate` holds the fitted values. `tone_layout` holds the fringes' cosines as they were at the
    start of the fit, and so fixes their number. `rival_shift` is the relative change of the decay
    time under another fit that the data do not rule out, such as one with a further cosine.
    """

    curve: Curve
    tone_layout: Tones
    estimate: Estimate
    rival_shift: float = 0.0

    def value(self, name: str) -> float:
        """The fitted value of the scalar parameter with this `name`, such as "contrast"."""
        return float(self.estimate.values[name][0])

    @property
    def rate(self) -> float:
        """The fitted decay rate r in 1/s, which is the inverse of the time to 1/e."""
        return self.value("stretched_rate")

    @property
    def exponent(self) -> float:
        """The fitted exponent n of the envelope exp(−(rT)ⁿ)."""
        return self.value("stretch")

    @property
    def tones(self) -> Tones:
        """The curve's fitted fringes: each cosine's frequency, phase and relative amplitude."""
        return tones_at([self.tone_layout], self.estimate.values)[0]

    @property
    def envelope(self) -> Array:
        """The fitted envelope exp(−(rT)ⁿ) at each point of the curve."""
        return np.exp(-((self.rate * self.curve.time) ** self.exponent))

    @property
    def used(self) -> Array:
        """The mask of the curve's points that take part in the fit."""
        return np.isfinite(self.estimate.errors.stderr)

    @property
    def reduced_chi_square(self) -> float:
        """χ² for each degree of freedom, with a floor so that exact data do not give zero."""
        least = MODEL_ACCURACY * self.curve.reading_range / np.median(self.errors_used)
        return max(self.estimate.chi_square / max(self.estimate.freedom, 1), least**2)

    @property
    def noise(self) -> float:
        """The typical scatter of one point about the fit, in the unit of the readings."""
        return float(np.median(self.errors_used) * np.sqrt(self.reduced_chi_square))

    @property
    def errors_used(self) -> Array:
        """The standard errors of the points that take part in the fit."""
        return self.estimate.errors.stderr[self.used]

    def with_free_exponent(self, widening: float = 1.0) -> ExtraParameter:
        """Predict how χ² and the rate r would change if n in the decay exp(−(rT)ⁿ) were fitted too.

        This is for a fit that holds n fixed. The points' errors are multiplied by `widening`.
        """
        return self._with_parameter(self.estimate.slopes["stretch"][:, 0], widening)

    def with_bend(self, widening: float = 1.0) -> ExtraParameter:
        """Predict how χ² and the decay rate r would change if the envelope had a free curvature c.

        The envelope exp(−(rT)ⁿ) becomes exp(−exp(n x + c x²)), for x = ln rT. That is the simplest
        way to differ from a stretched exponential. The points' errors are multiplied by `widening`.
        """
        log_time = np.log(np.maximum(self.rate * self.curve.time, _SHORTEST_TIME))
        return self._with_parameter(self.estimate.slopes["stretch"][:, 0] * log_time, widening)

    def _with_parameter(self, slopes: Array, widening: float) -> ExtraParameter:
        """Predict to first order how one more free parameter would change χ² and the decay rate.

        `slopes` is the derivative of each fitted reading by that parameter. The points' errors are
        multiplied by `widening`.
        """
        estimate = self.estimate
        added = estimate.errors @ slopes
        absorbed = estimate.fitted_modes.T @ added
        unabsorbed = added - estimate.fitted_modes @ absorbed
        precision = max(added @ unabsorbed, unabsorbed @ unabsorbed, TINY) / widening**2
        pull = unabsorbed @ estimate.residual / widening**2
        rate_shifts = estimate.shifts({"stretched_rate": np.eye(1)})[0]
        return ExtraParameter(precision, pull, float(rate_shifts @ absorbed) / max(self.rate, TINY))

    def fitted(self, estimate: Estimate) -> Self:
        """Fit the curve again, from the starting values, priors and errors of this `estimate`."""
        return replace(self, estimate=estimate.optimum(_TOLERANCE, _MOST_STEPS))

    def with_rival(self, rival: Self) -> Self:
        """A copy of the fit whose decay time's error will also cover that of another fit, `rival`.

        The rival is a different fit of the same curve, which the data do not rule out.
        """
        shift = min(abs(self.rate / max(rival.rate, TINY) - 1), LARGEST_ERROR)
        return replace(self, rival_shift=max(self.rival_shift, shift))

    def with_errors(self, stderr: Array) -> Self:
        """Fit the curve again with these errors. An infinite error leaves its point out."""
        return self.fitted(replace(self.estimate, errors=Whitening(stderr)))


class Start(NamedTuple):
    """Starting values for the fit of a decay curve, and the χ² that they give. `rate` is in 1/s."""

    chi_square: float
    rate: float
    exponent: float
    offset: float
    contrast: float
    tones: Tones


def start_for(
    curve: Curve, stderr: Array, frequency: Sequence[float] | Array, *, has_constant: bool
) -> Start:
    """Find starting values for the fit of a decay curve whose fringes have each `frequency` in Hz.

    For each decay rate and exponent on a grid, a linear fit with the errors `stderr` gives the
    offset and the fringes' amplitudes. The best of them is kept. `has_constant` says whether a part
    of the decaying signal does not oscillate.
    """
    rates, exponents = _envelope_grid(curve)
    envelopes = np.exp(-(np.outer(rates, curve.time) ** exponents[:, None]))
    angles = 2 * np.pi * np.outer(curve.time, frequency)
    constant = np.full((len(curve.time), 1), float(has_constant))
    waves = np.hstack([constant, np.cos(angles), -np.sin(angles)])

    # The system is (envelope, point, unknown). Its first unknown is the offset.
    offsets = np.broadcast_to(curve.mean_sign[:, None], (*envelopes.shape, 1))
    system = np.concatenate([offsets, envelopes[:, :, None] * waves], axis=2) / stderr[:, None]
    target = curve.value / stderr
    normal = system.transpose(0, 2, 1) @ system
    solutions = np.linalg.pinv(normal, hermitian=True) @ (target @ system)[:, :, None]
    residuals = (system @ solutions)[:, :, 0] - target
    chi_square = (residuals**2).sum(axis=1)

    best = int(chi_square.argmin())
    offset, level, *parts = solutions[best, :, 0]
    real, imaginary = np.reshape(parts, (2, -1))
    contrast, tones = _as_tones(level, real + 1j * imaginary, np.array(frequency), has_constant)
    return Start(chi_square[best], rates[best], exponents[best], offset, contrast, tones)


def _envelope_grid(curve: Curve) -> tuple[Array, Array]:
    """The trial rates r in 1/s, and exponents n, for the start of a curve's fit to exp(−(rT)ⁿ).

    The two arrays have one entry for each pair of r and n.
    """
    times = curve.time[curve.time > 0]
    second_time = times[min(1, len(times) - 1)]
    rates = np.geomspace(_SLOWEST_START / times[-1], 1 / second_time, _STARTING_RATES)
    exponents = (1.0,) if curve.is_t1 else _STARTING_EXPONENTS
    return np.tile(rates, len(exponents)), np.repeat(exponents, len(rates))


def _as_tones(
    level: float, amplitudes: Array, frequency: Array, has_constant: bool
) -> tuple[float, Tones]:
    """Write level + Σ Re(amplitude·e^(2πifT)) as a contrast times a sum of normalised cosines.

    Returns the contrast, and the `Tones` with each cosine's `frequency` in Hz, phase and share of
    the contrast. `has_constant` says whether the fringes have a constant `level` at all.
    """
    size = abs(level) + np.abs(amplitudes).sum() or TINY
    contrast = float(np.copysign(size, level) if has_constant else size)
    phase = np.angle(amplitudes / contrast)
    return contrast, Tones(frequency, phase, np.abs(amplitudes) / size, has_constant)


def fit_from(curve: Curve, stderr: Array, start: Start) -> Shape:
    """Fit a decay curve to a stretched exponential with any fringes, from the values in `start`.

    `stderr` holds the points' errors. A T1 curve keeps the exponent 1.
    """
    times = curve.time[curve.time > 0]
    signal_size = curve.reading_range
    if curve.scale.is_known:
        signal_size = max(signal_size, abs(curve.scale.contrast))
    largest = _LARGEST_CONTRAST * signal_size
    fastest = (_FASTEST_DECAY if curve.time[0] else _FASTEST_FROM_ZERO) / times[0]
    step = 0.3 * curve.reading_range
    parameters = [
        Parameter("offset", "as read", start.offset, scale=step, free=bool(curve.mean_sign.any())),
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
        offset=[Linear("offset", curve.mean_sign[:, None])],
    )
    estimate = Estimate(model, parameters, curve.value, Whitening(stderr))
    return Shape(curve, start.tones, estimate).fitted(estimate)


def fit_without_tones(curve: Curve, stderr: Array) -> Shape:
    """Fit a stretched exponential with no fringes. `stderr` need only be right up to a factor."""
    return fit_from(curve, stderr, start_for(curve, stderr, [], has_constant=True))
