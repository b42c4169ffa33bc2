"""Plots of decay curves, alone and beside the spectrum that they give."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.fit import Fit
from qcns.datasets.flags import with_prefix
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.spectrum import Spectrum
from qcns.noise.spectrum import NoiseSpectrum
from qcns.plotting import style
from qcns.plotting.bins import draw_bins

_MOST_NAMED = 12  # curves in the legend
_MOST_BARS = 1000  # points, past which error bars would only hide the curves

Groups = list[tuple[Array, dict[str, Any]]]  # the rows of each curve, and how to draw them


def draw_curves(spectrum: Spectrum, convention: str) -> Figure:
    """Every curve with its fit and its residuals, each one's decay time, and the spectrum."""
    if spectrum.curve is None:  # format version 3
        numbers, curve = np.unique(spectrum.pulses, return_inverse=True)
        groups = _groups(curve, spectrum.duration, [f"{n} pulses" for n in numbers])
    else:
        groups = _groups(
            spectrum.probe_curve - spectrum.curve[0], spectrum.duration, _labels(spectrum)
        )
    height = 4 + 0.16 * max(min(len(groups), _MOST_NAMED) - 4, 0)
    figure, axes = style.panels(2, 2, style.PAGE + 0.6, height, height_ratios=[3, 1], sharex="col")
    (top, _), (bottom, _) = axes
    for panel in axes[:, 1]:
        panel.remove()
    right, stderr = figure.add_subplot(top.get_gridspec()[:, 1]), spectrum.coherence_stderr
    time = spectrum.duration / _duration_axis(bottom, spectrum.duration)
    _draw_coherence(top, groups, time, spectrum.coherence, stderr, spectrum.model_coherence)
    bottom.axhspan(-1, 1, color=style.GREY, linewidth=0)
    residual = (
        np.where(np.isfinite(stderr), spectrum.coherence - spectrum.model_coherence, np.nan)
        / stderr
    )
    for rows, look in groups:
        bottom.plot(time[rows], residual[rows], ".", color=look["color"], markersize=2)
    bottom.set_ylabel("Residual\n(errors)")

    hertz = style.frequency_axis(right, spectrum.edge[-1], spectrum.edge[0])
    truth = getattr(spectrum, "true_dephasing_psd", None)
    axis = draw_bins(right, Bins.dephasing(spectrum), hertz, "dephasing", convention, truth)
    heading, t1 = "Curves and their fit", spectrum.qubit_t1
    if isinstance(spectrum, Fit):
        model = NoiseSpectrum.from_settings(spectrum.noises()["dephasing_noise"])
        edges = np.geomspace(spectrum.edge[0], spectrum.edge[-1], 3000)
        levels, heading = axis(model.band_average(edges)), style.fit_quality(spectrum)
        right.plot(edges[1:] / hertz, levels, color="black", linewidth=0.8, label="Model")
        if right.get_yscale() == "log":
            right.set_ylim(top=max(right.get_ylim()[1], 2 * levels.max()))
    if np.isfinite(t1):
        heading += f"; $T_1$ = {with_prefix(t1, 's', spectrum.qubit_t1_stderr)}"
    style.title(top, 0, heading)
    style.title(right, 1, axis.title)
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower left")
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower right")
    return figure


def draw_sequences(sequences: Sequences) -> Figure:
    """Simulated curves or, for sequences alone, the frequency that each one probes."""
    figure, axes = style.panels(1, 1, 5.5, 3.4)
    curve, names, panel = np.zeros(len(sequences.probe), int), list[str](), axes[0, 0]
    for number, (_, pulses, rows) in enumerate(sequences.patterns()):
        curve[rows], names = number, [*names, f"{sequences.names()[rows][0]} n={pulses}"]
    groups = _groups(curve, sequences.duration, names)
    time = sequences.duration / _duration_axis(panel, sequences.duration)
    if isinstance(sequences, Curves):
        _draw_coherence(panel, groups, time, sequences.coherence, sequences.stderr, None)
    else:
        for rows, look in groups:
            panel.plot(time[rows], sequences.peaks()[rows], "o", **look)
        panel.set(yscale="log", ylabel="Main peak of the filter (Hz)")
    figure.legend(loc="outside right center", title="Sequence")
    return figure


def _labels(spectrum: Spectrum) -> list[str]:
    labels = []
    for n, name in enumerate(spectrum.curve_names()):
        labels.append(f"{name}: {spectrum.decay_text(n)}")
        if np.isfinite(hertz := spectrum.fringe_frequency[n]):
            labels[-1] += (
                f", fringes at {with_prefix(hertz, 'Hz', spectrum.fringe_frequency_stderr[n])}"
            )
    return labels


def _draw_coherence(
    panel: Axes, groups: Groups, time: Array, coherence: Array, stderr: Array, model: Array | None
) -> None:
    for rows, look in groups:
        used, unused = rows[np.isfinite(stderr[rows])], rows[~np.isfinite(stderr[rows])]
        bars = stderr[used] if len(time) <= _MOST_BARS else None
        panel.errorbar(time[used], coherence[used], bars, **look, **style.DOTS)
        panel.plot(time[unused], coherence[unused], "x", color=look["color"])
        if model is not None:
            color = look["color"] if len(time) <= _MOST_BARS else "black"
            panel.plot(time[used], model[used], color=color, linewidth=0.7, zorder=3)
    panel.set_ylabel("Coherence")


def _duration_axis(panel: Axes, duration: Array) -> float:
    """Label the x axis, and return its unit in s. It is logarithmic if the points crowd near 0."""
    second, unit = style.unit_for(float(np.median(duration)), "s")
    is_crowded = np.quantile(duration, 0.25) < duration.max() / 15
    panel.set(xlabel=f"Duration $T$ ({unit})", xscale="log" if is_crowded else "linear")
    return second


def _groups(curve: Array, duration: Array, names: list[str]) -> Groups:
    order, step = np.argsort(duration), -(-len(names) // _MOST_NAMED)
    return [
        (order[curve[order] == n], {"color": color, "label": "_" * bool(n % step) + name})
        for n, (name, color) in enumerate(zip(names, style.colors_for(len(names)), strict=True))
    ]
