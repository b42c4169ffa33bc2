"""The colours, sizes, labels and legends that all figures share, and how a figure is saved."""

import io
import string
from collections.abc import Callable, Iterable, Iterator, Sequence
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
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
GREY = "#D9D9D9"

COLUMN = 3.4  # the width of a journal's column, in inches
PAGE = 7.0  # the width of a journal's page, in inches
HEADROOM = 1.15  # the top of a linear axis, over the largest value that it shows
LONGEST_LABEL = 80  # characters in a line of a legend, so that one column always fits a page
_LEGEND_ROOM = 0.7  # the inches that a figure's height allows for its legend
_WIDEST_LEGEND = 0.98  # as a share of the figure's width
_LIGHTEST_COLOR = 0.88  # on the viridis scale, whose yellow end is hard to see on white
_ROUNDING = 1.001  # so that a value just under 1 ms through rounding is still given in ms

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
    """Apply qcns's plot style on top of Matplotlib's defaults, ignoring the user's matplotlibrc."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


class _ShownFigure(Figure):
    """A figure that a notebook can show without pyplot, which would keep every figure in memory."""

    def _repr_png_(self) -> bytes:
        """The figure as a PNG image, which Jupyter asks for to show a cell's result."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


def empty_figure(width: float, height: float) -> Figure:
    """A new figure with no panels. `width` and `height` are in inches."""
    return _ShownFigure(figsize=(width, height))


def panels(
    rows: int, columns: int, width: float, height: float, **shared: Any
) -> tuple[Figure, Array]:
    """A new figure of a size in inches, and its grid of panels as a (row, column) array."""
    figure = empty_figure(width, height)
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def title(axes: Axes, position: int, text: str = "") -> None:
    """Set a panel's title, after a letter for its `position`: (a) for 0, and (aa) after (z)."""
    repeats, letter = divmod(position, len(string.ascii_lowercase))
    letters = string.ascii_lowercase[letter] * (repeats + 1)
    axes.set_title(f"({letters}) {text}")


def write_in_centre(axes: Axes, text: str) -> None:
    """Write a sentence in the middle of a panel that has no data to show."""
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)


def sweep_colors(count: int) -> Array:
    """Return `count` colours from dark to light, so that their order also shows in greyscale."""
    return mpl.colormaps["viridis"](np.linspace(0, _LIGHTEST_COLOR, count))


def colors_for(count: int) -> list[Any]:
    """A colour for each of `count` lines: distinct ones for a few, and a gradient for many."""
    return list(CYCLE[:count] if count <= len(CYCLE) else sweep_colors(count))


def family_name(family: str) -> str:
    """The name to show for a kind of probe waveform, such as "Flat-top" for "flat_top".

    A name that qcns does not know is returned unchanged.
    """
    return _FAMILY_NAMES.get(family, family)


def unit_for(value: float, unit: str) -> tuple[float, str]:
    """Choose a prefixed unit for a value in "Hz" or "s". Return its size and name: (1e3, "kHz")."""
    prefixes = _PREFIXES[unit]
    small_enough = [size for size in prefixes if size <= _ROUNDING * value]
    size = max(small_enough, default=min(prefixes))
    return size, prefixes[size] + unit


def quantity(value: float, unit: str) -> str:
    """Format a frequency in Hz or a time in s for a label, with a suitable prefix.

    >>> quantity(2.5e4, "Hz"), quantity(2e-3, "s")
    ('25 kHz', '2 ms')
    """
    size, name = unit_for(value, unit)
    return f"{value / size:.4g} {name}"


def frequency_axis(axes: Axes, highest: float, lowest: float = 0) -> float:
    """Set up a panel's x axis from `lowest` to `highest` Hz, and return the axis's unit in Hz.

    The axis is linear if `lowest` is 0, and logarithmic otherwise.
    """
    typical = np.sqrt(highest * lowest) if lowest else highest
    size, name = unit_for(typical, "Hz")
    axes.set(xlabel=rf"Frequency $\omega/2\pi$ ({name})", xscale="log" if lowest else "linear")
    right_end = 1.02 * highest / size if highest else 1
    axes.set_xlim(lowest / size, right_end)
    return size


def fit_quality(fit: Any) -> str:
    """The χ² of a fitted noise model and its degrees of freedom, as text for a panel's title."""
    freedom = fit.model_degrees_of_freedom
    return rf"$\chi^2$ = {fit.model_chi_square:.4g} on {freedom} degrees of freedom"


def plain_text(text: str) -> str:
    """Escape a user's text, so that Matplotlib neither typesets it as mathematics nor hides it."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def hidden_label(label: str) -> str:
    """A label with a leading underscore, which makes Matplotlib leave it out of a legend."""
    return f"_{label}"


def legend_handles(panels: Iterable[Axes]) -> dict[str, Any]:
    """One drawn object for each distinct legend label in some panels, by that label."""
    handles = {}
    for panel in panels:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            handles[label] = handle
    return handles


def shared_legend(figure: Figure, place: Any) -> None:
    """Add one legend to a figure, with an entry for each distinct label in any of its panels.

    `place` is Matplotlib's location for the legend, such as "outside lower center".
    """
    handles = list(legend_handles(figure.axes).values())
    if not handles:
        return
    most_columns = 4 if len(handles) <= 4 else 3
    fitted_legend(figure, handles, place, most_columns)


def fitted_legend(figure: Figure, handles: Sequence[Any], place: Any, most_columns: int) -> None:
    """Add a legend above or below a figure's panels, in as many columns as fit the width.

    `handles` are the drawn objects to list, `place` is Matplotlib's location, and `most_columns`
    limits the columns. The figure grows for a tall legend, which would otherwise crush its panels.
    """
    for columns in range(most_columns, 0, -1):
        legend = figure.legend(handles=handles, loc=place, ncols=columns, columnspacing=1.2)
        inches = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
        if inches.width <= _WIDEST_LEGEND * figure.get_figwidth() or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + max(0, inches.height - _LEGEND_ROOM))


def psd_unit(
    values: Sequence[float] | Array, symbol: str = r"S_\Omega", unit: str = "Hz$^{-1}$"
) -> tuple[float, str]:
    """Choose a power of ten as the unit for spectral levels. Return it and the axis label.

    The power suits the largest of the `values`. The label is made of the spectrum's `symbol`, that
    power and the physical `unit`.
    """
    largest = np.max(values, initial=0)
    exponent = int(np.floor(np.log10(largest))) if largest > 0 else 0
    if exponent:
        unit = f"$10^{{{exponent}}}$ {unit}"
    return 10.0**exponent, f"${symbol}$ ({unit})"


def shade_bins(axes: Axes, edges: Array, chosen: Array, label: str, **look: Any) -> None:
    """Shade some frequency bins over a panel's whole height, behind the data.

    `edges` are the bins' edges on the x axis, and `chosen` is a mask of those to shade. `label` is
    for the legend, and `look` holds Matplotlib's options.
    """
    if chosen.any():
        look = {"linewidth": 0, "transform": axes.get_xaxis_transform(), "zorder": 0, **look}
        axes.add_artist(StepPatch(chosen.astype(float), edges, fill=True, label=label, **look))


def no_scenario_figure(*_: object) -> Figure:
    """A placeholder figure, which says that the config simulates no detuning or T2 to show."""
    return message_figure("The config has no scenario for this figure.")


def message_figure(sentence: str) -> Figure:
    """A small figure that holds only one sentence, for when there is nothing to plot."""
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
    """Make a figure with `draw(*data)` in qcns's style, and save it to each of the `paths`.

    Each file is written atomically, with no date, in the format that its suffix names. Its metadata
    say which qcns `command` drew it, so that this command may later overwrite the file.
    """
    file_title = f"A figure drawn by qcns {command}".strip()
    with journal_style():
        figure = draw(*data)
        _save(figure, [Path(path) for path in paths], dpi, file_title)


def _save(figure: Figure, paths: Sequence[Path], dpi: int, file_title: str) -> None:
    """Lay a figure out once, and write it to each of the `paths` with the title `file_title`."""
    figure.set_dpi(dpi)
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    # While a figure has any layout engine, even "none", each save draws it twice. Each save also
    # gives it the default engine back, so there must be no default until the last one.
    with mpl.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        for path in paths:
            _write_image(figure, path, dpi, file_title)


def _write_image(figure: Figure, path: Path, dpi: int, file_title: str) -> None:
    """Write a figure atomically, in the format of the path's suffix and without a date."""
    metadata: dict[str, str | None] = {"Title": file_title}
    if path.suffix == ".pdf":
        metadata["CreationDate"] = None
    with atomic_path(path) as partial:
        # Matplotlib's PDF writer does not survive a full disk, so it writes to memory.
        image = io.BytesIO()
        figure.savefig(image, format=path.suffix[1:], dpi=dpi, metadata=metadata)
        partial.write_bytes(image.getbuffer())
