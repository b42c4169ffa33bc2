"""Plots of a gate's error: its causes as bars, and each noise against frequency."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.budget import GATE_CAUSES, Budget
from qcns.datasets.fit import GateError
from qcns.plotting import style

_COLORS = dict(
    zip(
        GATE_CAUSES,
        (
            "#555555",
            style.BLUE,
            "#56B4E9",
            style.VERMILION,
            style.ORANGE,
            style.GREEN,
            style.PURPLE,
        ),
        strict=True,
    )
)
_MOST_GATES = 20
_DECADES = 4  # under the largest cause that the bars' axis shows


def draw_budget(budget: Budget) -> Figure:
    """The causes of the only gate or of the best one, below a ranking if there are several."""
    order = np.argsort(budget.error, kind="stable")[:_MOST_GATES]
    ranked = (0.9 + 0.3 * len(order)) * (len(order) > 1)
    figure, axes = style.panels(2, 2, style.PAGE, 2.7 + ranked, height_ratios=[ranked or 1e-3, 2.7])
    for panel in axes[0]:
        panel.remove()
    if ranked:
        _draw_ranking(figure.add_subplot(axes[1, 0].get_gridspec()[0, :]), budget, order)
    _draw_causes(axes[1, 0], budget, order[0])
    _draw_by_frequency(axes[1, 1], budget, order[0])
    name = style.plain_text(str(budget.gate[order[0]]))
    style.title(axes[1, 0], int(ranked > 0), f"{name}: {budget.error[order[0]]:.2g} in all")
    style.title(axes[1, 1], 1 + int(ranked > 0), "Noise, by frequency")
    return figure


def _draw_ranking(panel: Axes, budget: Budget, order: Array) -> None:
    places, errors = np.arange(len(order)), budget.error[order]
    largest = budget.cause[np.nan_to_num(budget.contribution[order]).argmax(axis=1)]
    for cause in dict.fromkeys(largest):
        rows, label = largest == cause, f"Most from {GATE_CAUSES[cause].description}"
        bars = np.nan_to_num(budget.error_stderr[order][rows], posinf=0)
        panel.barh(places[rows], errors[rows], xerr=bars, color=_COLORS[cause], label=label)
    panel.set_yticks(places, [style.plain_text(str(name)) for name in budget.gate[order]])
    panel.set(xlabel="Average gate infidelity", ylim=(len(order) - 0.4, -0.6))
    if errors.min() > 0:
        panel.set(xscale="log", xlim=(errors.min() / 5, errors.max() * 5))
    panel.legend(loc="upper right")
    style.title(panel, 0, "Gates, from the best")


def _draw_causes(panel: Axes, budget: Budget, row: int) -> None:
    parts, whole = budget.contribution[row], np.nan_to_num(budget.extrapolation[row], posinf=0)
    order = np.argsort(-np.nan_to_num(parts, nan=-1), kind="stable")
    top = max(budget.error[row], whole.max()) or 1e-3
    low = max(top / 10**_DECADES, parts[parts > 0].min(initial=top) / 5)
    for place, column in enumerate(order):
        color, stderr = _COLORS[budget.cause[column]], budget.contribution_stderr[row, column]
        if not parts[column] > low:
            words = "not measured" if np.isnan(parts[column]) else f"{parts[column]:.1g}"
            if stderr > parts[column]:
                words = f"under {parts[column] + 2 * stderr:.1g}"
            panel.text(1.2 * low, place, words, va="center", fontsize=8, color="#555555")
        if whole[column] > 1.1 * parts[column]:
            panel.barh(
                place,
                whole[column],
                fc="none",
                ec=color,
                hatch="////",
                lw=0.5,
                label="Extrapolated",
            )
        if parts[column] > low:
            # The extrapolation has a bar of its own, so the whisker shows the rest of the error.
            rest = np.sqrt(max(stderr**2 - max(whole[column] - parts[column], 0) ** 2, 0))
            rest = rest if np.isfinite(rest) else 0
            panel.barh(place, parts[column], xerr=rest, color=color, error_kw={"lw": 0.7})
    names = [GATE_CAUSES[budget.cause[column]].description.capitalize() for column in order]
    panel.set_yticks(range(len(order)), names)
    panel.set(xscale="log", xlim=(low, 2.5 * top), ylim=(len(order) - 0.4, -0.6))
    panel.set_xlabel("Average gate infidelity")
    if handles := panel.get_legend_handles_labels()[0]:
        panel.legend(handles=handles[:1], loc="lower right")


def _draw_by_frequency(panel: Axes, budget: Budget, row: int) -> None:
    hertz, shares = (
        style.frequency_axis(panel, *budget.frequency[[-1, 0]]),
        budget.error_per_decade[row],
    )
    for noise, share in zip(budget.noise, shares, strict=True):
        if share.any():
            color = _COLORS["amplitude_noise" if noise == "amplitude" else "dephasing"]
            shown = np.where(share > 0, share, np.nan)
            panel.step(
                budget.frequency / hertz, shown, where="mid", color=color, label=noise.capitalize()
            )
    if shares.any():
        panel.set(
            yscale="log",
            ylim=(max(shares.max() / 1e5, shares[shares > 0].min() / 2), 3 * shares.max()),
        )
        panel.legend()
    else:
        panel.text(0.5, 0.5, "No spectrum was given.", ha="center", transform=panel.transAxes)
    panel.set_ylabel("Infidelity per decade")


def draw_gate_error(error: GateError) -> Figure:
    figure, axes = style.panels(1, 1, 5, 2)
    panel = axes[0, 0]
    names = [
        f"{noise.capitalize()}\n{1 - share:.0%} of the filter measured"
        for noise, share in zip(error.noise, error.outside_share, strict=True)
    ]
    panel.barh(names, error.contribution, color=style.BLUE)
    total = np.hypot(error.infidelity_stderr, error.infidelity_systematic)
    panel.barh("Total", error.infidelity, xerr=total, color=style.GREY)
    panel.ticklabel_format(axis="x", scilimits=(0, 0), useMathText=True)
    panel.set_xlabel("Entanglement infidelity")
    panel.invert_yaxis()
    return figure
