"""Find the tones, or single frequencies, in the fringes of a decay curve.

Tones are added one at a time, while the data need them. Two things can pass for a tone, and both
are ruled out. An envelope of another shape can look like a slow tone, or like two close ones. And a
narrow peak in the noise spectrum makes a curve with π pulses dip and come back.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from qcns.coherence.own.misfit import has_misfit
from qcns.coherence.own.periodogram import Periodogram, highest_frequency
from qcns.coherence.own.shape import Shape, Start, fit_from, start_for
from qcns.coherence.statistics import SECOND_DIFFERENCE_VARIANCE
from qcns.coherence.tones import Tones

MOST_TONES = 3  # as from a nitrogen nucleus. More are rarely resolved

_PLAIN_PARAMETERS = 4  # the offset, the contrast, the time and the exponent
_TONE_PARAMETERS = 3  # its frequency, its phase and its share
_POINTS_PER_TONE = 5  # for its parameters, and two to spare
_FALSE_TONES = 1e-3  # the chance that noise alone passes for a tone
_PROMISING = 0.1  # the p-value of a tone under which the search goes on to a further one
_FALSE_SPLITS = 0.01  # the p-value under which a beat with no revival still counts in the error
_CANDIDATES = 3  # peaks of the periodogram that are tried
_FURTHER_STARTS = 2  # that get a full fit, besides the best one
_SLOW_TONES = (0.15, 0.3)  # cycles in a decay time. A periodogram shows no peak for such a tone
_CONSTANT_FALL = 9  # of χ², or three standard errors, for which a constant joins the tones
_LEAST_SHARE = 0.03  # of the contrast. A weaker tone is a ripple, and hardly moves the time
_LEAST_CYCLES = 0.75  # of a beat that must be seen. Its node is at 0.5, and it has revived by 0.75
_PLAIN_CYCLES = 3  # of a beat, which no envelope can mimic whatever the phases
_IN_PHASE = 0.8  # of the sum of their sizes that tones add up to at first: within 75° for two
_WHOLE_DECAY = 2  # decay times, by which any beat that shortens the time has shown a revival
_LEAST_TURN = 2  # errors of a point, by which a curve with fringes must turn back
_LEAST_PERIODS = 1.25  # with π pulses and no known zero, so that one dip and revival is no fringe
_LARGEST_OFFSET = 0.35  # of a known contrast; readout errors of 0 and 35% would give this
_CLEAR_GAIN = 20  # the factor by which fringes must lower χ² if they leave a misfit with π pulses
_FAIR_SCATTER = 2  # the residuals' variance over their neighbours', up to which there is no misfit


class ToneSearch(NamedTuple):
    """The result of a search for the tones, or single frequencies, in a decay curve's fringes.

    `best` is the simplest fit that describes the points. `tried` holds the best fit with no tone,
    with one tone, and so on.
    """

    best: Shape
    tried: list[Shape]


def search_tones(plain: Shape) -> ToneSearch:
    """Find the frequencies in a curve's fringes, starting from its `plain` fit without fringes."""
    curve = plain.curve
    spare_points = plain.used.sum() - _PLAIN_PARAMETERS
    most_tones = 0 if curve.is_t1 else min(MOST_TONES, spare_points // _POINTS_PER_TONE)

    best = plain
    tried = [plain]
    rivals: list[Shape] = []
    for count in range(1, most_tones + 1):
        richer = _with_one_more_tone(tried[-1])
        if not richer:
            break
        plausible = [shape for shape in richer if _is_plausible(shape, plain)]
        if plausible and _is_better(plausible[0], best, _FALSE_TONES):
            best = plausible[0]
            rivals = []
        else:
            rivals += [shape for shape in richer if _is_rival(shape, best, shape in plausible)]
        is_promising = _is_better(richer[0], tried[-1], _PROMISING)
        tried.append(richer[0])
        # One tone may describe little of a beat, so a Ramsey curve goes on until it fits.
        goes_on = curve.is_ramsey and (count == 1 or has_misfit(best))
        if not (is_promising or goes_on):
            break
    return ToneSearch(best.with_rival(rivals[0]) if rivals else best, tried)


def _is_rival(richer: Shape, best: Shape, is_plausible: bool) -> bool:
    """Whether a `richer` fit, with a further fringe frequency that is unproven, may still be right.

    If so, the error of the decay time from the accepted fit, `best`, must cover the richer fit's
    time. `is_plausible` says whether the richer fit's oscillations are strong and resolved enough
    to be real. A curve that beats, and that stops before it has decayed, may well hide one more
    beat.
    """
    in_phase = _starts_in_phase(richer.tones)
    if is_plausible and _is_better(richer, best, _PROMISING):
        return True
    if is_plausible and _splits_a_line(richer, best, _PROMISING):
        return True
    if in_phase and _splits_a_line(richer, best, _FALSE_SPLITS):
        return True
    # A beat that dies before it has revived is not accepted, however much better it fits.
    if best.tone_layout and in_phase and _is_better(richer, best, _FALSE_TONES):
        return True
    stops_early = best.rate * best.curve.time[-1] < _WHOLE_DECAY
    fits_as_well = richer.estimate.chi_square < best.estimate.chi_square
    return len(best.tone_layout) > 1 and stops_early and fits_as_well and in_phase


def _splits_a_line(richer: Shape, best: Shape, chance: float) -> bool:
    """Whether the `richer` fit is better because it splits a fringe frequency of `best` in two.

    A beat whose revival is nearly lost in the noise looks like a faster decay. So the richer fit
    must decay more slowly, and have two frequencies within the linewidth of `best`. Only the
    frequencies within that width count as trials of the test, whose false-alarm rate is `chance`.
    """
    if not best.tone_layout or richer.rate > best.rate:
        return False
    closest = np.diff(np.sort(richer.tones.frequency)).min()
    if closest > best.rate:
        return False
    trials = max(best.rate * np.ptp(best.curve.time), 1)
    return _falls_beyond_chance(richer, best, chance, trials)


def _with_one_more_tone(shape: Shape) -> list[Shape]:
    """Fit a decay curve with one more fringe frequency than its fit `shape` has.

    Returns the fits from several starting values, the best first. The list may be empty.
    """
    stderr = shape.estimate.errors.stderr
    fits = [fit_from(shape.curve, stderr, start) for start in _promising_starts(shape)]
    if not fits:
        return []
    if all(fit.tone_layout.has_constant for fit in fits):
        fits.append(_without_constant(fits[0]))
    scatter = min(fit.reduced_chi_square for fit in fits)
    return sorted(fits, key=lambda fit: _cost(fit.estimate.chi_square, fit.tone_layout, scatter))


def _promising_starts(shape: Shape) -> list[Start]:
    """The few best starting values to refit a decay curve with one more fringe frequency.

    `shape` is the curve's present fit.
    """
    curve = shape.curve
    stderr = shape.estimate.errors.stderr
    constants = (False, True) if curve.is_ramsey else (False,)
    starts = [
        start_for(curve, stderr, frequency, has_constant=has_constant)
        for frequency in _frequencies_to_try(shape)
        for has_constant in constants
    ]
    if not curve.is_ramsey:
        # Its fringes would be plain to see, so that even a rough start beats the simpler fit.
        starts = [start for start in starts if start.chi_square < shape.estimate.chi_square]
    if not starts:
        return []

    scatter = min(start.chi_square for start in starts) / shape.estimate.freedom
    best, *others = sorted(starts, key=lambda start: _cost(start.chi_square, start.tones, scatter))
    # Tones that cancel each other make good starts, but rarely lead to the truth.
    in_phase = [start for start in others if _starts_in_phase(start.tones)]
    further = in_phase or others
    return [best, *further[:_FURTHER_STARTS]]


def _cost(chi_square: float, tones: Tones, reduced_chi_square: float) -> float:
    """The score by which fits of a curve's fringes are ranked, where the lowest is the best.

    It is `chi_square`, plus 9 times `reduced_chi_square` if the fringes in `tones` include a
    constant part, since that is one more parameter.
    """
    if tones.has_constant:
        return chi_square + _CONSTANT_FALL * reduced_chi_square
    return chi_square


def _without_constant(shape: Shape) -> Shape:
    """Fit a curve again from the same fringe frequencies, with no part that does not oscillate."""
    stderr = shape.estimate.errors.stderr
    start = start_for(shape.curve, stderr, shape.tones.frequency, has_constant=False)
    return fit_from(shape.curve, stderr, start)


def _frequencies_to_try(shape: Shape) -> Iterator[list[float]]:
    """Yield lists of fringe frequencies in Hz, from which to start new fits of a decay curve.

    Each list has one more frequency than the curve's present fit, `shape`.
    """
    curve = shape.curve
    stderr = shape.estimate.errors.stderr
    known = list(shape.tones.frequency[np.argsort(-shape.tones.share)])
    rate = np.clip(shape.rate, 1 / curve.time[-1], 2 * highest_frequency(curve.time))
    slow_tones = [cycles * rate for cycles in _SLOW_TONES]

    centred = curve.value - np.median(curve.value * curve.mean_sign) * curve.mean_sign
    of_curve = Periodogram.of(curve.time, centred, stderr)
    residual = curve.value - shape.estimate.predicted
    of_residual = Periodogram.of(curve.time, residual, stderr).strongest(_CANDIDATES)

    for frequency in of_residual:
        yield [*known, frequency]
    count = len(known) + 1
    for afresh in (of_curve.strongest(count), of_curve.strongest_cosines(count)):
        if len(afresh) == count:
            yield list(afresh)
    if not known:
        yield from ([frequency] for frequency in slow_tones)
        return
    # A single tone settles between the two of a beat, and its envelope mimics the first node.
    strongest, *others = known
    for gap in slow_tones:
        yield [abs(strongest - gap), strongest + gap, *others]
        # It stays near the stronger of two unequal ones.
        yield [*known, abs(strongest - gap)]
        yield [*known, strongest + gap]
    if len(of_residual) > 1:
        yield [*of_residual[:2], *others]


def _is_better(richer: Shape, simpler: Shape, chance: float) -> bool:
    """Whether a `richer` fit, with more fringe frequencies, is significantly better than `simpler`.

    `chance` is the false-alarm rate, over all the frequencies that the curve resolves.
    """
    time = richer.curve.time
    trials = max(len(time), 2 * highest_frequency(time) * np.ptp(time))
    return _falls_beyond_chance(richer, simpler, chance, trials)


def _falls_beyond_chance(richer: Shape, simpler: Shape, chance: float, trials: float) -> bool:
    """An F-test of whether a `richer` fit, with more fringe frequencies, improves on `simpler`.

    `chance` is the allowed false-alarm rate. Each added frequency was the best of `trials`
    independent ones, which the test allows for. The simpler fit is first credited with the fall of
    χ² that a slightly different form of its envelope would give.
    """
    fall = simpler.estimate.chi_square - simpler.with_bend().fall - richer.estimate.chi_square

    added_tones = len(richer.tone_layout) - len(simpler.tone_layout)
    freedom = max(richer.estimate.freedom, 1)
    # The amplitude of each tone has two parts. Its frequency is counted among the trials.
    ratio = special.fdtri(2 * added_tones, freedom, 1 - chance / trials**added_tones)
    return bool(fall > 2 * added_tones * ratio * richer.reduced_chi_square)


def _is_plausible(shape: Shape, plain: Shape) -> bool:
    """Whether the oscillations in a decay curve's fit can be real fringes.

    They must be strong enough and resolved, and must not be the dips that a narrow peak in the
    noise spectrum makes. `plain` is the same curve's fit without fringes.
    """
    tones = shape.tones
    shares = np.append(tones.share, tones.constant) if tones.has_constant else tones.share
    if shares.min() < _LEAST_SHARE:
        return False
    # A burst of fringes over a few points can meet any outlier.
    seen_points = np.sum(shape.curve.time[shape.used] <= _seen_until(shape))
    if seen_points < _PLAIN_PARAMETERS + _TONE_PARAMETERS * len(tones):
        return False

    if not (_turns_back(shape) and _is_a_beat(shape)):
        return False
    return shape.curve.is_ramsey or _has_true_fringes(shape, plain)


def _turns_back(shape: Shape) -> bool:
    """Whether the fitted curve both rises and falls by more than the noise, as only fringes can."""
    steps = np.diff(shape.estimate.predicted - shape.value("offset") * shape.curve.mean_sign)
    rise = steps[steps > 0].sum()
    fall = -steps[steps < 0].sum()
    return bool(min(rise, fall) > _LEAST_TURN * shape.noise)


def _is_a_beat(shape: Shape) -> bool:
    """Whether a fit's two closest frequencies are resolved, as their beat is seen in the curve.

    `shape` is the fit of a decay curve with fringes, and a constant part counts as the frequency
    zero. If few cycles of the beat are seen, the cosines must also start in phase, as those of a
    mixture of detunings do. A fit with a single frequency always passes.
    """
    tones = shape.tones
    frequency = np.append(tones.frequency, 0) if tones.has_constant else tones.frequency
    if len(frequency) == 1:
        return True
    # A cosine has the frequencies f and −f, so a tone also beats with its own mirror image.
    gaps = np.diff(np.sort(np.append(frequency, -tones.frequency.min())))
    cycles = gaps.min() * _seen_until(shape)
    return bool(cycles > _PLAIN_CYCLES or (cycles > _LEAST_CYCLES and _starts_in_phase(tones)))


def _starts_in_phase(tones: Tones) -> bool:
    """Whether the cosines in a curve's fringes add up at time zero, and do not cancel each other.

    Detunings of opposite signs give opposite phases, so only the size of a phase counts.
    """
    phases = np.arccos(np.cos(tones.phase))
    return bool(abs(tones.constant + tones.share @ np.exp(1j * phases)) > _IN_PHASE)


def _seen_until(shape: Shape) -> float:
    """The last time in s at which a curve's fitted envelope stands above the noise of a point."""
    is_seen = abs(shape.value("contrast")) * shape.envelope > shape.noise
    return float(shape.curve.time[is_seen].max(initial=0))


def _has_true_fringes(shape: Shape, plain: Shape) -> bool:
    """Whether a curve with π pulses has true fringes, and not just dips from a noise peak.

    Fringes take the coherence below zero, which a narrow peak in the noise spectrum never does.
    `plain` is the same curve's fit without fringes.
    """
    curve = shape.curve
    if not curve.mean_sign.any():
        return True
    if curve.scale.is_known:
        distance = abs(shape.value("offset") - curve.scale.offset)
        return distance < _LARGEST_OFFSET * abs(curve.scale.contrast)

    periods = shape.tones.frequency.max() * (_seen_until(shape) - curve.time[0])
    second_differences = np.diff(shape.estimate.residual[shape.used], 2)
    neighbour_variance = np.mean(second_differences**2) / SECOND_DIFFERENCE_VARIANCE
    fits = shape.reduced_chi_square < _FAIR_SCATTER * neighbour_variance
    gains_clearly = _CLEAR_GAIN * shape.reduced_chi_square < plain.reduced_chi_square
    return periods > _LEAST_PERIODS and (fits or gains_clearly)
