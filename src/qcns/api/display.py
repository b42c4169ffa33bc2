"""How a result shows in a notebook: as a screenful that leads with the answer.

A result stays a plain xarray dataset, as a subclass would not compare equal to a loaded file. So
the summary is registered with IPython, which asks for it when a cell ends with such a dataset.
"""

import html
import sys
from contextlib import suppress

import xarray

from qcns.api import reports
from qcns.api.budget_report import budget_remarks
from qcns.api.curve_report import survey_lead
from qcns.api.survey_report import survey_remarks
from qcns.datasets.budget import Budget
from qcns.datasets.budget_rows import budgets_in
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.netcdf import read_contents
from qcns.datasets.records import Record
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.datasets.waveforms import PlannedTable
from qcns.errors import InputError


def shown(record: Record | Survey) -> xarray.Dataset:
    """The record as a dataset, which a running notebook will summarise."""
    if "IPython" in sys.modules and (shell := sys.modules["IPython"].get_ipython()):
        shell.display_formatter.mimebundle_formatter.for_type(xarray.Dataset, _bundle)
    return record.to_xarray()


def _bundle(dataset: xarray.Dataset) -> dict[str, str] | None:
    """The summary of a result. For any other dataset it is None, and xarray shows that itself."""
    text = None
    with suppress(InputError):
        match dataset.attrs.get("title") if "qcns_format_version" in dataset.attrs else None:
            case Budget.title:
                text = budget_remarks(budgets_in(read_contents(dataset)))
            case str() if "failure" in dataset and (survey := Survey.load(read_contents(dataset))):
                text = f"{survey_lead(survey)}\n{survey_remarks(survey)}".lstrip()
            case Fit.title:
                text = reports.fit_remarks(Fit.load(dataset))
            case Spectrum.title:
                text = reports.spectrum_remarks(Spectrum.load(dataset))
            case GateError.title:
                text = reports.gate_remarks(GateError.load(dataset))
            case PlannedTable.title:
                text = reports.plan_remarks(PlannedTable.load(dataset))
    if text is None:
        return None
    text += "\nThis is an xarray.Dataset. Print it to see its variables."
    page = f'<pre style="white-space: pre-wrap">{html.escape(text)}</pre>'
    return {"text/plain": text, "text/html": page}
