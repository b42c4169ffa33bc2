"""Plotting any of the public functions' datasets, and comparing spectra."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from qcns.api.arguments import Noise, noise_of
from qcns.datasets.bins import CONVENTIONS
from qcns.datasets.budget_rows import budgets_in
from qcns.datasets.error_table import MEASURES
from qcns.datasets.filters import FilterFunctions
from qcns.datasets.fit import GateError, result_of
from qcns.datasets.netcdf import Source, read_contents
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.datasets.survival import Survival
from qcns.datasets.sweep_table import SweepTable
from qcns.datasets.waveforms import PlannedTable
from qcns.errors import InputError
from qcns.noise.spectrum import NoiseSpectrum
from qcns.plotting import budget, curves, probes, spectrum
from qcns.plotting.style import journal_style
from qcns.plotting.survey import draw_survey
from qcns.plotting.sweep import draw_errors
from qcns.readers.waveforms.files import read_waveforms


def plot(
    dataset: "Source | Sequence[Noise] | Mapping[str, Noise]", *, convention: str = "two-sided"
) -> Figure:
    """A Matplotlib figure of the `dataset` that another function returned, or of its path.

    A notebook shows it as a cell's result; elsewhere, call its `savefig`.

    Args:
        dataset: Any result, the workflow's table of errors or a sweep, or a selection from one. To
            compare spectra, a list of them, or a mapping from a name to each. Any of those may also
            be a noise as `gate_error` takes it, such as the config's `table` component for an
            analyser's file.
        convention: How to show a spectrum: "two-sided", "one-sided", "dBc/Hz" or "Hz2/Hz".

    >>> import qcns
    >>> figure = qcns.plot(qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10))
    >>> figure.axes[-1].get_xlabel()
    'Time $t$ (µs)'
    """
    if convention not in CONVENTIONS:
        raise InputError(f"convention: must be one of {', '.join(CONVENTIONS)}.")
    with journal_style():
        if isinstance(dataset, list | tuple | dict):
            return spectrum.draw_comparison(_compared(dataset), convention)
        return figure_of(dataset, convention)


def figure_of(dataset: Any, convention: str = "two-sided") -> Figure:
    """The plot of one dataset, or of the file that holds it."""
    if isinstance(dataset, str | os.PathLike) and Path(dataset).suffix == ".csv":
        raise InputError(f"{dataset}: is a CSV file, and plot takes a dataset. Name the .nc file.")
    contents = read_contents(dataset)
    if "error_per_decade" in contents.variables:
        return budget.draw_budget(budgets_in(contents))
    if survey := Survey.load(contents):
        return draw_survey(survey, convention)
    if "family" in contents.variables and set(MEASURES) & set(contents.variables):
        return draw_errors(SweepTable.load(contents))
    drawings = {
        "psd": lambda: spectrum.draw_spectrum(result_of(contents), convention),
        "forecast_stderr": lambda: probes.draw_plan(PlannedTable.load(contents)),
        "dephasing_filter": lambda: probes.draw_filters(FilterFunctions.load(contents)),
        "survival": lambda: probes.draw_survival(Survival.load(contents)),
        "dephasing_overlap": lambda: curves.draw_sequences(Curves.load(contents)),
        "pulse_length": lambda: curves.draw_sequences(Sequences.load(contents)),
        "infidelity": lambda: budget.draw_gate_error(GateError.load(contents)),
        "rabi_rate": lambda: probes.draw_waveforms(read_waveforms(dataset)),
    }
    for mark, draw in drawings.items():
        if mark in contents.variables:
            return draw()
    raise InputError(f"{contents.name}: holds no probes, filters, survival or spectrum to plot.")


def _compared(given: Any) -> list[tuple[str, Spectrum | Mapping[str, NoiseSpectrum]]]:
    compared: list[tuple[str, Any]] = []
    for key, item in given.items() if isinstance(given, dict) else enumerate(given, 1):
        path: Any = item.get("file") if isinstance(item, dict) else item
        is_named = isinstance(path, str | os.PathLike)
        name = (
            str(key)
            if isinstance(given, dict)
            else str(Path(path))
            if is_named
            else f"Spectrum {key}"
        )
        noise: Any = noise_of(item, "amplitude_noise", name)
        if not isinstance(noise, Spectrum):
            noise = {
                k.removesuffix("_noise"): NoiseSpectrum.from_settings(v)
                for k, v in noise.items()
                if v
            }
        compared.append((name, noise))
    if not any(noise for _, noise in compared):
        raise InputError("dataset: holds no spectrum to compare.")
    return compared
