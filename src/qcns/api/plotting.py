"""Plotting any of the public functions' datasets."""

from matplotlib.figure import Figure

from qcns.datasets.filters import FilterFunctions
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.netcdf import Source, read_contents
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import PlannedTable
from qcns.errors import InputError
from qcns.plotting import probes, spectrum
from qcns.plotting.style import journal_style
from qcns.readers.waveforms import read_waveforms


def plot(dataset: Source) -> Figure:
    """A Matplotlib figure of the `dataset` that another function returned, or of its path.

    A notebook shows it as a cell's result; elsewhere, call its `savefig`.

    >>> import qcns
    >>> figure = qcns.plot(qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10))
    >>> figure.axes[-1].get_xlabel()
    'Time $t$ (µs)'
    """
    contents = read_contents(dataset)
    drawings = {
        "model_psd": lambda: spectrum.draw_fit(Fit.load(contents)),
        "true_psd": lambda: spectrum.draw_spectrum(SimulatedSpectrum.load(contents)),
        "psd": lambda: spectrum.draw_spectrum(Spectrum.load(contents)),
        "forecast_stderr": lambda: probes.draw_plan(PlannedTable.load(contents)),
        "amplitude_filter": lambda: probes.draw_filters(FilterFunctions.load(contents)),
        "survival": lambda: probes.draw_survival(Survival.load(contents)),
        "infidelity": lambda: spectrum.draw_gate_error(GateError.load(contents)),
        "rabi_rate": lambda: probes.draw_waveforms(read_waveforms(dataset)),
    }
    for mark, draw in drawings.items():
        if mark in contents.variables:
            with journal_style():
                return draw()
    raise InputError(f"{contents.name}: holds no probes, filters, survival or spectrum to plot.")
