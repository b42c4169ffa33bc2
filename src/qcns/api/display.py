"""How a result shows in a notebook: as a short summary that leads with the answer.

A result stays a plain xarray dataset, as a subclass would not compare equal to a loaded file. So
the summary is registered with IPython, which asks for it when a cell ends with such a dataset.
"""

import html
import sys

import xarray

from qcns.api.budget_report import budget_remarks, gate_error_remarks
from qcns.api.curve_report import survey_curve_table
from qcns.api.fit_report import fit_remarks
from qcns.api.plan_report import plan_remarks
from qcns.api.spectrum_report import spectrum_remarks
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


def as_dataset(record: Record | Survey) -> xarray.Dataset:
    """Return a result object of qcns as an xarray dataset.

    If a notebook is running, this also makes it display such datasets as a short summary.
    """
    ipython = sys.modules.get("IPython")  # not imported here, as a notebook has it loaded already
    shell = None if ipython is None else ipython.get_ipython()
    if shell is not None:
        shell.display_formatter.mimebundle_formatter.for_type(xarray.Dataset, _mime_bundle)
    return record.to_xarray()


def _mime_bundle(dataset: xarray.Dataset) -> dict[str, str] | None:
    """A result's summary as plain text and as HTML, for IPython to display.

    For any other dataset the answer is None, and xarray shows that dataset in its usual way.
    """
    try:
        text = _summary(dataset)
    except InputError:  # a result that the user has cut or changed may not load
        return None
    if text is None:
        return None
    text += "\nThis is an xarray.Dataset. Print it to see its variables."
    page = f'<pre style="white-space: pre-wrap">{html.escape(text)}</pre>'
    return {"text/plain": text, "text/html": page}


def _summary(dataset: xarray.Dataset) -> str | None:
    """The summary of a result of qcns, or None for a kind of dataset that has no summary."""
    title = dataset.attrs.get("title")  # which names the kind of record
    if "qcns_format_version" not in dataset.attrs or not isinstance(title, str):
        return None
    if title == Budget.title:
        return budget_remarks(budgets_in(read_contents(dataset)))
    if "failure" in dataset:
        survey = Survey.load(read_contents(dataset))
        if survey is not None:
            return f"{survey_curve_table(survey)}\n{survey_remarks(survey)}".lstrip()
    if title == Fit.title:
        return fit_remarks(Fit.load(dataset))
    if title == Spectrum.title:
        return spectrum_remarks(Spectrum.load(dataset))
    if title == GateError.title:
        return gate_error_remarks(GateError.load(dataset))
    if title == PlannedTable.title:
        return plan_remarks(PlannedTable.load(dataset))
    return None
