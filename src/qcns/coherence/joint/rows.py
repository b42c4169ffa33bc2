"""The data to which the dephasing spectrum is fitted, and the model of those data.

A *row* is one reading: a point of a decay curve, or a calibration reading of a prepared state. It
is modelled as offset + contrast·B(T)·exp(−2 I_Z − T/2T1), where either term may change its sign
with the prepared state or the readout. T is the duration, B holds any fringes, and I_Z = 2 ∫ S F df
is the integral of the spectrum S with the sequence's filter function F.

No logarithm is taken of the data, so a curve that has decayed to nothing, or below, adds no bias.
T1 curves are not included, since they see no dephasing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qcns.arrays import Array
from qcns.coherence.known_readout import Scale
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.tones import Tones, with_tones
from qcns.datasets.points import Points
from qcns.datasets.sequences import Sequences
from qcns.qubit.readings import Linear, Model, Term, relaxation, static_dephasing

GUESSED_STDERR = 0.03  # of a contrast, to start from where no residual is known yet

_INVERTED_SIGMAS = 4  # standard errors by which a curve must lie below zero to count as inverted
_LOOSE_TIME = 0.3  # the relative error of a time past which its fit's contrast is no good start
_MODEST_CONTRAST = 2  # times the readings' range, which is the largest start for such a curve


@dataclass(frozen=True)
class Rows:
    """The readings to which a dephasing spectrum is fitted: of decay curves, and for calibration.

    Each array has one entry, or row, for each reading. Those from `value` to `file` are copied from
    the measured `Points`. `curve` is the number of each row's curve, and −1 for a calibration
    point. `scale` is the position of its readout offset and contrast in `scales`, and `sign` is −1
    if its curve is upside down. `tones` holds the fringes of each curve that has any.

    `is_outlier`, `residual` and `envelope` come from the fit of each curve alone. The last two are
    NaN where there is no such fit.
    """

    sequences: Sequences
    value: Array
    stderr: Array
    repeats: Array
    shots: Array
    mean_sign: Array
    kind: Array
    file: Array
    curve: Array
    scale: Array
    sign: Array
    scales: list[Scale]
    tones: dict[int, Tones]
    is_outlier: Array
    residual: Array
    envelope: Array

    @cached_property
    def curves(self) -> Array:
        """The sorted numbers of the decay curves that are among the data for the spectrum's fit."""
        return np.unique(self.curve[self.curve >= 0])

    @cached_property
    def is_ramsey(self) -> Array:
        """The mask of the data points that belong to Ramsey curves."""
        return self.sequences.is_ramsey() & (self.curve >= 0)

    @cached_property
    def has_pulses(self) -> Array:
        """The mask of the data points whose sequence has π pulses."""
        return self.sequences.pulses > 0

    @cached_property
    def offsets(self) -> Array:
        """The readout offset that the fit starts from, for each group of curves with one readout.

        The offset is the reading at zero coherence.
        """
        return np.array([scale.offset for scale in self.scales])

    @cached_property
    def contrasts(self) -> Array:
        """The readout contrast that the fit starts from, for each group of curves with one readout.

        The contrast is the change of the reading between zero and full coherence.
        """
        return np.array([scale.contrast for scale in self.scales])

    def scale_of(self, curve: int) -> int:
        """The index of the readout offset and contrast that the decay curve of this number uses.

        It is an index into `scales`, which has one such pair for each group of curves.
        """
        return int(self.scale[np.argmax(self.curve == curve)])

    def model(self, noise: Sequence[Term], unshared: Sequence[int]) -> Model:
        """Build the model that predicts each reading of the decay curves from the fit's parameters.

        `noise` holds functions of those parameters, whose sum is −ln of the coherence that the
        dephasing spectrum leaves. The model adds relaxation, static dephasing, fringes and the
        readout. Each curve whose number is in `unshared` gets its own contrast and offset.
        """
        duration = self.sequences.duration
        members = self.scale[:, None] == np.arange(len(self.scales))
        contrast = [Linear("contrast", self.sign[:, None] * members)]
        offset = [Linear("offset", self.mean_sign[:, None] * members)]
        for curve in unshared:
            contrast_name, offset_name = own_scale_names(curve)
            is_own = self.curve == curve
            contrast.append(Linear(contrast_name, (self.sign * is_own)[:, None]))
            offset.append(Linear(offset_name, (self.mean_sign * is_own)[:, None]))

        rows_with_fringes = [np.flatnonzero(self.curve == curve) for curve in self.tones]
        return Model(
            decay=[
                relaxation(duration, self.sequences.relaxation_shares()),
                static_dephasing(duration * self.is_ramsey),
                *noise,
            ],
            contrast=[with_tones(contrast, duration, list(self.tones.values()), rows_with_fringes)],
            offset=offset,
        )


def own_scale_names(curve: int) -> tuple[str, str]:
    """The names of the two fit parameters that give one decay curve a readout of its own.

    They are the differences of its contrast and its offset from those that the other curves share.
    `curve` is the curve's number.
    """
    return f"curve[{curve}].contrast", f"curve[{curve}].offset"


def rows_of(points: Points, fits: dict[int, OwnFit]) -> Rows:
    """Gather the data for the fit of the spectrum.

    `fits` holds the fit of each decay curve alone, by the curve's number. Only those curves and
    their calibration points are taken from the `points`.
    """
    count = len(points.value)
    scale_of_row = np.full(count, -1)
    sign = np.ones(count)
    is_outlier = np.zeros(count, bool)
    residual = np.full(count, np.nan)
    envelope = np.full(count, np.nan)
    scales: dict[Scale, Scale] = {}  # from what was known before, to the start of the joint fit
    for fit in fits.values():
        curve = fit.curve
        scales.setdefault(curve.scale, _starting_scale(fit))
        position = list(scales).index(curve.scale)
        scale_of_row[curve.rows] = position
        scale_of_row[list(curve.scale.reference_rows)] = position
        sign[curve.rows] = _sign_of(fit, scales[curve.scale])
        is_outlier[curve.rows] = fit.is_outlier
        residual[curve.rows] = curve.value - fit.predicted
        envelope[curve.rows] = fit.envelope

    chosen = scale_of_row >= 0
    return Rows(
        sequences=points.sequences.take("probe", chosen),
        value=points.value[chosen],
        stderr=points.stderr[chosen],
        repeats=points.repeats[chosen],
        shots=points.shots[chosen],
        mean_sign=points.mean_sign[chosen],
        kind=points.kind[chosen],
        file=points.file[chosen],
        curve=points.curve[chosen],
        scale=scale_of_row[chosen],
        sign=sign[chosen],
        scales=list(scales.values()),
        tones={number: fit.tones for number, fit in fits.items() if fit.tones},
        is_outlier=is_outlier[chosen],
        residual=residual[chosen],
        envelope=envelope[chosen],
    )


def _starting_scale(fit: OwnFit) -> Scale:
    """The starting values of one curve's readout offset and contrast, for the spectrum's fit.

    They are the known values, or else those from the `fit` of that curve alone, with the contrast
    made positive.
    """
    curve = fit.curve
    if curve.scale.is_known:
        return curve.scale
    offset, contrast = fit.ends()
    has_precise_time = (
        fit.decay.outcome is Outcome.MEASURED and fit.decay.stderr < _LOOSE_TIME * fit.decay.time
    )
    largest = _MODEST_CONTRAST * curve.reading_range
    if not has_precise_time and not fit.tones and curve.mean_sign.any() and abs(contrast) > largest:
        # The level at which the curve starts is known far better than either of its two parts.
        modest = np.copysign(largest, contrast)
        offset += (contrast - modest) * np.nan_to_num(fit.envelope[0]) * curve.mean_sign[0]
        contrast = modest
    return replace(curve.scale, offset=offset, contrast=abs(contrast))


def _sign_of(fit: OwnFit, scale: Scale) -> float:
    """−1 if a decay curve's readings are upside down, and otherwise 1.

    `fit` is the fit of that curve alone. The curve is upside down if its signal has the opposite
    sign to the readout contrast in `scale`.
    """
    curve = fit.curve
    if fit.tones or not curve.scale.is_known:
        return float(np.copysign(1, fit.contrast * scale.contrast))
    signal = (curve.value - curve.mean_sign * scale.offset) / scale.contrast
    stderr = np.nan_to_num(fit.stderr / scale.contrast, nan=GUESSED_STDERR, posinf=np.inf)
    weight = np.abs(signal) / stderr**2 * ~fit.is_outlier
    is_inverted = weight @ signal < -_INVERTED_SIGMAS * np.sqrt(weight @ np.abs(signal))
    return -1.0 if is_inverted else 1.0
