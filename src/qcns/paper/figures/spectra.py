"""Draw figures 5, 7 and 8: noise spectra from simulated measurements, beside the true one."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.flags import BinFlag
from qcns.datasets.spectrum import SimulatedSpectrum, scored_bins
from qcns.paper.figures import axis_scales, marks
from qcns.plotting import style

Spectra = Mapping[str, Sequence[SimulatedSpectrum]]  # by family, each in the same scenarios

_DOUBTFUL = BinFlag.UNCONSTRAINED | BinFlag.SUSPECT_PROBE | BinFlag.LEAKAGE | BinFlag.SYSTEMATIC
_ONE_PANEL = 4.4  # inches: a panel with a legend beside it
_MARKERS = 3  # on a curve of single bins: more would bury the curves of a sweep
_PAIR_MARKERS = 10  # on each of two curves that take turns to be marked
_GROUPS = 20  # of bins along a curve: few enough for each to have a marker
_FLAT = 0.05  # of the true peak: the most that the true spectrum may change within a group
_COINCIDENT = 0.01  # of the true peak: about the width of a line
_MOST_BINS = 0.8  # the share of bins in which curves must coincide to look like one
_FEW_BINS = 10  # a true spectrum with fewer bins gets markers, as its line may be too short to see
_ESTIMATOR_MARKERS = {"linear": "s", "log_ratio": "o"}


def draw_sweep(spectra: Spectra, of_total: int) -> Figure:
    """Draw figure 5 or 7: the reconstructed noise spectrum at each simulated detuning or T2.

    `spectra` has a list for each kind of probe pulse, and each kind gets a panel. `of_total` is the
    number of detunings or T2 values that were simulated, which the legend states if only some of
    them are drawn.
    """
    columns = min(2, len(spectra))
    rows = math.ceil(len(spectra) / columns)
    width = style.PAGE if columns == 2 else _ONE_PANEL
    figure, axes = style.panels(rows, columns, width, 0.5 + 2.9 * rows, sharey=True)
    all_spectra = _all_spectra(spectra)
    unit, label = style.psd_unit([spectrum.true_psd.max() for spectrum in all_spectra])
    by_t2 = _has_t2(all_spectra[0])
    for position, (family, sweep) in enumerate(spectra.items()):
        panel = axes.flat[position]
        if by_t2:
            _draw_t2_sweep(panel, sweep, unit)
        else:
            _draw_detuning_sweep(panel, sweep, unit)
        _draw_truth(panel, sweep[0], unit, _truth_label(spectra))
        if len(sweep) > 1 and _curves_coincide(sweep):
            note = f"The {len(sweep)} curves lie on top of each other."
            panel.text(0.5, 0.05, note, ha="center", transform=panel.transAxes, **marks.NOTE)
        panel.set_xlabel(style.FREQUENCY_LABEL)
        style.title(panel, position, style.family_name(family) + _range_of_errors(sweep))
    for panel in axes.flat[len(spectra) :]:
        panel.remove()
    for panel in axes[:, 0]:
        panel.set_ylabel(label)
    # The curves of different T2 lie close together, so their scale need not start at zero.
    values = np.concatenate([_values_to_show(spectrum) for spectrum in all_spectra])
    axis_scales.fit_range(axes[0, 0], values / unit, from_zero=not by_t2)
    heading = "$T_2$ (µs)" if by_t2 else r"$\Delta$ (rad/µs)"
    if len(sweep) < of_total:
        heading += f"\n{len(sweep)} of {of_total}"
    handles, _ = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles=handles, loc="outside right center", title=heading)
    return figure


def draw_estimators(spectra: Spectra) -> Figure:
    """Draw figure 8: noise spectra from two ways to analyse simulated data, beside the true one.

    One is the paper's formula, which is linear in the measured probabilities, and the other is the
    log-ratio formula. `spectra` has a list for each kind of probe pulse. Each kind gets a column,
    and each simulated detuning or T2 gets a row.
    """
    rows = len(next(iter(spectra.values())))
    columns = len(spectra)
    width = style.PAGE if columns > 1 else _ONE_PANEL
    figure, axes = style.panels(rows, columns, width, 0.7 + 2.3 * rows, sharex="col", sharey=True)
    all_spectra = _all_spectra(spectra)
    true_peak = max(spectrum.true_psd.max() for spectrum in all_spectra)
    unit, label = style.psd_unit([true_peak])
    for column, (family, cases) in enumerate(spectra.items()):
        for row, spectrum in enumerate(cases):
            panel = axes[row, column]
            _draw_both_estimators(panel, spectrum, unit)
            _draw_truth(panel, spectrum, unit, _truth_label(spectra))
            title = _estimators_title(family, spectrum, is_narrow=columns > 2)
            style.title(panel, row * columns + column, title)
        axes[-1, column].set_xlabel(style.FREQUENCY_LABEL)
    for panel in axes[:, 0]:
        panel.set_ylabel(label)
    estimates = []
    for spectrum in all_spectra:
        estimates += [spectrum.psd[spectrum.row(name)] for name in _ESTIMATOR_MARKERS]
    axis_scales.split_scale(axes, true_peak / unit, np.concatenate(estimates) / unit)
    style.shared_legend(figure, "outside upper center")
    return figure


def _all_spectra(spectra: Spectra) -> list[SimulatedSpectrum]:
    """Join the lists of simulated `spectra`, one for each kind of probe pulse, into one list."""
    return list(itertools.chain.from_iterable(spectra.values()))


def _draw_detuning_sweep(panel: Axes, sweep: Sequence[SimulatedSpectrum], unit: float) -> None:
    """Plot the noise spectra in `sweep`, one for each simulated detuning, divided by `unit`.

    The last curve is the darkest, and the first and the last are bold.
    """
    count = len(sweep)
    curves = np.array([_linear(spectrum) for spectrum in sweep]) / unit
    is_one_line = count == 1 or _curves_coincide(sweep)
    for position, spectrum in enumerate(sweep):
        if is_one_line:
            marked = marks.staggered(curves.shape[1], _MARKERS, position, count)
        else:
            marked = marks.clearest_points(curves, position, _MARKERS)
        is_end = position in (0, count - 1)
        panel.plot(
            spectrum.frequency / 1e6,
            curves[position],
            label=f"{spectrum.detuning / 1e6:g}",
            linewidth=1.2 if is_end else 0.6,
            markevery=marked,
            **marks.curve_look(count - 1 - position, count),
        )


def _draw_t2_sweep(panel: Axes, sweep: Sequence[SimulatedSpectrum], unit: float) -> None:
    """Plot the noise spectra in `sweep`, one for each simulated T2, divided by `unit`.

    Dephasing noise scatters single frequency bins by more than the gaps between the curves. So each
    curve shows means of neighbouring bins, over a faint line through every bin.
    """
    groups = _groups_of_bins(sweep[0].true_psd)
    frequency = sweep[0].frequency / 1e6
    for rank, spectrum in enumerate(sweep):
        psd = _linear(spectrum) / unit
        look = marks.curve_look(rank, len(sweep))
        if len(groups) < len(psd):
            panel.plot(frequency, psd, color=look["color"], linewidth=0.4, alpha=0.35, zorder=1)
        panel.plot(
            [frequency[group].mean() for group in groups],
            [psd[group].mean() for group in groups],
            label=f"{spectrum.t2 * 1e6:g}",
            markevery=marks.staggered(len(groups), _PAIR_MARKERS, rank % 2, 2),
            **look,
        )
    if len(groups) < len(frequency):
        most = max(len(group) for group in groups)
        note = f"Bold: means of up to {most} bins. Faint: single bins."
        panel.text(0.97, 0.97, note, ha="right", va="top", transform=panel.transAxes, **marks.NOTE)


def _groups_of_bins(true_psd: Array) -> list[Array]:
    """Split a spectrum's frequency bins into groups of neighbours, to be averaged in a plot.

    Returns the indices in each group. A group ends when it has a twentieth of the bins, or where
    the true spectrum `true_psd` changes.
    """
    longest = max(len(true_psd) // _GROUPS, 1)
    starts = [0]
    for index, value in enumerate(true_psd):
        is_full = index - starts[-1] == longest
        has_changed = abs(value - true_psd[starts[-1]]) > _FLAT * true_psd.max()
        if is_full or has_changed:
            starts.append(index)
    return np.split(np.arange(len(true_psd)), starts[1:])


def _values_to_show(spectrum: SimulatedSpectrum) -> Array:
    """The reconstructed and the true levels of a spectrum that the y axis must cover.

    The bins of the highest frequencies, where the reconstruction drops, may run below the axis.
    """
    curves = np.array([_linear(spectrum), spectrum.true_psd])
    inside = scored_bins(np.ones(curves.shape[1]))
    return np.append(curves[:, inside], np.nanmax(curves))


def _curves_coincide(sweep: Sequence[SimulatedSpectrum]) -> bool:
    """Whether the spectra in `sweep` are so alike that, in a plot, they look like one curve."""
    spread = np.ptp([_linear(spectrum) for spectrum in sweep], axis=0)
    is_hidden = spread < _COINCIDENT * sweep[0].true_psd.max()
    return bool(is_hidden.mean() > _MOST_BINS)


def _range_of_errors(sweep: Sequence[SimulatedSpectrum]) -> str:
    """A second line for a plot's title, with the range of the median errors of some spectra.

    `sweep` has the simulated spectra. The line is empty if the true spectrum is zero.
    """
    errors = np.array([spectrum.median_error[spectrum.row("linear")] for spectrum in sweep])
    if np.isnan(errors).any():
        return ""
    smallest = marks.percent(errors.min())
    largest = marks.percent(errors.max())
    if smallest != largest:
        return f"\nMedian error: from {smallest} to {largest}"
    if len(sweep) > 1:
        return f"\nMedian error: {largest} for every curve"
    return f"\nMedian error: {largest}"


def _draw_both_estimators(panel: Axes, spectrum: SimulatedSpectrum, unit: float) -> None:
    """Plot a simulated `spectrum`, over `unit`, as two formulas of the analysis give it.

    They are the paper's linear formula and the log-ratio formula, and each gets an error band. The
    frequency bins in which the second is unreliable are shaded.
    """
    frequency = spectrum.frequency / 1e6
    for rank, (name, marker) in enumerate(_ESTIMATOR_MARKERS.items()):
        psd = spectrum.psd[spectrum.row(name)] / unit
        stderr = spectrum.psd_stderr[spectrum.row(name)] / unit
        color = style.ESTIMATOR_COLORS[name]
        panel.plot(
            frequency,
            psd,
            color=color,
            label=f"{style.ESTIMATOR_NAMES[name].capitalize()} estimator",
            marker=marker,
            markevery=marks.staggered(len(psd), _PAIR_MARKERS, rank, 2),
            markerfacecolor="white" if name == "linear" else color,
            markeredgecolor="black" if name == "linear" else color,
        )
        panel.fill_between(frequency, psd - stderr, psd + stderr, color=color, alpha=0.3, lw=0)
    # The linear estimator's own bias flags most of its bins, so its flags would shade everything.
    flagged = (spectrum.bin_flags[spectrum.row("log_ratio")] & _DOUBTFUL) > 0
    label = "Log-ratio is flagged"
    style.shade_bins(panel, spectrum.edge / 1e6, flagged, label, facecolor=marks.SHADE)


def _estimators_title(family: str, spectrum: SimulatedSpectrum, *, is_narrow: bool) -> str:
    """The title of a panel that shows a simulated `spectrum` by two formulas of the analysis.

    It names the `family`, or kind, of probe pulse, and the detuning or T2. Unless the panel
    `is_narrow`, it adds each formula's median error.
    """
    if _has_t2(spectrum):
        case = f"$T_2$ = {spectrum.t2 * 1e6:g} µs"
    else:
        case = f"Δ = {spectrum.detuning / 1e6:g} rad/µs"
    if is_narrow:
        return f"{style.family_name(family)},\n{case}"
    title = f"{style.family_name(family)}, {case}"
    errors = {name: spectrum.median_error[spectrum.row(name)] for name in _ESTIMATOR_MARKERS}
    if np.isnan(list(errors.values())).any():
        return title
    parts = [f"{style.ESTIMATOR_NAMES[name]} {marks.percent(errors[name])}" for name in errors]
    return f"{title}\nMedian error: {', '.join(parts)}"


def _linear(spectrum: SimulatedSpectrum) -> Array:
    """The amplitude noise in each frequency bin, in 1/Hz, as the paper's analysis gives it.

    `spectrum` holds the results of several formulas, and the paper's is called "linear".
    """
    return spectrum.psd[spectrum.row("linear")]


def _has_t2(spectrum: SimulatedSpectrum) -> bool:
    """Whether a spectrum was simulated with dephasing noise that has a finite T2."""
    return bool(np.isfinite(spectrum.t2))


def _truth_label(spectra: Spectra) -> str:
    """The legend's label for the true spectrum, which says so if that spectrum is zero."""
    has_noise = any(cases[0].true_psd.any() for cases in spectra.values())
    return "True" if has_noise else "True (zero)"


def _draw_truth(panel: Axes, spectrum: SimulatedSpectrum, unit: float, label: str) -> None:
    """Plot the true noise behind a simulated `spectrum`, over `unit`, with the legend's `label`.

    The frequency axis of the `panel` is set to the spectrum's range.
    """
    marker = "_" if len(spectrum.frequency) < _FEW_BINS else ""
    look: dict[str, Any] = style.TRUTH | {"label": label}
    panel.plot(spectrum.frequency / 1e6, spectrum.true_psd / unit, marker=marker, **look)
    panel.set_xlim(0, 1.01 * spectrum.edge[-1] / 1e6)
