"""Plots of decay curves, alone and beside the spectrum that they give."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.fit import Fit
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.spectrum import Spectrum
from qcns.noise.spectrum import NoiseSpectrum
from qcns.plotting import style
from qcns.plotting.bins import draw_bins

_MOST_NAMED = 12  # curves in the legend


def draw_curves(spectrum: Spectrum, convention: str) -> Figure:
    """The curves with the fit through them, and the spectrum."""
    figure, axes = style.panels(1, 2, style.PAGE, 3.7)
    left, right = axes[0]
    _draw_coherence(left, spectrum, spectrum.coherence_stderr, spectrum.model_coherence)
    hertz = style.frequency_axis(right, spectrum.edge[-1], spectrum.edge[0])
    truth = getattr(spectrum, "true_dephasing_psd", None)
    axis = draw_bins(right, Bins.dephasing(spectrum), hertz, "dephasing", convention, truth)
    quality = "the fit through them"
    if isinstance(spectrum, Fit):
        model = NoiseSpectrum.from_settings(spectrum.noises()["dephasing_noise"])
        edges = np.geomspace(spectrum.edge[0], spectrum.edge[-1], 3000)
        levels, quality = axis(model.band_average(edges)), style.fit_quality(spectrum)
        right.plot(edges[1:] / hertz, levels, color="black", linewidth=0.8, label="Model")
        if right.get_yscale() == "log":
            right.set_ylim(top=max(right.get_ylim()[1], 2 * levels.max()))
    style.title(left, 0, f"Curves, with {quality}")
    style.title(right, 1, axis.title)
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower right", ncols=2)
    return figure


def draw_sequences(sequences: Sequences) -> Figure:
    """Simulated curves or, for sequences alone, the frequency that each one probes."""
    figure, axes = style.panels(1, 1, 5, 3.4)
    if isinstance(sequences, Curves):
        _draw_coherence(axes[0, 0], sequences, sequences.stderr, None)
        return figure
    second = _duration_axis(axes[0, 0], sequences.duration)
    peaks = np.maximum(sequences.pulses, 1) / (2 * sequences.duration)
    for rows, look in _by_pulses(sequences):
        axes[0, 0].plot(sequences.duration[rows] / second, peaks[rows], "o", **look)
    axes[0, 0].set(yscale="log", ylabel="Main peak of the filter (Hz)")
    figure.legend(loc="outside right center", title="π pulses")
    return figure


def _draw_coherence(
    panel: Axes, data: Spectrum | Curves, stderr: Array, model: Array | None
) -> None:
    time, is_used = data.duration / _duration_axis(panel, data.duration), np.isfinite(stderr)
    for rows, look in _by_pulses(data):
        used, unused = rows[is_used[rows]], rows[~is_used[rows]]
        panel.errorbar(time[used], data.coherence[used], stderr[used], **look, **style.DOTS)
        panel.plot(time[unused], data.coherence[unused], "x", color=look["color"])
        if model is not None:
            panel.plot(time[used], model[used], color=look["color"], linewidth=0.7)
    panel.set_ylabel("Coherence")
    if figure := panel.get_figure():
        handles, labels = panel.get_legend_handles_labels()
        figure.legend(
            handles, labels, loc="outside lower left", title="π pulses", ncols=4, columnspacing=0.8
        )


def _duration_axis(panel: Axes, duration: Array) -> float:
    second, unit = style.unit_for(float(np.median(duration)), "s")
    scale = "log" if duration.max() > 20 * duration.min() else "linear"
    panel.set(xlabel=f"Duration $T$ ({unit})", xscale=scale)
    return second


def _by_pulses(data: Spectrum | Sequences) -> list[tuple[Array, dict[str, Any]]]:
    """The rows of each curve by rising duration, and how to draw them."""
    numbers, order = np.unique(data.pulses), np.argsort(data.duration)
    step = -(-len(numbers) // _MOST_NAMED)
    return [
        (order[data.pulses[order] == n], {"color": color, "label": f"{'_' * bool(at % step)}{n:g}"})
        for at, (n, color) in enumerate(zip(numbers, style.sweep_colors(len(numbers)), strict=True))
    ]
