"""The plot of one measured or fitted noise spectrum, above the data of each probe waveform."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.fit import Fit
from qcns.datasets.flags import ProbeFlag, flag_names
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.spectrum_warnings import largest_cause
from qcns.plotting import style
from qcns.plotting.bins import draw_bins
from qcns.plotting.curves import draw_curves

# The marker and the colour of the probes with each flag
_FLAG_MARKERS = {
    ProbeFlag.MISSING: ("x", "grey"),
    ProbeFlag.SATURATED: ("^", style.VERMILION),
    ProbeFlag.DEPHASED: ("s", style.PURPLE),
    ProbeFlag.NET_ROTATION: ("D", style.GREEN),
    ProbeFlag.INCOMPLETE_AXES: ("+", style.ORANGE),
    ProbeFlag.INCONSISTENT: ("*", style.BLUE),
}
_FIRST_FLAG_HEIGHT = 0.06  # of the lowest row of markers, as a share of the panel's height
_FLAG_SPACING = 0.08  # between two rows of markers, likewise
_ROOM_PER_FLAG = 0.14  # by which each row of markers extends the y axis, as a share of its range
_HEADING_WIDTH = 135  # characters in a line


def draw_spectrum(spectrum: Spectrum, convention: str = "two-sided") -> Figure:
    """Plot the best estimate of each noise spectrum that was measured, with a fit's model.

    A panel below shows how much amplitude noise each probe waveform felt or, for a fit, each
    probe's residual. A spectrum from decay curves is drawn beside those curves instead.
    `convention` names the form in which spectra are shown, such as "one-sided" or "dBc/Hz".
    """
    if spectrum.points is not None:
        return draw_curves(spectrum, spectrum.points, convention)
    bins_by_noise = Bins.of(spectrum)
    heights = [2] * len(bins_by_noise)
    if spectrum.has_amplitude or isinstance(spectrum, Fit):
        heights.append(1)  # for the panel of the probes
    figure, axes = style.panels(
        len(heights), 1, style.PAGE, 1.3 + 1.2 * sum(heights), sharex=True, height_ratios=heights
    )
    panels = axes[:, 0]
    hertz = style.frequency_axis(panels[-1], spectrum.edge[-1])

    for position, (kind, bins) in enumerate(bins_by_noise.items()):
        curve, curve_label = _model_or_truth(spectrum, kind)
        axis = draw_bins(panels[position], bins, hertz, kind, convention, curve, curve_label)
        title = axis.title
        if kind == "amplitude":
            title += f", by the {style.ESTIMATOR_NAMES[spectrum.estimator[-1]]} estimator"
        style.title(panels[position], position, title)

    if isinstance(spectrum, Fit):
        _draw_residuals(panels[-1], spectrum, hertz)
        style.title(panels[-1], len(bins_by_noise), f"Probes: {style.fit_quality(spectrum)}")
    elif spectrum.has_amplitude:
        _draw_overlaps(panels[-1], spectrum, hertz)
        style.title(panels[-1], len(bins_by_noise), "Probes")
        if cause := largest_cause(spectrum):
            figure.suptitle(textwrap.fill(cause, _HEADING_WIDTH), fontsize=8, x=0.01, ha="left")
    style.shared_legend(figure, "outside lower center")
    return figure


def _model_or_truth(spectrum: Spectrum, kind: str) -> tuple[Array | None, str]:
    """A fit's model or a simulation's true level in each bin of one noise, and its legend label.

    `kind` is "amplitude" or "dephasing". The levels are None for a plain measured spectrum.
    """
    if isinstance(spectrum, Fit):
        model = spectrum.model_psd if kind == "amplitude" else spectrum.model_dephasing_psd
        return model, "Model, averaged over each bin"
    if isinstance(spectrum, SimulatedSpectrum):
        truth = spectrum.true_psd if kind == "amplitude" else spectrum.true_dephasing_psd
        return truth, "True"
    return None, ""


def _draw_residuals(panel: Axes, fit: Fit, hertz: float) -> None:
    """Draw each probe's residual from a fitted noise model, over a band of ±1 standard error.

    A probe is a drive waveform, and is drawn at the frequency that it measures. `hertz` is the unit
    of the frequency axis in Hz, such as 1e6 for MHz.
    """
    panel.axhspan(-1, 1, color=style.GREY, linewidth=0)
    panel.plot(fit.modulation_frequency / hertz, fit.residual, "o", color="black", markersize=2)
    panel.set_ylabel("Residual (errors)")


def _draw_overlaps(panel: Axes, spectrum: Spectrum, hertz: float) -> None:
    """Draw how much amplitude noise each probe waveform felt, against the probe's frequency.

    That is the overlap I_Ω: the integral of the noise spectrum times the probe's filter function.
    Markers below the data show the probes whose value needs care, and why. `hertz` is the unit of
    the frequency axis in Hz, such as 1e6 for MHz.
    """
    frequency = spectrum.modulation_frequency / hertz
    bars = np.nan_to_num(spectrum.overlap_stderr[-1], posinf=0)
    panel.errorbar(frequency, spectrum.overlap[-1], bars, color="black", **style.DOTS)

    # The markers lie in rows under the data, as some flagged probes have no overlap to mark.
    flags = spectrum.probe_flags[-1]
    present_flags = [flag for flag in _FLAG_MARKERS if (flags & flag).any()]
    for row, flag in enumerate(present_flags):
        marker, color = _FLAG_MARKERS[flag]
        label = "Probe: " + flag_names(flag).replace("_", " ")
        x = frequency[flags & flag > 0]
        y = np.full(len(x), _FIRST_FLAG_HEIGHT + _FLAG_SPACING * row)
        panel.plot(x, y, marker, color=color, label=label, transform=panel.get_xaxis_transform())

    panel.ticklabel_format(axis="y", scilimits=(-3, 3), useMathText=True)
    low, high = panel.get_ylim()
    low = min(low, 0)
    room_for_flags = _ROOM_PER_FLAG * len(present_flags) * (high - low)
    panel.set(ylabel=r"Overlap $I_\Omega$", ylim=(low - room_for_flags, max(1.1 * high, 0)))
