"""Average the dephasing spectrum that was fitted to decay curves over frequency bins.

Each bin gets a statistical error, a systematic error from each cause, and flags. A flag marks a
value that is too uncertain or too biased to be quoted as a measurement.
"""

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint.filters import cell_centres
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.lines import dips, is_placed, line_search, line_threshold
from qcns.coherence.joint.spectrum_terms import BIN_WIDTH, BINS_PER_DECADE
from qcns.coherence.tones import tones_at
from qcns.datasets.dephasing_parts import DephasingBins, SlowDephasing
from qcns.datasets.flags import BinFlag
from qcns.datasets.systematic_causes import CURVE_CAUSES
from qcns.qubit.readings import Slopes, Values, total
from qcns.reconstruction.bins.bias import UNIFORM_SIGMA
from qcns.reconstruction.bins.binning import LARGEST_LEAKAGE, ONE_SIDED_95
from qcns.reconstruction.bins.spectral_leakage import SHARE_OF_WORST_CASE

LARGEST_RELAXATION = 0.2  # of a bin, that the error of T1 may be before the bin is flagged

_SHARPEST_PEAK = 1.5  # a bin over the geometric mean of its neighbours, before it counts as a line
_LINE_REACH = 3  # times σ of a line, which holds all but 0.3% of it


def bin_edges(peaks: Array) -> Array:
    """The edges in Hz of the frequency bins of a dephasing spectrum, with eight bins a decade.

    The edges are 10^(k/8) for whole k. They cover all the `peaks`, which are the frequencies in Hz
    to which the measured pulse sequences are most sensitive.
    """
    steps = np.floor(BINS_PER_DECADE * np.log10(peaks))
    return 10 ** (np.arange(steps.min(), steps.max() + 2) / BINS_PER_DECADE)


def band_powers(fit: JointFit, edge: Array) -> tuple[Array, Slopes]:
    """Integrate the fitted dephasing spectrum over each band between neighbouring `edge`s in Hz.

    Returns the integrals ∫ S df, and their derivatives by each parameter of the `fit`.
    """

    def shared_widths(cells: Array) -> Array:
        return np.diff(cells.clip(edge[:-1, None], edge[1:, None]))

    return total(fit.noise.terms(shared_widths, fit.line_count), fit.estimate.values)


def relaxation_floor(psd: Array, stderr: Array) -> float:
    """The most that relaxation can have added to a dephasing spectrum, if T1 is not known.

    Relaxation raises all frequency bins equally. So the result is the lowest `psd` of the bins that
    have a finite `stderr`, or 0 if there is none.
    """
    is_constrained = np.isfinite(stderr)
    return float(psd[is_constrained].min()) if is_constrained.any() else 0.0


def binned(fit: JointFit, edge: Array) -> DephasingBins:
    """Average the fitted dephasing spectrum over the frequency bins between the `edge`s in Hz.

    Each bin also gets its statistical and systematic errors, and flags. The flags mark a bin that
    the data do not constrain, or that noise at other frequencies or an uncertain T1 may bias.
    """
    estimate = fit.estimate
    widths = np.diff(edge)
    power, slopes = band_powers(fit, edge)
    psd = power / widths
    shifts = estimate.shifts(slopes) / widths[:, None]
    by_data = shifts @ np.transpose(np.linalg.qr(estimate.fitted_modes, "r"))
    stderr = np.linalg.norm(by_data, axis=1)

    of_priors = estimate.prior_errors(shifts)
    of_t1 = of_priors.pop("decay_rate", np.zeros(len(psd)))
    budget = {
        "hidden_line": _hidden_line(fit, edge),
        "readout": np.hypot(of_priors.pop("contrast"), of_priors.pop("offset")),
        "smoothing": np.linalg.norm(list(of_priors.values()), axis=0),
    }
    leaked = np.linalg.norm(list(budget.values()), axis=0)
    is_constrained = np.hypot(stderr, leaked) < psd
    stderr = np.where(is_constrained, stderr, np.inf)
    budget["relaxation"] = np.maximum(_relaxation_error(fit, psd, stderr), of_t1)

    is_leaky = leaked > np.maximum(LARGEST_LEAKAGE * psd, stderr)
    is_leaky |= _near_line(fit, edge, psd)
    is_biased = budget["relaxation"] > LARGEST_RELAXATION * psd
    flags = np.zeros(len(psd), int)
    flags[is_leaky] |= BinFlag.LEAKAGE.value
    flags[is_biased] |= BinFlag.SYSTEMATIC.value
    flags[~is_constrained] = BinFlag.UNCONSTRAINED.value

    in_own_errors = by_data / stderr.clip(1e-300)[:, None]
    correlation = in_own_errors @ in_own_errors.T
    np.fill_diagonal(correlation, 1)
    return _dephasing_bins(psd, stderr, budget, correlation, flags)


def no_bins(edge: Array, flags: BinFlag) -> DephasingBins:
    """Placeholder bins between the edges in Hz, for a dephasing spectrum that was not fitted.

    Each bin has the level 0 and an infinite error. It is marked as not constrained by the data, and
    with any further reasons for distrust that the bit mask `flags` holds.
    """
    nothing = np.zeros(len(edge) - 1)
    every_flag = np.full(len(nothing), (flags | BinFlag.UNCONSTRAINED).value)
    budget = dict.fromkeys(CURVE_CAUSES, nothing)
    return _dephasing_bins(nothing, nothing + np.inf, budget, np.eye(len(nothing)), every_flag)


def _dephasing_bins(
    psd: Array, stderr: Array, budget: dict[str, Array], correlation: Array, flags: Array
) -> DephasingBins:
    """Build the record of a dephasing spectrum's bins, with systematic errors and upper limits.

    `psd` is the spectrum's level in each frequency bin, `stderr` its statistical error, and
    `correlation` the correlation matrix of those errors. `flags` marks the unreliable bins.
    `budget` holds each cause's systematic error in every bin, and the causes add in quadrature.
    """
    by_cause = np.array([budget[cause] for cause in CURVE_CAUSES])
    systematic = np.linalg.norm(by_cause, axis=0)
    return DephasingBins(
        psd=psd,
        stderr=stderr,
        systematic=systematic,
        upper_limit=psd + ONE_SIDED_95 * np.hypot(stderr, 2 * systematic),
        correlation=correlation.astype("f4"),
        flags=flags,
        budget=by_cause,
    )


def _hidden_line(fit: JointFit, edge: Array) -> Array:
    """Each bin's systematic error from a narrow noise peak that is just too weak to be detected.

    `fit` is the fit of the dephasing spectrum to the decay curves, and `edge` holds the edges of
    the spectrum's frequency bins in Hz.
    """
    _, by_cell = line_search(fit, fit.noise.edges, fit.noise.weights)
    bin_of_cell = np.searchsorted(edge, cell_centres(fit.noise.edges)) - 1
    typical = np.array([by_cell[bin_of_cell == number].mean() for number in range(len(edge) - 1)])
    strongest = np.sqrt(line_threshold(fit)) * typical
    return SHARE_OF_WORST_CASE * strongest / (2 * np.diff(edge))


def _relaxation_error(fit: JointFit, psd: Array, stderr: Array) -> float:
    """The systematic error in rad²/s that an uncertain T1 gives each bin of a dephasing spectrum.

    Relaxation looks like white dephasing of the level 1/(4 T1). If the `fit` had no T1, the error
    comes from the lowest level `psd` among the bins with a finite `stderr`, since all of that level
    could be relaxation.
    """
    if fit.relaxation.origin:
        return fit.relaxation.allowance / 4
    return UNIFORM_SIGMA * relaxation_floor(psd, stderr)


def _near_line(fit: JointFit, edge: Array, psd: Array) -> Array:
    """A mask of the frequency bins that lie at a narrow or sharp peak of the dephasing spectrum.

    It also marks the bins where such a peak could explain an outlier of a decay curve. All bins are
    marked if the `fit` has a peak of uncertain frequency. The bins have the `edge`s in Hz, and the
    levels `psd`.
    """
    is_near = np.zeros(len(psd), bool)
    for line in fit.lines():
        if not is_placed(fit, line):
            is_near[:] = True
        elif line.is_narrow:
            reach = np.exp(_LINE_REACH * line.width + BIN_WIDTH / 2)
            is_near |= (edge[1:] > line.centre / reach) & (edge[:-1] < line.centre * reach)

    over_neighbours = -np.diff(np.log(psd), 2) / 2
    for peak in np.flatnonzero(over_neighbours > np.log(_SHARPEST_PEAK)) + 1:
        is_near[peak - 1 : peak + 2] = True

    for peak in fit.rows.sequences.peaks()[dips(fit)]:
        is_near |= (edge[:-1] <= peak) & (peak < edge[1:])
    return is_near


def slow_dephasing(fit: JointFit, below: float) -> SlowDephasing | None:
    """The variance of the dephasing noise β_z at frequencies under `below` in Hz, with its error.

    It includes the static noise, and the spread of the frequencies that make a Ramsey curve beat.
    The result is None if the fit uses no Ramsey curve, as only those see such slow noise.
    """
    estimate = fit.estimate
    if not (fit.rows.is_ramsey & fit.used).any() or "static_variance" not in estimate.stderr:
        return None
    power, slopes = band_powers(fit, np.array([0, below]))
    slopes = {name: 2 * slope for name, slope in slopes.items()}
    shifts = estimate.shifts(slopes | {"static_variance": np.eye(1)})[0]

    of_beats = _beat_variance(fit, estimate.values)
    if of_beats:
        for number, mode in enumerate(estimate.variation):
            moved = {name: estimate.values[name] + x for name, x in estimate.by_name(mode).items()}
            shifts[number] += _beat_variance(fit, moved) - of_beats
    static = estimate.values["static_variance"][0]
    variance = 2 * power[0] + static + of_beats
    return SlowDephasing(variance=variance, stderr=float(np.linalg.norm(shifts)))


def _beat_variance(fit: JointFit, values: Values) -> float:
    """The variance of the dephasing β_z in rad²/s² that the beats of the Ramsey curves imply.

    β_z is half of the qubit's angular frequency shift. Its variance comes from the spread of each
    curve's fringe frequencies, at these `values` of the parameters of the `fit`. The result is a
    mean over the Ramsey curves.
    """
    rows = fit.rows
    fitted = dict(zip(rows.tones, tones_at(list(rows.tones.values()), values), strict=True))
    ramsey_curves = np.unique(rows.curve[rows.is_ramsey & fit.used])
    variances = [fitted[curve].detuning_variance() for curve in ramsey_curves if curve in fitted]
    return sum(variances) / len(ramsey_curves)
