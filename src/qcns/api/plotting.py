"""`qcns.plot`, which draws any dataset of qcns, or compares several spectra."""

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
from qcns.plotting import budget, comparison, curves, probes, spectrum
from qcns.plotting.style import journal_style
from qcns.plotting.survey import draw_survey
from qcns.plotting.sweep import draw_errors
from qcns.readers.waveforms.files import read_waveforms

_Compared = Spectrum | Mapping[str, NoiseSpectrum]


def plot(
    dataset: "Source | Sequence[Noise] | Mapping[str, Noise]", *, convention: str = "two-sided"
) -> Figure:
    """A Matplotlib figure of the `dataset` that a function of qcns returned, or of its path.

    A notebook shows it as a cell's result; elsewhere, call its `savefig`.

    Args:
        dataset: Any result of a function of qcns or of `qcns run`, or a selection from one. To
            compare spectra, give a list of them, or a mapping from a name to each. An item may
            also be a noise model, such as {"model": "table", "file": "am.csv", …} for a file from
            a spectrum analyser.
        convention: How to show a spectrum: "two-sided", "one-sided", "dBc/Hz" or "Hz2/Hz".

    >>> import qcns
    >>> figure = qcns.plot(qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10))
    >>> figure.axes[-1].get_xlabel()
    'Time $t$ (µs)'
    """
    if convention not in CONVENTIONS:
        raise InputError(
            f"convention: must be one of {', '.join(CONVENTIONS)}. It chooses the form in which "
            "the plot shows noise levels."
        )
    with journal_style():
        if isinstance(dataset, list | tuple | dict):
            return comparison.draw_comparison(_spectra_to_compare(dataset), convention)
        return figure_of(dataset, convention)


def figure_of(dataset: Any, convention: str = "two-sided") -> Figure:
    """A Matplotlib figure of one dataset of qcns, or of the file that holds it.

    The dataset's variables show which kind of plot suits it. `convention` is the form in which a
    spectrum's levels are shown, such as "two-sided" or "dBc/Hz".
    """
    if isinstance(dataset, str | os.PathLike) and Path(dataset).suffix == ".csv":
        raise InputError(
            f"{dataset}: is a CSV file, and plot takes a dataset. Name the .nc file that qcns "
            "wrote with it."
        )
    contents = read_contents(dataset)
    variables = contents.variables

    # The order matters. A plan has a `rabi_rate` too, and a survey has a `psd`.
    if "error_per_decade" in variables:
        return budget.draw_budget(budgets_in(contents))
    survey = Survey.load(contents)
    if survey is not None:
        return draw_survey(survey, convention)
    if "family" in variables and any(measure in variables for measure in MEASURES):
        return draw_errors(SweepTable.load(contents))
    if "psd" in variables:
        return spectrum.draw_spectrum(result_of(contents), convention)
    if "forecast_stderr" in variables:
        return probes.draw_plan(PlannedTable.load(contents))
    if "dephasing_filter" in variables:
        return probes.draw_filters(FilterFunctions.load(contents))
    if "survival" in variables:
        return probes.draw_survival(Survival.load(contents))
    if "dephasing_overlap" in variables:
        return curves.draw_sequences(Curves.load(contents))
    if "pulse_length" in variables:
        return curves.draw_sequences(Sequences.load(contents))
    if "infidelity" in variables:
        return budget.draw_gate_error(GateError.load(contents))
    if "rabi_rate" in variables:
        return probes.draw_waveforms(read_waveforms(dataset))
    raise InputError(
        f"{contents.name}: holds no probes, filters, survival or spectrum to plot. Give a dataset "
        "that a function or a command of qcns made."
    )


def _spectra_to_compare(items: Any) -> list[tuple[str, _Compared]]:
    """Read a list or a mapping of spectra and noise models, and give each its legend label."""
    if isinstance(items, dict):
        labelled = [(str(key), item) for key, item in items.items()]
    else:
        labelled = [(_default_label(item, number), item) for number, item in enumerate(items, 1)]
    compared = [(label, _spectrum_or_models(item, label)) for label, item in labelled]
    if not any(noise for _, noise in compared):
        raise InputError(
            "dataset: holds no spectrum to compare. Give a list or a mapping with at least one "
            "result of reconstruct or fit, or one noise model."
        )
    return compared


def _default_label(item: Any, number: int) -> str:
    """The legend label of a spectrum that has no name: its file's path, or "Spectrum 2"."""
    path = item.get("file") if isinstance(item, dict) else item
    if isinstance(path, str | os.PathLike):
        return str(Path(path))
    return f"Spectrum {number}"


def _spectrum_or_models(item: Any, label: str) -> _Compared:
    """Read one `item` of a plot that compares noise spectra. `label` names it in error messages.

    Returns a measured spectrum, or else a mapping from "amplitude" and "dephasing" to the model of
    each noise that the item states.
    """
    noise = noise_of(item, "amplitude_noise", label)
    if isinstance(noise, Spectrum):
        return noise
    models = {}
    for key, components in noise.items():
        if components:
            models[key.removesuffix("_noise")] = NoiseSpectrum.from_settings(components)
    return models
