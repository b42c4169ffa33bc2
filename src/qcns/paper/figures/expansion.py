"""Figure 6: the linear estimate against the detuning, and the terms that bias it."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from qcns.paper.terms import Expansion
from qcns.plotting import style


def draw_expansion(expansions: Mapping[str, Expansion], frequency: float) -> Figure:
    """A column for each family, at the probe nearest to `frequency` in Hz."""
    families = sorted(expansions, key=lambda family: family != "dpss")  # the paper's order
    columns = len(families)
    width = style.PAGE if columns > 1 else 4.4
    figure, axes = style.panels(2, columns, width, 4.5, sharex=True, sharey="row")
    # Without amplitude noise, I_Ω hides on the axis, and a log scale cannot show its terms.
    has_noise = any(terms.amplitude_overlap.any() for terms in expansions.values())
    if_zero = "" if has_noise else " = 0"
    for column, family in enumerate(families):
        terms, (above, below) = expansions[family], axes[:, column]
        probe, detuning = terms.nearest(frequency), terms.detuning / 1e6
        few = len(detuning) <= 30
        value, stderr = terms.simulated[:, probe], terms.simulated_stderr[:, probe]
        truth = style.TRUTH | {"label": rf"$I_\Omega${if_zero}"}
        above.axhline(terms.amplitude_overlap[probe], **truth)
        above.plot(
            detuning, value, color=style.BLUE, marker="o" * few, label=r"Simulated $\mathcal{P}$"
        )
        above.fill_between(
            detuning, value - stderr, value + stderr, color=style.BLUE, alpha=0.3, lw=0
        )
        for term, label, color, marker in (
            (terms.amplitude_term[probe], rf"$I_\Omega^2${if_zero}", style.ORANGE, "s"),
            (terms.cross_term[:, probe], rf"$I_\Omega I_Z/3${if_zero}", style.GREEN, "^"),
            (terms.second_order[:, probe], r"$\langle a_1^{(2)\,2}\rangle$", style.PURPLE, "D"),
        ):
            values = np.broadcast_to(term, detuning.shape)
            below.plot(detuning, values, color=color, marker=marker * few, label=label)
        name, megahertz = style.family_name(family), terms.modulation_frequency[probe] / 1e6
        separator = "\n" if columns > 2 else " "
        style.title(above, column, f"{name},{separator}{megahertz:.3g} MHz")
        style.title(below, columns + column, name)
        below.set_xlabel(style.DETUNING_LABEL)
    axes[0, 0].set(ylabel="Overlap and its estimate", ylim=(0, 1.05 * axes[0, 0].get_ylim()[1]))
    axes[1, 0].set_ylabel("Size of the term")
    largest = axes[1, 0].dataLim.ymax
    if largest > 0:
        axes[1, 0].set_yscale("log", nonpositive="mask")
        axes[1, 0].set_ylim(max(axes[1, 0].get_ylim()[0], 1e-16 * largest), None)
    handles = [*axes[0, 0].lines, *axes[1, 0].lines]
    figure.legend(handles=handles, loc="outside upper center", ncols=5, columnspacing=1.2)
    return figure
