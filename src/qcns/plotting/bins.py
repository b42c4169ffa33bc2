"""One binned spectrum in one panel, with its errors, upper limits and flags."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qcns.arrays import Array
from qcns.datasets.bins import Bins, convention_for, in_convention
from qcns.datasets.flags import BinFlag
from qcns.plotting import style

SUSPECT_LABEL = "Probe out of range"

_SHADES = {
    BinFlag.UNCONSTRAINED: ("Unconstrained", "grey", ""),
    BinFlag.SUSPECT_PROBE: (SUSPECT_LABEL, style.VERMILION, ""),
    BinFlag.LEAKAGE: ("Possible leakage", style.PURPLE, ".."),
    BinFlag.SYSTEMATIC: ("Possible bias from the qubit", style.ORANGE, "//"),
}
_SYMBOLS = {"amplitude": (r"S_\Omega", "Hz$^{-1}$"), "dephasing": ("S_z", "rad$^2$/s")}
_SYMBOLS["Hz2/Hz"] = (r"S_\nu", "Hz$^2$/Hz")
_STEEP = 30  # the ratio of levels past which the axis is logarithmic


@dataclass(frozen=True)
class LevelAxis:
    """The y axis of a `kind` of noise, "amplitude" or "dephasing", which has no level in dBc."""

    panel: Axes
    kind: str
    convention: str
    unit: float = 1.0

    @classmethod
    def fitted(
        cls, panel: Axes, kind: str, convention: str, levels: Array, *, log: bool
    ) -> "LevelAxis":
        """Label the panel's axis, and set its range to hold these two-sided levels."""
        convention = convention_for(kind, convention)
        symbol, name = _SYMBOLS[convention if convention == "Hz2/Hz" else kind]
        levels = in_convention(levels[levels > 0], convention)
        unit, label = 1.0, f"${symbol}$ ({'dBc/Hz' if convention == 'dBc/Hz' else name})"
        if not len(levels):
            panel.set(yticks=[], ylim=(0, 1))
        elif convention == "dBc/Hz":
            panel.set_ylim(np.quantile(levels, 0.02) - 5, levels.max() + 3)
        elif log:
            panel.set(yscale="log", ylim=(np.quantile(levels, 0.02) / 3, 2 * levels.max()))
        else:
            unit, label = style.psd_unit(levels, symbol, name)
            panel.set_ylim(0, 1.15 * levels.max() / unit)
        panel.set_ylabel(label)
        return cls(panel, kind, convention, unit)

    @property
    def title(self) -> str:
        words = {"dBc/Hz": "one sideband over the carrier", "Hz2/Hz": "one-sided"}
        sides = words.get(self.convention, self.convention)
        return f"{self.kind.capitalize()} noise, {sides}"

    def __call__(self, levels: Array) -> Array:
        """Two-sided levels as the axis shows them. What is at or under zero falls off its foot."""
        return in_convention(np.maximum(levels, 1e-100), self.convention) / self.unit

    def trace(self, bins: Bins, hertz: float, color: Any, label: str = "") -> None:
        """The bins with no flag as a thin line, which stays legible among many."""
        levels = np.where(bins.flags == 0, self(bins.psd), np.nan)
        self.panel.plot(
            bins.frequency / hertz, levels, ".-", color=color, lw=0.7, ms=2, label=label
        )

    def points(self, bins: Bins, hertz: float, color: str, label: str, limit_label: str) -> None:
        """The estimates with their standard errors, and the upper limits."""
        shown, centres = is_measured(bins), bins.frequency / hertz
        psd, stderr = bins.psd[shown], bins.stderr[shown]
        if shown.any():
            bars = np.abs(self(np.array([psd - stderr, psd + stderr])) - self(psd))
            self.panel.errorbar(
                centres[shown], self(psd), bars, color=color, label=label, **style.DOTS
            )
        if (limited := bins.is_limit).any():
            limits = self(bins.upper_limit[limited])
            self.panel.plot(
                centres[limited], limits, "v", color=color, mfc="none", label=limit_label
            )


def is_measured(bins: Bins) -> Array:
    return (bins.flags & BinFlag.UNCONSTRAINED == 0) & ~bins.is_limit


def levels_of(bins: Bins) -> Array:
    """What an axis must hold of these bins."""
    stderr, shown = np.nan_to_num(bins.stderr, posinf=0), is_measured(bins)
    return np.append((bins.psd + stderr)[shown], bins.upper_limit[bins.is_limit])


def draw_bins(
    panel: Axes,
    bins: Bins,
    hertz: float,
    kind: str,
    convention: str = "two-sided",
    curve: Array | None = None,
    name: str = "True",
) -> LevelAxis:
    """Draw a spectrum's bins, with their errors and flags.

    `hertz` is the unit of the frequency axis, and `curve` is a level for each bin to compare.
    """
    shown, levels = is_measured(bins), levels_of(bins)
    if curve is not None:
        levels = np.append(levels, curve[np.isfinite(bins.stderr) | (not len(levels))])
    is_steep = shown.any() and levels.max() > _STEEP * np.median(bins.psd[shown])
    axis = LevelAxis.fitted(
        panel, kind, convention, levels, log=is_steep or panel.get_xscale() == "log"
    )
    if shown.any():
        total = np.where(shown, bins.total, np.nan)
        low, high = (axis(x.repeat(2)) for x in (bins.psd - total, bins.psd + total))
        look: dict[str, Any] = {"color": style.BLUE, "alpha": 0.2, "lw": 0}
        panel.fill_between(
            bins.edge.repeat(2)[1:-1] / hertz, low, high, label="With the systematic error", **look
        )
    elif not bins.is_limit.any():
        panel.text(0.5, 0.5, "The data constrain no bin.", ha="center", transform=panel.transAxes)
    axis.points(bins, hertz, style.BLUE, "Estimate and standard error", "95% upper limit")
    if curve is not None and curve.any():
        line = np.where(curve > 0, axis(curve), np.nan)
        panel.plot(bins.frequency / hertz, line, **{**style.TRUTH, "label": name})
    for flag, (meaning, color, hatch) in _SHADES.items():
        shade = {"facecolor": (color, 0.15), "edgecolor": (color, 0.5), "hatch": hatch}
        style.shade_bins(panel, bins.edge / hertz, bins.flags & flag > 0, meaning, **shade)
    return axis
