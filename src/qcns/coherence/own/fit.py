"""Fit one decay curve alone: first its fringes and outliers, then its decay time with an error."""

import math
from dataclasses import dataclass, field

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curves import Curve, expected_errors
from qcns.coherence.own.aliases import Frequency
from qcns.coherence.own.decay_time import (
    Decay,
    Outcome,
    decay_of,
    robust_errors,
    shift_to_first_crossing,
)
from qcns.coherence.own.known_scale import known_ends, on_known_scale
from qcns.coherence.own.misfit import HARMLESS_MISFIT, misfit_of
from qcns.coherence.own.search import find_shape
from qcns.coherence.own.shape import Shape, fit_from, start_for
from qcns.coherence.statistics import MODEL_ACCURACY, error_factor
from qcns.coherence.tones import Tones
from qcns.errors import NUMERICAL_FAULTS
from qcns.fitting.fitter import Prior

_UNSEEN_CYCLES = 0.1  # the assumed error of a tone that lasts for less than one period
_FLAT_RANGE = 5  # times the range of a flat curve, as its contrast, so that it is drawn near zero
_FEWEST_POINTS = 5  # one more than the offset, the contrast, the time and the exponent
_FEWEST_ON_KNOWN_SCALE = 3  # points, if the offset, the contrast and the points' errors are known


@dataclass(frozen=True)
class OwnFit:
    """The result of fitting one decay `curve` alone. `decay` holds its decay time and exponent.

    The `predicted` readings are `offset` + `contrast`·`envelope`·B(T), with the offset's sign set
    by the prepared state. B is the sum of the fringes' cosines in `tones`, and `tone_stderr` has
    the error of each of their frequencies in Hz. The other arrays have one entry for each point.

    `misfit` is the RMS by which the fit misses the curve beyond its noise, as a share of the
    contrast. `plateau` is the coherence at which the curve levels off, if that is far from zero.
    `outlasted_by` names a curve with fewer pulses whose longer time suggests such a plateau.
    """

    curve: Curve
    decay: Decay
    offset: float
    contrast: float
    envelope: Array
    predicted: Array
    stderr: Array
    is_outlier: Array
    tones: Tones = field(default_factory=Tones)
    tone_stderr: Array = field(default_factory=lambda: np.zeros(0))
    misfit: float = 0.0
    plateau: float = 0.0
    outlasted_by: str = ""

    def ends(self) -> tuple[float, float]:
        """The offset and the contrast in: reading = offset + contrast × coherence, for this curve.

        They come from the readout's calibration if there is one, and otherwise from the curve's
        fit.
        """
        if not self.curve.scale.is_known and self.decay.outcome is Outcome.NO_SIGNAL:
            level = np.median(self.curve.value * self.curve.mean_sign)
            return float(level), _FLAT_RANGE * self.curve.reading_range
        if not self.curve.scale.is_known:
            sign = math.copysign(1, self.tones.at(np.zeros(1))[0])
            contrast = sign * self.contrast
            return self.offset, contrast or self.curve.reading_range
        sign = self.contrast
        if self.tones:
            sign = self.curve.scale.contrast
        elif not self.curve.is_t1:
            signal = self.curve.value - self.curve.mean_sign * self.curve.scale.offset
            sign = float(signal @ np.abs(signal))
        return known_ends(self.curve, sign)

    def as_coherence(self, readings: Array) -> Array:
        """Convert (point,) readings into coherences, so that the curve runs from 1 to 0."""
        offset, contrast = self.ends()
        return (readings - self.curve.mean_sign * offset) / contrast


def fit_alone(curve: Curve) -> OwnFit:
    """Fit one decay curve without the others. If no fit is possible, `decay.outcome` says why."""
    fewest = _FEWEST_POINTS - 1 if curve.is_t1 else _FEWEST_POINTS  # T1 has no exponent
    if curve.has_errors and curve.scale.is_precise:
        fewest = _FEWEST_ON_KNOWN_SCALE
    stderr = _relative_errors(curve)
    if np.isfinite(stderr).sum() < fewest:
        return _no_fit(curve, Outcome.TOO_FEW_POINTS)
    try:
        return _result_of(find_shape(curve, stderr))
    except NUMERICAL_FAULTS:
        return _no_fit(curve, Outcome.FAILED)


def _relative_errors(curve: Curve) -> Array:
    """The errors for a first fit of a curve, which are right only up to a common factor.

    Those of counts come from the number of shots alone, so that a lucky draw gets no more weight.
    """
    if curve.shots.all():
        stderr = curve.shots**-0.5
    elif curve.has_errors:
        stderr = np.hypot(curve.stderr, MODEL_ACCURACY * curve.reading_range)
    else:
        stderr = curve.reading_range * curve.repeats**-0.5
    return np.where(np.isinf(curve.stderr), np.inf, stderr)


def _result_of(shape: Shape) -> OwnFit:
    """Finish the fit `shape` of a decay curve, and return its decay time and fringes with errors.

    The number of fringe frequencies and the outliers are already chosen. The fit is repeated with
    the points' final error bars, and with what is known of the readout's offset and contrast.
    """
    curve = shape.curve
    stderr = _absolute_errors(shape)
    shape = shape.with_errors(np.where(shape.used, stderr, np.inf))
    shape, plateau = on_known_scale(shape)

    misfit = misfit_of(shape)
    widening = misfit.widening
    if curve.has_errors:
        widening *= math.sqrt(max(shape.reduced_chi_square, 1))
    else:
        widening *= error_factor(shape.estimate.freedom)
    rival_shift = shape.rival_shift
    tone_stderr = _tone_errors(shape, widening)
    shape, decay = decay_of(shape, widening)
    if misfit.size > HARMLESS_MISFIT:
        rival_shift = max(rival_shift, shift_to_first_crossing(shape))
    decay = decay._replace(stderr=math.hypot(decay.stderr, rival_shift * decay.time))
    if plateau > math.exp(-1) and decay.time > curve.time[-1]:
        decay = Decay(Outcome.BOUNDED, curve.time[-1], math.inf)  # as a plateau may last any time

    return OwnFit(
        curve=curve,
        decay=decay,
        offset=shape.value("offset"),
        contrast=shape.value("contrast"),
        envelope=shape.envelope,
        predicted=shape.estimate.predicted,
        stderr=stderr,
        is_outlier=~shape.used & ~np.isinf(curve.stderr),
        tones=shape.tones,
        tone_stderr=tone_stderr,
        misfit=misfit.size if decay.outcome is Outcome.MEASURED else 0.0,
        plateau=plateau,
    )


def _tone_errors(shape: Shape, widening: float) -> Array:
    """The standard error in Hz of each fringe frequency in `shape`, the fit of one decay curve.

    The statistical error is multiplied by `widening`, and two terms are added in quadrature. If a
    fit with one more frequency is also plausible, each frequency may be off by up to the decay rate
    over 2π. And if under one period is seen, it may be off by a tenth of a cycle over the curve's
    length, since another envelope could make up for that.
    """
    each_tone = {"tone_frequency": np.eye(len(shape.tones))}
    from_noise = widening * robust_errors(shape.estimate, each_tone)
    from_rival = min(shape.rival_shift, 1) * shape.rate / (2 * np.pi)
    last = shape.curve.time[-1]
    from_envelope = np.where(shape.tones.frequency * last < 1, _UNSEEN_CYCLES / last, 0)
    return np.sqrt(from_noise**2 + from_rival**2 + from_envelope**2)


def _absolute_errors(shape: Shape) -> Array:
    """The standard error of each point of a curve: as stated, or else from the fit's residuals."""
    curve = shape.curve
    if not curve.has_errors:
        return _relative_errors(curve) * math.sqrt(shape.reduced_chi_square)
    stderr = expected_errors(curve.stderr, curve.shots, curve.value, shape.estimate.predicted)
    return np.hypot(stderr, MODEL_ACCURACY * curve.reading_range)


def fit_at_frequency(fit: OwnFit, frequency: Frequency) -> OwnFit:
    """Fit a decay curve with a single fringe frequency again, starting from another `frequency`.

    This corrects a `fit` that had found an alias of the true frequency.
    """
    stderr = np.where(fit.is_outlier, np.inf, _relative_errors(fit.curve))
    start = start_for(fit.curve, stderr, [frequency.hertz], has_constant=fit.tones.has_constant)
    shape = fit_from(fit.curve, stderr, start)
    if frequency.stderr < math.inf:
        prior = Prior.normal(frequency.hertz, frequency.stderr)
        shape = shape.fitted(shape.estimate.changed("tone_frequency", prior=prior))
    return _result_of(shape)


def _no_fit(curve: Curve, outcome: Outcome) -> OwnFit:
    """The result for a curve that cannot be fitted, with the `outcome` that says why.

    Its offset and contrast are the known ones, or else come from the range of its readings.
    """
    offset = curve.scale.offset
    contrast = curve.scale.contrast
    if not curve.scale.is_known:
        offset = float(curve.value[-1] * curve.mean_sign[-1])
        contrast = math.copysign(curve.reading_range, curve.value[0] - offset)
    unknown = np.full(len(curve.time), np.nan)
    no_outliers = np.zeros(len(curve.time), bool)
    return OwnFit(
        curve, Decay(outcome), offset, contrast, unknown, unknown, curve.stderr, no_outliers
    )
