"""The one style of every figure."""

import string
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

from qcns.arrays import Array
from qcns.storage.atomic import atomic_path

# Okabe and Ito's colours, which readers with any colour blindness can tell apart
BLUE, ORANGE, GREEN, VERMILION, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
GREY = "#D9D9D9"
COLUMN, PAGE = 3.4, 7.0  # a journal's widths, in inches

FAMILY_NAMES = {
    "dephasing_robust": "Dephasing-robust",
    "dpss": "DPSS",
    "calibrated": "Calibrated",
    "optimized": "Optimised",
}
ESTIMATOR_COLORS = {"linear": ORANGE, "log_ratio": BLUE}
FREQUENCY_LABEL = r"Frequency $\omega/2\pi$ (MHz)"
DETUNING_LABEL = r"Detuning $\Delta$ (rad/µs)"
TRUTH: dict[str, Any] = {"color": "black", "linestyle": "--", "label": "True", "zorder": 3}

_STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,
    "figure.constrained_layout.use": True,
}


@contextmanager
def journal_style() -> Iterator[None]:
    """Matplotlib's defaults with ours on top, whatever the user's matplotlibrc says."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


def panels(
    rows: int, columns: int, width: float, height: float, **shared: Any
) -> tuple[Figure, Array]:
    """A figure, and its (row, column) axes."""
    figure = Figure(figsize=(width, height))
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def title(axes: Axes, position: int, text: str = "") -> None:
    """Letter the panel at this position."""
    axes.set_title(f"({string.ascii_lowercase[position]}) {text}")


def sweep_colors(count: int) -> Array:
    """Colours that run from dark to light, and so keep their order in grey."""
    return mpl.colormaps["viridis"](np.linspace(0, 0.88, count))


def psd_unit(values: Sequence[float] | Array) -> tuple[float, str]:
    """A power of ten that suits these spectra, and the axis label for it."""
    largest = np.max(values, initial=0)
    exponent = int(np.floor(np.log10(largest))) if largest > 0 else 0
    return 10.0**exponent, rf"$S_\Omega$ ($10^{{{exponent}}}$ Hz$^{{-1}}$)"


def shade_bins(axes: Axes, edges: Array, chosen: Array, label: str, **look: Any) -> None:
    """Shade the `chosen` bins over the whole height, behind the data."""
    if chosen.any():
        look = {"linewidth": 0, "transform": axes.get_xaxis_transform(), "zorder": 0, **look}
        axes.add_artist(StepPatch(chosen.astype(float), edges, fill=True, label=label, **look))


def notice(text: str) -> Figure:
    """What stands in for a figure that the config leaves nothing to show in."""
    figure = Figure(figsize=(COLUMN, 1))
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure


def save(figure: Figure, paths: Sequence[Path], dpi: int) -> None:
    """Write each file atomically, in the format of its suffix and without a date."""
    for path in paths:
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        with atomic_path(path) as partial:
            figure.savefig(partial, format=path.suffix[1:], dpi=dpi, metadata=undated)
        figure.set_layout_engine("none")  # the layout holds for the other formats
