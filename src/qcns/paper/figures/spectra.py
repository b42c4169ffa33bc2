"""Figures 5, 7 and 8: reconstructed spectra beside the true one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.datasets.flags import BinFlag
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.plotting import style

Spectra = Mapping[str, Sequence[SimulatedSpectrum]]  # by family, each in the same scenarios

_DOUBTFUL = BinFlag.UNCONSTRAINED | BinFlag.SUSPECT_PROBE | BinFlag.LEAKAGE | BinFlag.SYSTEMATIC


def draw_sweep(spectra: Spectra, of_total: int) -> Figure:
    """The paper's estimator in scenarios that differ in detuning, or in T2."""
    rows, columns = -(-len(spectra) // 2), min(2, len(spectra))
    width = style.PAGE if columns == 2 else 4.4
    figure, axes = style.panels(rows, columns, width, 0.5 + 2.3 * rows, sharey=True)
    everything = [spectrum for family in spectra.values() for spectrum in family]
    unit, label = style.psd_unit([spectrum.true_psd.max() for spectrum in everything])
    by_t2 = np.isfinite(everything[0].t2)
    for position, (family, sweep) in enumerate(spectra.items()):
        panel = axes.flat[position]
        for spectrum, color in zip(sweep, style.sweep_colors(len(sweep)), strict=True):
            value = spectrum.t2 * 1e6 if by_t2 else spectrum.detuning / 1e6
            psd = spectrum.psd[spectrum.row("linear")] / unit
            marker = "o" if len(psd) < 10 else ""
            panel.plot(
                spectrum.frequency / 1e6, psd, color=color, marker=marker, label=f"{value:g}"
            )
        _draw_truth(panel, sweep[0], unit, _truth_label(spectra))
        panel.set_xlabel(style.FREQUENCY_LABEL)
        style.title(panel, position, style.family_name(family))
    for panel in axes.flat[len(spectra) :]:
        panel.remove()
    for panel in axes[:, 0]:
        panel.set(ylabel=label, ylim=(0, None))
    heading = "$T_2$ (µs)" if by_t2 else r"$\Delta$ (rad/µs)"
    heading += f"\n{len(sweep)} of {of_total}" * (len(sweep) < of_total)
    figure.legend(handles=axes[0, 0].lines, loc="outside right center", title=heading)
    return figure


def draw_estimators(spectra: Spectra) -> Figure:
    """Both estimators with their error bands: a row for each scenario, a column for each family."""
    rows, columns = len(next(iter(spectra.values()))), len(spectra)
    width = style.PAGE if columns > 1 else 4.4
    figure, axes = style.panels(rows, columns, width, 0.7 + 1.9 * rows, sharex="col")
    unit, label = style.psd_unit([s.true_psd.max() for family in spectra.values() for s in family])
    for column, (family, cases) in enumerate(spectra.items()):
        for row, spectrum in enumerate(cases):
            panel = axes[row, column]
            _draw_both_estimators(panel, spectrum, unit)
            _draw_truth(panel, spectrum, unit, _truth_label(spectra))
            case = rf"$\Delta$ = {spectrum.detuning / 1e6:g} rad/µs"
            case = f"$T_2$ = {spectrum.t2 * 1e6:g} µs" if np.isfinite(spectrum.t2) else case
            separator = "\n" if columns > 2 else " "
            style.title(
                panel, row * columns + column, f"{style.family_name(family)},{separator}{case}"
            )
        axes[-1, column].set_xlabel(style.FREQUENCY_LABEL)
    for panel in axes[:, 0]:
        panel.set_ylabel(label)
    style.shared_legend(figure, "outside upper center")
    return figure


def _draw_both_estimators(panel: Axes, spectrum: SimulatedSpectrum, unit: float) -> None:
    frequency = spectrum.frequency / 1e6
    for name, color in style.ESTIMATOR_COLORS.items():
        psd, stderr = (v[spectrum.row(name)] / unit for v in (spectrum.psd, spectrum.psd_stderr))
        label = f"{style.ESTIMATOR_NAMES[name].capitalize()} estimator"
        panel.plot(frequency, psd, color=color, label=label, marker="o" if len(psd) < 10 else "")
        panel.fill_between(frequency, psd - stderr, psd + stderr, color=color, alpha=0.3, lw=0)
    # A few wild bins must not flatten the rest.
    highest = min(spectrum.psd.max(), 1.5 * np.percentile(spectrum.psd, 95))
    panel.set_ylim(0, 1.1 * max(spectrum.true_psd.max(), highest) / unit or 1)
    flagged = (spectrum.bin_flags[:2] & _DOUBTFUL).sum(axis=0) > 0
    style.shade_bins(panel, spectrum.edge / 1e6, flagged, "Flagged bins", facecolor="#EBEBEB")


def _truth_label(spectra: Spectra) -> str:
    """The legend's name for the true spectrum. One of zero hides on the axis, so it says so."""
    has_noise = any(cases[0].true_psd.any() for cases in spectra.values())
    return "True" if has_noise else "True (zero)"


def _draw_truth(panel: Axes, spectrum: SimulatedSpectrum, unit: float, label: str) -> None:
    marker = "_" if len(spectrum.frequency) < 10 else ""
    look: dict[str, Any] = style.TRUTH | {"label": label}
    panel.plot(spectrum.frequency / 1e6, spectrum.true_psd / unit, marker=marker, **look)
    panel.set_xlim(0, 1.01 * spectrum.edge[-1] / 1e6)
