"""Figure 1: the waveforms that keep to the Rabi limit, with one DPSS order (K = 1)."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from qcns.paper.regions import FeasibleRegions
from qcns.plotting import style

_REACH = 1.15  # of the axes, over the farthest corner of the true region


def draw_regions(regions: FeasibleRegions) -> Figure:
    """Figure 1: the region of waveforms within the Rabi limit, and two approximations to it.

    One approximation is a box, which bounds each coefficient alone. The other keeps the constraints
    that remain after the nearly redundant ones are pruned.
    """
    figure, axes = style.panels(1, 2, 5.4, 3.3, sharey=True)
    reach = _REACH * abs(regions.true_corners).max()
    pruned_name = f"{len(regions.normal)} pruned constraints"
    approximations = [
        (regions.box_corners, regions.box_share, style.GREEN, "Box constraints"),
        (regions.pruned_corners, regions.pruned_share, style.BLUE, pruned_name),
    ]
    handles: list[Patch] = [
        Patch(facecolor="white", edgecolor="black", label="True feasible region"),
        Patch(facecolor=style.GREY, label="Above the Rabi limit"),
    ]
    for position, (corners, share, color, name) in enumerate(approximations):
        panel = axes[0, position]
        panel.set_facecolor(style.GREY)
        panel.add_patch(Polygon(regions.true_corners, facecolor="white", edgecolor="black", lw=0.6))
        panel.add_patch(Polygon(corners, facecolor=(color, 0.15), edgecolor=color, lw=1.3))
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        panel.set_xlabel(r"Cosine amplitude $\Omega_\mathrm{c}/\Omega_\mathrm{max}$")
        style.title(panel, position, f"{name}: {share:.0%} of the area")
    axes[0, 0].set_ylabel(r"Sine amplitude $\Omega_\mathrm{s}/\Omega_\mathrm{max}$")
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure
