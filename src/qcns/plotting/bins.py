"""Draw a spectrum's frequency bins in one panel, with error bars and upper limits.

A bin whose value needs care, such as one that may be biased, has a flag and is shaded.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes

from qcns.arrays import Array
from qcns.datasets.bins import Bins, convention_for, in_convention
from qcns.datasets.flags import BinFlag
from qcns.plotting import style

SUSPECT_LABEL = "Probe out of range"

# The legend's label, the colour and the hatching of the shade behind the bins with each flag
_SHADES = {
    BinFlag.UNCONSTRAINED: ("Unconstrained", "grey", ""),
    BinFlag.SUSPECT_PROBE: (SUSPECT_LABEL, style.VERMILION, ""),
    BinFlag.LEAKAGE: ("Possible leakage", style.PURPLE, ".."),
    BinFlag.SYSTEMATIC: ("Possible bias from the qubit", style.ORANGE, "//"),
}
_CONVENTION_TITLES = {"dBc/Hz": "one sideband over the carrier", "Hz2/Hz": "one-sided"}

_WIDEST_LINEAR_RANGE = 30  # largest level over the median, past which the axis is logarithmic
_LOW_QUANTILE = 0.02  # of the levels, so that a few near zero do not stretch a logarithmic axis
_TINY_LEVEL = 1e-100  # stands for a level at or under zero, which has no logarithm
_DECIBELS_BELOW = 5  # the margins of an axis in dBc/Hz
_DECIBELS_ABOVE = 3


@dataclass(frozen=True)
class LevelAxis:
    """The y axis of a panel that shows the spectrum of the "amplitude" or the "dephasing" noise.

    The axis shows levels in a `convention`, such as "one-sided" or "dBc/Hz", divided by `unit`, the
    power of ten in the axis's label.
    """

    panel: Axes
    kind: str
    convention: str
    unit: float = 1.0

    @classmethod
    def set_up(cls, panel: Axes, kind: str, convention: str, levels: Array, *, log: bool) -> Self:
        """Label a panel's y axis, fit its range to the two-sided `levels`, and return the axis.

        `kind` is "amplitude" or "dephasing" noise. `convention` names the form in which spectra are
        shown, such as "one-sided" or "dBc/Hz". `log` asks for a logarithmic axis.
        """
        convention = convention_for(kind, convention)
        symbol, unit_name = _symbol_and_unit(kind, convention)
        levels = in_convention(levels[levels > 0], convention)
        unit = 1.0
        label = f"${symbol}$ ({unit_name})"
        if not len(levels):
            panel.set(yticks=[], ylim=(0, 1))
        elif convention == "dBc/Hz":
            lowest = np.quantile(levels, _LOW_QUANTILE)
            panel.set_ylim(lowest - _DECIBELS_BELOW, levels.max() + _DECIBELS_ABOVE)
        elif log:
            lowest = np.quantile(levels, _LOW_QUANTILE)
            panel.set(yscale="log", ylim=(lowest / 3, 2 * levels.max()))
        else:
            unit, label = style.psd_unit(levels, symbol, unit_name)
            panel.set_ylim(0, style.HEADROOM * levels.max() / unit)
        panel.set_ylabel(label)
        return cls(panel, kind, convention, unit)

    @property
    def title(self) -> str:
        """The panel's title, such as "Amplitude noise, two-sided"."""
        convention = _CONVENTION_TITLES.get(self.convention, self.convention)
        return f"{self.kind.capitalize()} noise, {convention}"

    def to_y(self, levels: Array) -> Array:
        """Convert a two-sided spectrum's `levels` to the convention and unit of this y axis.

        A level under zero is drawn like zero.
        """
        return in_convention(np.maximum(levels, _TINY_LEVEL), self.convention) / self.unit

    def draw_thin_line(self, bins: Bins, hertz: float, color: Any, label: str = "") -> None:
        """Draw a spectrum's frequency `bins` as a thin line, with a gap at each flagged bin.

        A flag marks a value that needs care, such as one that may be biased. `hertz` is the unit of
        the frequency axis in Hz, such as 1e6 for MHz.
        """
        y = np.where(bins.flags == 0, self.to_y(bins.psd), np.nan)
        self.panel.plot(bins.frequency / hertz, y, ".-", color=color, lw=0.7, ms=2, label=label)

    def draw_estimates(
        self, bins: Bins, hertz: float, color: str, label: str, limit_label: str
    ) -> None:
        """Draw each measured bin with its standard error, and each upper limit as a triangle.

        An upper limit stands for a frequency bin in which the noise was too weak to detect. `hertz`
        is the unit of the frequency axis in Hz, such as 1e6 for MHz. `label` and `limit_label` name
        the two kinds of marker in the legend.
        """
        centres = bins.frequency / hertz
        measured = is_measured(bins)
        if measured.any():
            psd = bins.psd[measured]
            stderr = bins.stderr[measured]
            y = self.to_y(psd)
            bars = np.abs(self.to_y(np.array([psd - stderr, psd + stderr])) - y)
            self.panel.errorbar(centres[measured], y, bars, color=color, label=label, **style.DOTS)
        is_limit = bins.is_limit
        if is_limit.any():
            y = self.to_y(bins.upper_limit[is_limit])
            self.panel.plot(centres[is_limit], y, "v", color=color, mfc="none", label=limit_label)


def _symbol_and_unit(kind: str, convention: str) -> tuple[str, str]:
    """The symbol of a noise's spectrum and the name of its unit, for an axis label.

    `kind` is "amplitude" or "dephasing" noise. `convention` names the form in which spectra are
    shown, such as "one-sided" or "dBc/Hz".
    """
    if convention == "Hz2/Hz":
        return r"S_\nu", "Hz$^2$/Hz"
    if convention == "dBc/Hz":  # which only the amplitude noise has
        return r"S_\Omega", "dBc/Hz"
    if kind == "amplitude":
        return r"S_\Omega", "Hz$^{-1}$"
    return "S_z", "rad$^2$/s"


def is_measured(bins: Bins) -> Array:
    """A mask of the frequency bins in which the spectrum has a value, not just an upper limit.

    Bins about which the data say nothing are False too.
    """
    is_constrained = bins.flags & BinFlag.UNCONSTRAINED == 0
    return is_constrained & ~bins.is_limit


def levels_to_show(bins: Bins) -> Array:
    """The values that a spectrum's y axis must reach: the error bars' tops and the upper limits."""
    bar_tops = bins.psd + np.nan_to_num(bins.stderr, posinf=0)
    return np.append(bar_tops[is_measured(bins)], bins.upper_limit[bins.is_limit])


def draw_bins(
    panel: Axes,
    bins: Bins,
    hertz: float,
    kind: str,
    convention: str = "two-sided",
    curve: Array | None = None,
    curve_label: str = "True",
) -> LevelAxis:
    """Draw a spectrum's frequency bins with their errors, and return the panel's y axis.

    Bins whose value needs care are shaded, with the reason in the legend. `hertz` is the unit of
    the frequency axis in Hz, such as 1e6 for MHz. `kind` is "amplitude" or "dephasing" noise.
    `convention` names the form in which spectra are shown, such as "one-sided" or "dBc/Hz". `curve`
    is a true or a modelled level for each bin, which is drawn as a dashed line with the label
    `curve_label`.
    """
    measured = is_measured(bins)
    levels = levels_to_show(bins)
    if curve is not None:
        # The curve sets the range only where there are data, unless there are none at all.
        curve_levels = curve[np.isfinite(bins.stderr)] if len(levels) else curve
        levels = np.append(levels, curve_levels)
    is_log = panel.get_xscale() == "log"
    if measured.any() and levels.max() > _WIDEST_LINEAR_RANGE * np.median(bins.psd[measured]):
        is_log = True
    axis = LevelAxis.set_up(panel, kind, convention, levels, log=is_log)

    if measured.any():
        _draw_total_error(axis, bins, hertz)
    elif not bins.is_limit.any():
        style.write_in_centre(panel, "The data constrain no bin.")
    axis.draw_estimates(bins, hertz, style.BLUE, "Estimate and standard error", "95% upper limit")
    if curve is not None and curve.any():
        y = np.where(curve > 0, axis.to_y(curve), np.nan)
        panel.plot(bins.frequency / hertz, y, **{**style.TRUTH, "label": curve_label})
    for flag, (label, color, hatch) in _SHADES.items():
        has_flag = bins.flags & flag > 0
        look = {"facecolor": (color, 0.15), "edgecolor": (color, 0.5), "hatch": hatch}
        style.shade_bins(panel, bins.edge / hertz, has_flag, label, **look)
    return axis


def _draw_total_error(axis: LevelAxis, bins: Bins, hertz: float) -> None:
    """Draw a pale band across each measured bin, for its standard and systematic error together.

    `axis` is the y axis of the panel that shows the spectrum's frequency `bins`. `hertz` is the
    unit of the frequency axis in Hz, such as 1e6 for MHz.
    """
    total_error = np.where(is_measured(bins), bins.total, np.nan)
    # Each bin gives two points, at its left and at its right edge.
    x = bins.edge.repeat(2)[1:-1] / hertz
    low = axis.to_y((bins.psd - total_error).repeat(2))
    high = axis.to_y((bins.psd + total_error).repeat(2))
    label = "With the systematic error"
    axis.panel.fill_between(x, low, high, label=label, color=style.BLUE, alpha=0.2, lw=0)
