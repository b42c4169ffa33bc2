"""The figure `methods`: the noise spectrum from each kind of probe pulse, beside the true one.

The spectra come from simulated data. A run draws this figure in place of the paper's figures if the
config's `reproduce_paper` is false.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.plotting import style
from qcns.plotting.bins import draw_bins

_PAPER_FAMILIES = ("dephasing_robust", "dpss", "optimized")  # shown with the paper's estimator
_COLUMN_WIDTH = 3.2  # inches, if there are more columns than the two that fit on a page


def draw_methods(spectra: Mapping[str, Sequence[SimulatedSpectrum]]) -> Figure:
    """Draw the simulated spectra beside the true ones, in a grid of panels.

    `spectra` has a list for each kind of probe pulse. Each kind gets a column, and each simulated
    detuning or T2 gets a row.
    """
    rows = len(next(iter(spectra.values())))
    columns = len(spectra)
    width = style.PAGE if columns <= 2 else _COLUMN_WIDTH * columns
    figure, axes = style.panels(rows, columns, width, 0.9 + 2.3 * rows)
    for column, (family, cases) in enumerate(spectra.items()):
        for row, spectrum in enumerate(cases):
            panel = axes[row, column]
            title = _draw_spectrum(panel, family, spectrum)
            if rows > 1:
                title += f"\n{_scenario_text(spectrum)}"
            style.title(panel, row * columns + column, title)
    for row_of_panels in axes:
        _match_linear_scales(row_of_panels)
    style.shared_legend(figure, "outside lower center")
    return figure


def _draw_spectrum(panel: Axes, family: str, spectrum: SimulatedSpectrum) -> str:
    """Draw a simulated noise `spectrum` beside the true one, and return the `panel`'s title.

    `family` names the kind of probe pulse that measured it. The panel shows the dephasing spectrum
    if there is one, and otherwise the amplitude noise.
    """
    name = style.family_name(family)
    hertz = style.frequency_axis(panel, spectrum.edge[-1])
    if spectrum.dephasing is not None:
        bins = Bins.dephasing(spectrum)
        draw_bins(panel, bins, hertz, "dephasing", curve=spectrum.true_dephasing_psd)
        return name
    estimator = "linear" if family in _PAPER_FAMILIES else "corrected"
    row = spectrum.row(estimator)
    bins = Bins.amplitude(spectrum, row)
    draw_bins(panel, bins, hertz, "amplitude", curve=spectrum.true_psd)
    return f"{name}, {estimator}: {_error_text(spectrum.median_error[row])}"


def _scenario_text(spectrum: SimulatedSpectrum) -> str:
    """State the detuning and any T2 with which a spectrum was simulated, for a panel's title."""
    text = f"Δ = {spectrum.detuning / 1e6:g} rad/µs"
    if np.isfinite(spectrum.t2):
        text += f", $T_2$ = {style.quantity(spectrum.t2, 's')}"
    return text


def _match_linear_scales(panels: Array) -> None:
    """Give the same y range to all the panels with the first panel's y label, if all are linear."""
    alike = [panel for panel in panels if panel.get_ylabel() == panels[0].get_ylabel()]
    if all(panel.get_yscale() == "linear" for panel in alike):
        top = max(panel.get_ylim()[1] for panel in alike)
        for panel in alike:
            panel.set_ylim(0, top)


def _error_text(median_error: float) -> str:
    """A phrase for a plot's title, with a spectrum's median relative error against the true one.

    A `median_error` of NaN means that the true spectrum is zero, and the phrase then says so.
    """
    if np.isnan(median_error):
        return "the true spectrum is zero"
    decimals = 0 if median_error > 0.1 else 1
    return f"median error {median_error:.{decimals}%}"
