"""The one style of every figure."""

import io
import string
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

from qcns.arrays import Array
from qcns.datasets.atomic import atomic_path

# Okabe and Ito's colours, which readers with any colour blindness can tell apart
BLUE, ORANGE, GREEN, VERMILION, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
GREY = "#D9D9D9"
COLUMN, PAGE = 3.4, 7.0  # a journal's widths, in inches
LONGEST_LABEL = 80  # characters in a line of a legend, so that one column always fits a page
_LEGEND_ROOM = 0.7  # the inches that a figure's height allows for its legend

_FAMILY_NAMES = {
    "dephasing_robust": "Dephasing-robust",
    "dpss": "DPSS",
    "calibrated": "Calibrated",
    "optimized": "Optimised",
    "flat_top": "Flat-top",
    "spin_lock": "Spin lock",
}
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, "#000000")
ESTIMATOR_NAMES = {"linear": "linear", "log_ratio": "log-ratio", "corrected": "corrected"}
ESTIMATOR_COLORS = {"linear": ORANGE, "log_ratio": BLUE}
FREQUENCY_LABEL = r"Frequency $\omega/2\pi$ (MHz)"
DETUNING_LABEL = r"Detuning $\Delta$ (rad/µs)"
TRUTH: dict[str, Any] = {"color": "black", "linestyle": "--", "label": "True", "zorder": 3}
DOTS: dict[str, Any] = {"fmt": "o", "markersize": 2, "elinewidth": 0.7}

_PREFIXES = {
    "Hz": {1: "", 1e3: "k", 1e6: "M", 1e9: "G"},
    "s": {1e-9: "n", 1e-6: "µ", 1e-3: "m", 1: ""},
}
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


class _ShownFigure(Figure):
    """A notebook shows this without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


def empty_figure(width: float, height: float) -> Figure:
    return _ShownFigure(figsize=(width, height))


def panels(
    rows: int, columns: int, width: float, height: float, **shared: Any
) -> tuple[Figure, Array]:
    """A figure, and its (row, column) axes."""
    figure = empty_figure(width, height)
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def title(axes: Axes, position: int, text: str = "") -> None:
    """Letter the panel at this position."""
    axes.set_title(f"({string.ascii_lowercase[position % 26] * (position // 26 + 1)}) {text}")


def sweep_colors(count: int) -> Array:
    """Colours that run from dark to light, and so keep their order in grey."""
    return mpl.colormaps["viridis"](np.linspace(0, 0.88, count))


def colors_for(count: int) -> list[Any]:
    """Distinct colours for a few things, and colours in order for many."""
    return list(CYCLE[:count] if count <= len(CYCLE) else sweep_colors(count))


def family_name(family: str) -> str:
    """What a figure calls a family of probes. A user's own keeps its name."""
    return _FAMILY_NAMES.get(family, family)


def unit_for(value: float, unit: str) -> tuple[float, str]:
    """The multiple of Hz or s that suits this value, and its name."""
    sizes = _PREFIXES[unit]
    size = max((size for size in sizes if size <= 1.001 * value), default=min(sizes))
    return size, sizes[size] + unit


def quantity(value: float, unit: str) -> str:
    """A frequency or a time as a label gives it.

    >>> quantity(2.5e4, "Hz"), quantity(2e-3, "s")
    ('25 kHz', '2 ms')
    """
    size, name = unit_for(value, unit)
    return f"{value / size:.4g} {name}"


def frequency_axis(axes: Axes, highest: float, lowest: float = 0) -> float:
    """Label the x axis up to `highest` Hz, and return its unit in Hz. From 0 it is linear, and
    from any other `lowest` frequency it is logarithmic.
    """
    size, name = unit_for(np.sqrt(highest * lowest) or highest, "Hz")
    axes.set(xlabel=rf"Frequency $\omega/2\pi$ ({name})", xscale="log" if lowest else "linear")
    axes.set_xlim(lowest / size, 1.02 * highest / size or 1)
    return size


def fit_quality(fit: Any) -> str:
    freedom = fit.model_degrees_of_freedom
    return rf"$\chi^2$ = {fit.model_chi_square:.4g} on {freedom} degrees of freedom"


def plain_text(text: str) -> str:
    """A user's label, which Matplotlib must neither typeset as mathematics nor hide."""
    return text.replace("$", r"\$").replace("_", " _", int(text.startswith("_")))


def shared_legend(figure: Figure, place: Any) -> None:
    """One entry for each label in any panel."""
    entries = {
        x.get_label(): x for axes in figure.axes for x in axes.get_legend_handles_labels()[0]
    }
    if not entries:
        return
    fitted_legend(figure, list(entries.values()), place, 4 if len(entries) < 5 else 3)


def fitted_legend(figure: Figure, handles: Sequence[Any], place: Any, most_columns: int) -> None:
    """A legend above or below the panels, in as many columns as fit.

    The figure grows for a tall legend, which would otherwise crush its panels.
    """
    for columns in range(most_columns, 0, -1):
        legend = figure.legend(handles=handles, loc=place, ncols=columns, columnspacing=1.2)
        inches = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
        if inches.width <= 0.98 * figure.get_figwidth() or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + max(0, inches.height - _LEGEND_ROOM))


def psd_unit(
    values: Sequence[float] | Array, symbol: str = r"S_\Omega", unit: str = "Hz$^{-1}$"
) -> tuple[float, str]:
    """A power of ten that suits these spectra, and the axis label for it."""
    largest = np.max(values, initial=0)
    exponent = int(np.floor(np.log10(largest))) if largest > 0 else 0
    return 10.0**exponent, f"${symbol}$ ({f'$10^{{{exponent}}}$ ' * bool(exponent)}{unit})"


def shade_bins(axes: Axes, edges: Array, chosen: Array, label: str, **look: Any) -> None:
    """Shade the `chosen` bins over the whole height, behind the data."""
    if chosen.any():
        look = {"linewidth": 0, "transform": axes.get_xaxis_transform(), "zorder": 0, **look}
        axes.add_artist(StepPatch(chosen.astype(float), edges, fill=True, label=label, **look))


def notice(*_: object) -> Figure:
    """What stands in for a figure that the config leaves nothing to show in."""
    return message_figure("The config has no scenario for this figure.")


def message_figure(sentence: str) -> Figure:
    figure = empty_figure(COLUMN, 1)
    figure.text(0.5, 0.5, sentence, ha="center", va="center")
    return figure


def draw_to(
    paths: Sequence[str | Path],
    dpi: int,
    draw: Callable[..., Figure],
    *data: Any,
    command: str = "",
) -> None:
    """Draw the data, and write each file atomically, as its suffix says and without a date.

    Its title says that qcns drew it, and with which `command`, which may therefore replace it.
    """
    with journal_style():
        _save(
            draw(*data),
            [Path(path) for path in paths],
            dpi,
            f"A figure drawn by qcns {command}".strip(),
        )


def _save(figure: Figure, paths: Sequence[Path], dpi: int, heading: str) -> None:
    # Lay it out once. While a figure has any engine, even "none", each save draws it twice.
    figure.set_dpi(dpi)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with mpl.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    for path in paths:
        undated = {"CreationDate": None} if path.suffix == ".pdf" else {}
        metadata = {"Title": heading, **undated}
        with atomic_path(path) as partial:
            # Matplotlib's PDF writer does not survive a full disk, so it writes to memory.
            figure.savefig(
                image := io.BytesIO(), format=path.suffix[1:], dpi=dpi, metadata=metadata
            )
            partial.write_bytes(image.getbuffer())
