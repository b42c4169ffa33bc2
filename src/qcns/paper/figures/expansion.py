"""Figure 6: how detuning biases a probe pulse's measurement of amplitude noise, term by term."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.paper.figures.marks import NOTE
from qcns.paper.linear import has_closed_form
from qcns.paper.terms import Expansion
from qcns.plotting import style
from qcns.qubit.conventions import Conventions

_ONE_COLUMN = 4.4  # inches: the width of the figure for a single family
_MOST_MARKERS = 30  # on a curve: one with more points is drawn as a plain line
_WIDEST_RANGE = 1e16  # of a logarithmic axis; what lies lower is rounding error


def draw_expansion(expansions: Mapping[str, Expansion], frequency: float) -> Figure:
    """Draw figure 6: a probe pulse's signal of amplitude noise, and its biases, against detuning.

    `expansions` has the data of each kind of pulse. Each kind gets a column, for its pulse nearest
    to `frequency` in Hz. As in the paper, the first row has the signal, and the second the terms of
    its perturbation series. The third compares the simulation with the paper's series, and with
    that series plus a term that it lacks.
    """
    # The DPSS comes first, as in the paper.
    families = sorted(expansions, key=lambda family: family != "dpss")
    columns = len(families)
    width = style.PAGE if columns > 1 else _ONE_COLUMN
    figure, axes = style.panels(3, columns, width, 6.8, sharex=True)
    for first, *others in axes[:2]:  # the losses of the last row differ too much to share an axis
        for other in others:
            other.sharey(first)
            other.tick_params(labelleft=False)
    # Without amplitude noise, I_Ω hides on the axis, and a log scale cannot show its terms.
    has_noise = any(terms.amplitude_overlap.any() for terms in expansions.values())
    label_suffix = "" if has_noise else " = 0"
    separator = "\n" if columns > 2 else " "
    for column, family in enumerate(families):
        terms = expansions[family]
        probe = terms.nearest(frequency)
        top, middle, bottom = axes[:, column]
        _draw_estimate(top, terms, probe, label_suffix)
        _draw_terms(middle, terms, probe, label_suffix)
        _draw_loss(bottom, terms, probe)
        name = style.family_name(family)
        megahertz = terms.modulation_frequency[probe] / 1e6
        style.title(top, column, f"{name},{separator}{megahertz:.3g} MHz")
        style.title(middle, columns + column, name)
        style.title(bottom, 2 * columns + column, name)
        bottom.set_xlabel(_detuning_label(terms))

    top, middle, bottom = axes[:, 0]
    top.set(ylabel="Overlap and its estimate", ylim=(0, 1.05 * top.get_ylim()[1]))
    middle.set_ylabel("Size of the term")
    bottom.set_ylabel(r"Loss of $\mathcal{P}$, over $\Delta^2$ (µs$^2$)")
    _make_logarithmic(axes[1])
    _add_legend(axes[0], 0)
    _add_legend(axes[1], 0)
    _add_legend(axes[2], -1)
    return figure


def _detuning_label(terms: Expansion) -> str:
    """The label of a plot's detuning axis, for the simulated data in `terms`.

    If their config's `conventions` multiply the detuning by a factor, the label states it.
    """
    scale = Conventions.from_settings(terms.settings).felt_detuning(1)
    if scale == 1:
        return style.DETUNING_LABEL
    return f"{style.DETUNING_LABEL}\nThe qubit feels {scale:.3g} times this."


def _marker(terms: Expansion, shape: str) -> str:
    """The Matplotlib marker `shape`, or "" if `terms` has too many detunings to mark each one."""
    return shape if len(terms.detuning) <= _MOST_MARKERS else ""


def _draw_estimate(axes: Axes, terms: Expansion, probe: int, label_suffix: str) -> None:
    """Plot a probe pulse's simulated signal against the detuning, with a line at its ideal value.

    `probe` is the pulse's index in the data `terms`. `label_suffix` ends the ideal value's label.
    """
    detuning = terms.detuning / 1e6
    value = terms.simulated[:, probe]
    stderr = terms.simulated_stderr[:, probe]
    truth: dict[str, Any] = style.TRUTH | {"label": rf"$I_\Omega${label_suffix}"}
    axes.axhline(terms.amplitude_overlap[probe], **truth)
    label = r"Simulated $\mathcal{P}$"
    axes.plot(detuning, value, color=style.BLUE, marker=_marker(terms, "o"), label=label)
    axes.fill_between(detuning, value - stderr, value + stderr, color=style.BLUE, alpha=0.3, lw=0)


def _draw_terms(axes: Axes, terms: Expansion, probe: int, label_suffix: str) -> None:
    """Plot the three terms of the paper's series that bias a probe's signal, against detuning.

    One comes from the amplitude noise, one from the detuning, and one from both. `probe` is the
    pulse's index in the data `terms`. `label_suffix` ends the labels of the two that need noise.
    """
    detuning = terms.detuning / 1e6
    for term, label, color, shape in (
        (terms.amplitude_term[probe], rf"$I_\Omega^2${label_suffix}", style.ORANGE, "s"),
        (terms.cross_term[:, probe], rf"$I_\Omega I_Z/3${label_suffix}", style.GREEN, "^"),
        (terms.second_order[:, probe], r"$\langle a_1^{(2)\,2}\rangle$", style.PURPLE, "D"),
    ):
        values = np.broadcast_to(term, detuning.shape)
        axes.plot(detuning, values, color=color, marker=_marker(terms, shape), label=label)


def _draw_loss(axes: Axes, terms: Expansion, probe: int) -> None:
    """Plot how much the detuning Δ lowers a probe pulse's signal, by simulation and by theory.

    `probe` is the pulse's index in the data `terms`. The theory is the paper's perturbation series,
    without and with a term that it lacks. The loss is divided by Δ², so that its leading terms give
    horizontal lines.
    """
    shown = terms.detuning != 0
    detuning = terms.detuning[shown] / 1e6

    def over_detuning_squared(loss: Array) -> Array:
        return np.asarray(loss[shown, probe] / detuning**2)

    paper_loss = terms.cross_term - terms.second_order
    marker = "_" if len(detuning) == 1 else ""  # a line through one point would be invisible
    look: dict[str, Any] = {"marker": marker, "markersize": 12}
    label = "The paper's expansion"
    axes.plot(
        detuning, over_detuning_squared(paper_loss), "--", color=style.GREEN, label=label, **look
    )
    if terms.third_order is not None:  # which the files of earlier releases lack
        complete = over_detuning_squared(paper_loss - terms.third_order)
        label = r"With $2\langle a_1^{(1)}a_1^{(3)}\rangle$"
        axes.plot(detuning, complete, color="black", label=label, **look)
    if has_closed_form(terms.settings):
        loss = over_detuning_squared(terms.loss_to_detuning())
        stderr = over_detuning_squared(terms.simulated_stderr)
        axes.errorbar(detuning, loss, stderr, fmt="o", color=style.BLUE, label="Simulated")
    else:
        note = "The simulated loss needs\na perfect qubit and drive line."
        axes.text(0.03, 0.1, note, transform=axes.transAxes, **NOTE)
    _shade_beyond(axes, terms.detuning / 1e6, terms.largest_detuning(probe) / 1e6)


def _shade_beyond(axes: Axes, detuning: Array, limit: float) -> None:
    """Shade the part of a plot's `detuning` range in which perturbation theory fails.

    That is where the detuning's size exceeds `limit`, which is in the same unit.
    """
    look: dict[str, Any] = {"color": style.GREY, "lw": 0, "zorder": 0, "label": "$I_Z > 1$"}
    if detuning.max() > limit:
        axes.axvspan(max(limit, detuning.min()), detuning.max(), **look)
    if detuning.min() < -limit:
        axes.axvspan(detuning.min(), min(-limit, detuning.max()), **look)


def _make_logarithmic(row: Array) -> None:
    """Give a row of panels a logarithmic axis, if it has anything positive to show."""
    largest = max(axes.dataLim.ymax for axes in row)
    if largest > 0:
        row[0].set_yscale("log", nonpositive="mask")
        bottom, _ = row[0].get_ylim()
        row[0].set_ylim(max(bottom, largest / _WIDEST_RANGE), None)


def _add_legend(row: Array, panel: int) -> None:
    """Draw one legend for a whole row of panels, in the panel at the position `panel`."""
    entries: dict[str, Any] = {}
    for axes in row:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    row[panel].legend(entries.values(), entries.keys(), loc="best")
