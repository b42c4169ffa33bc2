"""What a command or a job writes and says for a spectrum, a fit, or many of either."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qcns.api import reports
from qcns.api.curve_report import curve_lead, survey_lead
from qcns.api.survey_report import survey_config, survey_csv, survey_remarks, survey_warnings
from qcns.datasets.atomic import named_failure, staging_folder
from qcns.datasets.fit import Fit
from qcns.datasets.keys import storable_text
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.errors import InputError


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
    lines = [reports.fit_remarks(result), result.calibration]
    if result.drive is not None:
        lines.append(result.drive.description)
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


def require_writable(paths: Sequence[Path]) -> None:
    """Try to write beside these files of one folder, so that no long analysis is done in vain.

    The trial is in a hidden folder, and leaves nothing behind.
    """
    first = Path(os.path.abspath(paths[0]))  # noqa: PTH100, as a broken link must stay
    if (readable := storable_text(str(first))) != str(first):
        raise InputError(f"{readable}: netCDF needs a path in UTF-8. Rename the file or folder.")
    with named_failure(paths[0]):
        existing = next(folder for folder in first.parents if os.path.lexists(folder))
        with staging_folder(existing) as staging:
            trial = staging / first.relative_to(existing)
            trial.parent.mkdir(parents=True, exist_ok=True)
            trial.write_bytes(b"qcns")  # an empty file would fit on a full disk
    require_replaceable(paths)


def require_replaceable(paths: Sequence[Path]) -> None:
    """Refuse a file that exists and is read-only or, on Windows, is open in another program."""
    for path in paths:
        with named_failure(path), suppress(FileNotFoundError):
            path.open("r+b").close()
