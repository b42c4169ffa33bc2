"""The plot that compares several measured spectra and noise models."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.datasets.bins import Bins
from qcns.datasets.flags import BinFlag
from qcns.datasets.spectrum import Spectrum
from qcns.noise.spectrum import NoiseSpectrum
from qcns.plotting import style
from qcns.plotting.bins import LevelAxis, is_measured, levels_to_show

_MOST_NAMED = 11  # spectra in the legend, beside the last
_WIDEST_LINEAR_RANGE = 20  # highest edge over lowest, past which the x axis is logarithmic
_MODEL_RANGE = 1e4  # highest frequency over lowest, in a panel that has only models
_MODEL_EDGES = 1000  # of the narrow bands in which a model is drawn


class _Entry(NamedTuple):
    """One spectrum in a comparison plot, as bins or as a model, with its colour and label."""

    noise: Bins | NoiseSpectrum
    color: Any
    label: str


def draw_comparison(
    compared: Sequence[tuple[str, Spectrum | Mapping[str, NoiseSpectrum]]], convention: str
) -> Figure:
    """Plot several named spectra together, with one panel for each kind of noise.

    Each item of `compared` is a name and either a measured spectrum, or noise models or tables
    under the keys "amplitude" and "dephasing". `convention` names the form in which spectra are
    shown, such as "one-sided" or "dBc/Hz".
    """
    colors = style.colors_for(len(compared))
    labels = _legend_labels([name for name, _ in compared])
    entries: dict[str, list[_Entry]] = {"amplitude": [], "dephasing": []}
    for (_, source), color, label in zip(compared, colors, labels, strict=True):
        noises = Bins.of(source) if isinstance(source, Spectrum) else source
        for kind, of_kind in entries.items():
            if kind in noises:
                of_kind.append(_Entry(noises[kind], color, label))

    kinds = [kind for kind in entries if entries[kind]]
    figure, axes = style.panels(len(kinds), 1, style.PAGE, 1 + 2.6 * len(kinds))
    is_crowded = len(compared) > len(style.CYCLE)
    for position, (kind, panel) in enumerate(zip(kinds, axes[:, 0], strict=True)):
        axis = _draw_panel(panel, entries[kind], kind, convention, is_crowded=is_crowded)
        title = f"{axis.title}; bins with no flag" if is_crowded else axis.title
        style.title(panel, position, title)
    style.shared_legend(figure, "outside lower center")
    return figure


def _legend_labels(names: Sequence[str]) -> list[str]:
    """A legend label for each of the spectra's `names`.

    Of a long list, only evenly spaced names and the last one appear in the legend.
    """
    step = math.ceil(len(names) / _MOST_NAMED)
    labels = []
    for number, name in enumerate(names):
        label = style.plain_text(textwrap.fill(name, style.LONGEST_LABEL))
        is_shown = number % step == 0 or number == len(names) - 1
        labels.append(label if is_shown else style.hidden_label(label))
    return labels


def _draw_panel(
    panel: Axes, entries: Sequence[_Entry], kind: str, convention: str, *, is_crowded: bool
) -> LevelAxis:
    """Draw all the compared spectra of one `kind` of noise, and return the panel's y axis.

    `entries` holds the spectra with their colours and labels, and `kind` is "amplitude" or
    "dephasing". `convention` names the form in which spectra are shown, such as "one-sided" or
    "dBc/Hz". If the plot `is_crowded`, each measured spectrum is a thin line with no error bars,
    and without the bins that are flagged as doubtful.
    """
    binned = [entry.noise for entry in entries if isinstance(entry.noise, Bins)]
    models = {
        position: entry.noise
        for position, entry in enumerate(entries)
        if isinstance(entry.noise, NoiseSpectrum)
    }
    if binned:
        highest = max(bins.edge[-1] for bins in binned)
        lowest = min(bins.frequency[0] / 1.5 for bins in binned)
        is_log = any(_needs_log_axis(bins) for bins in binned)
    else:
        highest = max(model.cutoff for model in models.values())
        lowest = highest / _MODEL_RANGE
        is_log = True
    hertz = style.frequency_axis(panel, highest, lowest if is_log else 0)

    edges = np.geomspace(lowest, highest, _MODEL_EDGES)
    centres = np.sqrt(edges[:-1] * edges[1:])
    model_levels = {position: model.band_average(edges) for position, model in models.items()}
    if is_crowded:
        bin_levels = [bins.psd[bins.flags == 0] for bins in binned]
    else:
        bin_levels = [levels_to_show(bins) for bins in binned]
    all_levels = np.concatenate([*bin_levels, *model_levels.values()])
    axis = LevelAxis.set_up(panel, kind, convention, all_levels, log=True)

    for position, (noise, color, label) in enumerate(entries):
        if isinstance(noise, NoiseSpectrum):
            levels = model_levels[position]
            y = np.where(levels > 0, axis.to_y(levels), np.nan)
            panel.plot(centres / hertz, y, color=color, label=label)
        elif is_crowded:
            note = ", all flagged" if noise.flags.all() else ""
            axis.draw_thin_line(noise, hertz, color, label + note)
        else:
            _draw_with_error_bars(axis, noise, hertz, color, label)
    return axis


def _needs_log_axis(bins: Bins) -> bool:
    """Whether a spectrum's bins start above zero, and span too much for a linear frequency axis."""
    return bool(bins.edge[0] > 0 and bins.edge[-1] > _WIDEST_LINEAR_RANGE * bins.edge[0])


def _draw_with_error_bars(
    axis: LevelAxis, bins: Bins, hertz: float, color: Any, label: str
) -> None:
    """Draw a spectrum's frequency bins with error bars, and the doubtful bins as crosses.

    A bin in which no noise was detected is drawn as an upper limit. `axis` is the panel's y axis.
    `hertz` is the unit of the frequency axis in Hz, such as 1e6 for MHz.
    """
    is_doubtful = bins.flags & ~BinFlag.UPPER_LIMIT.value != 0
    # A bin that is marked as unconstrained gets neither an error bar nor a limit.
    trusted = bins._replace(flags=np.where(is_doubtful, BinFlag.UNCONSTRAINED.value, 0))
    axis.draw_estimates(trusted, hertz, color, label, f"{label}, 95% upper limit")

    is_crossed = is_measured(bins) & (bins.flags > 0)
    if is_crossed.any():
        x = bins.frequency[is_crossed] / hertz
        y = axis.to_y(bins.psd[is_crossed])
        axis.panel.plot(x, y, "x", color=color, label=f"{label}, flagged")
