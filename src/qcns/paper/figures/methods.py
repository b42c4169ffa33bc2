"""The figure that a run draws in place of the paper's: each family's simulated spectrum."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from qcns.datasets.bins import Bins
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.plotting import style
from qcns.plotting.bins import draw_bins


def draw_methods(spectra: Mapping[str, Sequence[SimulatedSpectrum]]) -> Figure:
    """A column for each family, with its own estimator, and a row for each scenario."""
    rows, columns = len(next(iter(spectra.values()))), len(spectra)
    figure, axes = style.panels(
        rows, columns, style.PAGE if columns < 3 else 3.2 * columns, 0.9 + 2.3 * rows
    )
    for column, (family, cases) in enumerate(spectra.items()):
        estimator = "linear" if family in ("dephasing_robust", "dpss", "optimized") else "corrected"
        for row, spectrum in enumerate(cases):
            panel, name = axes[row, column], style.family_name(family)
            hertz = style.frequency_axis(panel, spectrum.edge[-1])
            if spectrum.dephasing_psd is not None:
                bins, truth = Bins.dephasing(spectrum), spectrum.true_dephasing_psd
                draw_bins(panel, bins, hertz, "dephasing", curve=truth)
            else:
                bins = Bins.amplitude(spectrum, spectrum.row(estimator))
                draw_bins(panel, bins, hertz, "amplitude", curve=spectrum.true_psd)
                error = spectrum.median_error[spectrum.row(estimator)]
                name += f", {estimator}: {_error_text(error)}"
            case = f"\nΔ = {spectrum.detuning / 1e6:g} rad/µs"
            case += (
                f", $T_2$ = {style.quantity(spectrum.t2, 's')}" if np.isfinite(spectrum.t2) else ""
            )
            style.title(panel, row * columns + column, name + case * (rows > 1))
    for panels in axes:
        alike = [panel for panel in panels if panel.get_ylabel() == panels[0].get_ylabel()]
        if all(panel.get_yscale() == "linear" for panel in alike):
            top = max(panel.get_ylim()[1] for panel in alike)
            for panel in alike:
                panel.set_ylim(0, top)
    style.shared_legend(figure, "outside lower center")
    return figure


def _error_text(median_error: float) -> str:
    """The median error as a title gives it. It is NaN if there is no noise to compare with."""
    if np.isnan(median_error):
        return "the true spectrum is zero"
    decimals = 0 if median_error > 0.1 else 1
    return f"median error {median_error:.{decimals}%}"
