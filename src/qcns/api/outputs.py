"""What a command or a job writes and says for a spectrum, a fit, or many of either."""

from qcns.api import reports
from qcns.api.curve_report import curve_lead, survey_lead
from qcns.api.survey_report import survey_config, survey_csv, survey_remarks, survey_warnings
from qcns.datasets.fit import Fit
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey


def warnings_of(result: Spectrum | Survey) -> list[str]:
    return survey_warnings(result) if isinstance(result, Survey) else result.warnings()


def lead_of(result: Spectrum | Survey) -> str:
    """What is said even before the warnings: the table of decay curves, if there are any."""
    return survey_lead(result) if isinstance(result, Survey) else curve_lead(result)


def remarks_of(result: Spectrum | Survey, convention: str = "two-sided") -> str:
    """The rest of the summary, with the answer first."""
    if isinstance(result, Survey):
        return survey_remarks(result)
    if not isinstance(result, Fit):
        return reports.spectrum_details(result, convention)
    lines = [reports.fit_remarks(result), result.calibration, result.drive_line]
    return "\n".join(filter(None, lines))


def table_of(result: Spectrum | Survey, convention: str = "two-sided") -> str:
    """The CSV: a row for each bin, or for each data set."""
    if isinstance(result, Survey):
        return survey_csv(result)
    return reports.spectrum_csv(result, convention)


def config_of(result: Spectrum | Survey) -> str:
    """The YAML of a fit."""
    if isinstance(result, Survey):
        return survey_config(result)
    assert isinstance(result, Fit)
    return reports.fit_config(result)
