"""Plot how far the spectra reconstructed from simulated data are from the true spectrum.

The plot of many runs with different settings (a sweep) shares the helpers.
"""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from qcns.arrays import Array
from qcns.datasets.error_table import ErrorTable
from qcns.plotting import style

ERROR_LABEL = "RMS error (%)"
MARKERS = "osD^vP"
_WIDEST_LINEAR_RANGE = 20  # largest error over smallest, past which the small ones would merge
_WIDEST_FINE_RANGE = 300  # largest error over smallest, up to which 3, 30 and so on get ticks
_MOST_NAMED_SCENARIOS = 40
_MOSTLY_FLAGGED = 0.5  # the share of flagged bins over which a marker is hollow


def draw_error_table(errors: ErrorTable) -> Figure:
    """Plot how far each simulated spectrum is from the true one, as a relative RMS error.

    `errors` is the table of those errors. There is a panel for each formula (estimator) by which
    the spectrum was reconstructed, with a marker for each kind of probe waveform at each simulated
    detuning or T2.
    """
    rows = len(errors.estimator)
    figure, axes = style.panels(rows, 1, style.PAGE, 1.9 + 1.4 * rows, sharex=True)
    positions = np.arange(len(errors.scenario))
    for row, panel in enumerate(axes[:, 0]):
        percent = 100 * errors.rms_error[:, :, row]
        for family, look in family_looks(errors).items():
            marker = MARKERS[family % len(MARKERS)]
            flagged = errors.flagged_share[family, :, row]
            mark_errors(panel, positions, percent[family], flagged, marker=marker, **look)
        scale_errors(panel, percent)
        panel.set_ylabel(ERROR_LABEL)
        style.title(panel, row, estimator_title(errors, row))
    named = positions[:: math.ceil(len(positions) / _MOST_NAMED_SCENARIOS)]
    names = [scenario_title(errors, scenario) for scenario in named]
    axes[-1, 0].set_xticks(named, names, rotation=90)
    style.shared_legend(figure, "outside upper center")
    return figure


def mark_errors(panel: Axes, x: Array, percent: Array, flagged_share: Array, **look: Any) -> None:
    """Draw a marker at each `x` for the RMS error of a reconstructed spectrum, in `percent`.

    `flagged_share` is the share of each spectrum's bins that are marked as doubtful. If it is over
    a half, the marker is hollow, as such a spectrum may be near the truth by chance. `look` holds
    Matplotlib's options for the markers.
    """
    is_hollow = flagged_share > _MOSTLY_FLAGGED
    panel.plot(x[~is_hollow], percent[~is_hollow], linestyle="", **look)
    if is_hollow.any():
        hollow: dict[str, Any] = look | {"markerfacecolor": "white", "label": ""}
        panel.plot(x[is_hollow], percent[is_hollow], linestyle="", **hollow)
        panel.plot([], [], "o", color="black", markerfacecolor="white", label="Most bins flagged")


def family_looks(errors: ErrorTable) -> dict[int, dict[str, Any]]:
    """The colour and legend label of each kind (family) of probe, by its position in a table.

    `errors` is the table of the simulated spectra's errors. A family with no values is left out.
    """
    # The paper's two families keep their colours, whichever others are there.
    names = list(dict.fromkeys(["dephasing_robust", "dpss", *errors.family]))
    colors = dict(zip(names, style.colors_for(len(names)), strict=True))
    return {
        position: {"color": colors[name], "label": style.family_name(str(name))}
        for position, name in enumerate(errors.family)
        if np.isfinite(errors.rms_error[..., position, :, :]).any()
    }


def estimator_title(errors: ErrorTable, position: int) -> str:
    """A title such as "Linear estimator", for the estimator at a position in a table of errors.

    An estimator is a formula that turns survival probabilities into the noise that a probe felt.
    `errors` is the table of the simulated spectra's errors.
    """
    name = str(errors.estimator[position])
    return f"{style.ESTIMATOR_NAMES.get(name, name).capitalize()} estimator"


def scenario_title(errors: ErrorTable, position: int) -> str:
    """A title that gives the detuning and the T2 under which a spectrum was simulated.

    `errors` is the table of the simulated spectra's errors, and `position` is the index of one of
    its cases of detuning and T2.
    """
    detuning = errors.detuning[position]
    t2 = errors.t2[position]
    parts = []
    if detuning or np.isinf(t2):
        parts.append(f"Δ = {detuning / 1e6:g} rad/µs")
    if np.isnan(t2):
        parts.append("measured dephasing")
    if np.isfinite(t2):
        parts.append(f"$T_2$ = {style.quantity(t2, 's')}")
    return ", ".join(parts)


def scale_errors(panel: Axes, percent: Array) -> None:
    """Set a panel's y axis for errors in percent: linear, or logarithmic if they differ widely."""
    shown = percent[np.isfinite(percent) & (percent > 0)]
    if not shown.size:
        return
    if shown.max() <= _WIDEST_LINEAR_RANGE * shown.min():
        panel.set_ylim(0, 1.1 * shown.max())
        return
    panel.set_yscale("log", nonpositive="mask")
    is_narrow = shown.max() <= _WIDEST_FINE_RANGE * shown.min()
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 3) if is_narrow else (1,), numticks=8))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    panel.yaxis.set_minor_formatter(NullFormatter())
