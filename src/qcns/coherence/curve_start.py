"""The parameters of the joint fit of decay curves, each at a start from the curves' own shapes."""

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curve_shapes import Shape
from qcns.coherence.model import CurveRows, Scales
from qcns.coherence.smooth_noise import SmoothNoise
from qcns.datasets.points import Points
from qcns.fitting.fitter import Parameter, Prior

# The priors' standard errors of a contrast and of an offset, as shares of the contrast
STATED_SCALE, _LOOSE_SCALE, _OPEN_SCALE = 0.01, 0.5, 10.0
_LEVEL_RANGE = 7.0  # the prior's standard deviation of ln S, which keeps a flat curve's fit finite
_INVERTED = 4  # standard errors by which a curve must lie below zero to count as inverted


def by_row(points: Points, shapes: list[Shape], field: str, reference: float) -> Array:
    """One field of each curve's shape in all its rows, and a value for the references."""
    values = np.full(len(points.value), reference)
    for curve, shape in enumerate(shapes):
        values[points.curve == curve] = getattr(shape, field)
    return values


def curve_rows(points: Points, scales: Scales, shapes: list[Shape], stderr: Array) -> CurveRows:
    """Settle which curves have fringes and which are inverted, and start each open scale."""
    swing, rest = np.ones(len(points.value)), np.zeros(len(points.value))
    offset, contrast = scales.offset.copy(), scales.contrast.copy()
    for curve, shape in enumerate(shapes):
        rows, first = points.curve == curve, points.first_rows[curve]
        if scales.is_open[scale := scales.of_row[first]]:
            offset[scale], contrast[scale] = shape.offset, shape.amplitude or 1
        elif not points.sequences.dephases()[first]:
            swing[rows] = 2 * np.copysign(1, shape.amplitude * contrast[scale])
            rest[rows] = -swing[rows] / 2
        elif np.isnan(shape.frequency):
            signal = (points.value - points.lopsided * offset[scale])[rows] / contrast[scale]
            weight = np.abs(signal) * (contrast[scale] / stderr[rows]) ** 2
            swing[rows] = (
                -1 if weight @ signal < -_INVERTED * np.sqrt(weight @ np.abs(signal)) else 1
            )
    fringed = np.flatnonzero([np.isfinite(shape.frequency) for shape in shapes])
    return CurveRows(
        points, scales._replace(offset=offset, contrast=contrast), swing, rest, fringed
    )


def starting_parameters(
    rows: CurveRows, shapes: list[Shape], noise: SmoothNoise
) -> list[Parameter]:
    """The parameters of the joint fit, apart from the lines, each at its start.

    T1 is free if a curve measures it, and is otherwise held as stated.
    """
    points, scales = rows.points, rows.scales
    sequences, size = points.sequences, np.abs(scales.contrast)
    spread, unit = (
        size * np.where(scales.is_open, _OPEN_SCALE, _LOOSE_SCALE),
        1 / sequences.duration.max(),
    )
    rates = by_row(points, shapes, "rate", unit)
    is_t1, is_ramsey = (
        x & ~points.is_reference for x in (~sequences.dephases(), sequences.is_ramsey())
    )
    decay_rate = np.median(rates[is_t1]) if is_t1.any() else 1 / (points.t1 or np.inf)
    static = rates[is_ramsey].min() ** 2 / 2 if is_ramsey.any() else 0.0
    fringed, first = [shapes[curve] for curve in rows.fringed], points.first_rows[rows.fringed]
    signs = np.array([shape.amplitude for shape in fringed]) * scales.contrast[scales.of_row[first]]
    level = _starting_level(rows, shapes, noise.knots, decay_rate)
    return [
        Parameter("log_level", "ln(rad²/s)", level, prior=smoothness(level), scale=0.3),
        Parameter(
            "static_variance",
            "rad²/s²",
            static / 2,
            low=0,
            prior=Prior.normal(0, 1e3 * static or 1),
            scale=static / 3,
            free=bool(is_ramsey.any()),
        ),
        Parameter(
            "decay_rate", "1/s", decay_rate, low=0, scale=decay_rate / 3, free=bool(is_t1.any())
        ),
        *(
            Parameter(name, "as read", start, prior=Prior.normal(start, spread), scale=0.3 * size)
            for name, start in (("contrast", scales.contrast), ("offset", scales.offset))
        ),
        Parameter("fringe_frequency", "Hz", [x.frequency for x in fringed], low=0, scale=unit / 20),
        Parameter(
            "fringe_phase", "rad", [x.phase for x in fringed] + np.pi * (signs < 0), scale=0.3
        ),
    ]


def smoothness(start: Array, roughness: float = 0.1) -> Prior:
    """The prior of ln S: Gaussian second differences of this size, about a straight `start`."""
    identity = np.eye(len(start))
    bends, levels = np.diff(identity, 2, axis=0), identity / np.sqrt(len(start))
    return Prior(start, np.vstack([bends / roughness, levels / _LEVEL_RANGE]))


def _starting_level(rows: CurveRows, shapes: list[Shape], knots: Array, decay_rate: float) -> Array:
    """ln S at the knots, from a power law through the levels that the main peaks would give."""
    points, scales = rows.points, rows.scales
    sequences, of_row = points.sequences, scales.of_row
    signal = (points.value - points.lopsided * scales.offset[of_row]) / scales.contrast[of_row]
    is_fringed = np.isin(points.curve, rows.fringed)
    kept = np.where(is_fringed, by_row(points, shapes, "envelope", 1), signal / rows.swing)
    kept *= np.exp(np.minimum(decay_rate * sequences.duration / 2, 100))
    if not (seen := sequences.dephases() & (sequences.duration > 0)).any():
        return np.full(len(knots), np.log(decay_rate))
    peaks, kept = np.log10(sequences.peaks()[seen]), kept[seen]
    levels = np.log(-np.log(kept.clip(0.05, 0.98)) / (2 * sequences.duration[seen]))
    trust = (1e-3 + (np.abs(kept - 0.5) < 0.4)) * np.where(sequences.is_ramsey()[seen], 1e-3, 1)
    trust /= trust.max()
    mean_peak, mean_level = (np.average(x, weights=trust) for x in (peaks, levels))
    slope = trust @ ((peaks - mean_peak) * levels) / (trust @ (peaks - mean_peak) ** 2 + 1e-3)
    return mean_level + np.clip(slope, -2 * np.log(10), 0) * (knots - mean_peak)
