"""Figure 1: the cosine and sine amplitudes for which a drive stays under the largest Rabi rate."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from qcns.paper.regions import FeasibleRegions
from qcns.plotting import style

_REACH = 1.15  # of the axes, over the farthest corner of the true region


def draw_regions(regions: FeasibleRegions) -> Figure:
    """Draw figure 1: the amplitudes for which a drive stays under the largest Rabi rate.

    The drive has a cosine and a sine amplitude, so the allowed ones form a polygon. Each panel adds
    an approximation from `regions`: a box, which bounds each amplitude alone, or the polygon that
    is left when nearly redundant constraints are dropped.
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
