"""What a command or a job prints and writes for a result, and whether its files can be written.

A result is a spectrum, a fit, or a survey of many data sets.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qcns.api.curve_report import curve_table, survey_curve_table
from qcns.api.fit_report import fit_config, fit_remarks
from qcns.api.spectrum_csv import spectrum_csv
from qcns.api.spectrum_report import spectrum_details
from qcns.api.survey_report import survey_config, survey_csv, survey_remarks, survey_warnings
from qcns.datasets.atomic import named_failure, staging_folder
from qcns.datasets.fit import Fit
from qcns.datasets.keys import storable_text
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.errors import InputError


def warnings_of(result: Spectrum | Survey) -> list[str]:
    """List the warnings for a user about a spectrum, a fit, or a result of many data sets."""
    return survey_warnings(result) if isinstance(result, Survey) else result.warnings()


def curve_table_of(result: Spectrum | Survey) -> str:
    """A text table of the decay times that were fitted to a result's decay curves.

    A command prints it before its summary. It is empty if the result has no decay curves.
    """
    return survey_curve_table(result) if isinstance(result, Survey) else curve_table(result)


def remarks_of(result: Spectrum | Survey, convention: str = "two-sided") -> str:
    """The summary text of a spectrum, a fit, or a result of many data sets.

    It leaves out the table of any decay curves. `convention` is the form in which noise levels are
    shown, such as "two-sided", "one-sided" or "dBc/Hz".
    """
    if isinstance(result, Survey):
        return survey_remarks(result)
    if not isinstance(result, Fit):
        return spectrum_details(result, convention)
    lines = [fit_remarks(result), result.calibration]
    if result.drive is not None:
        lines.append(result.drive.description)
    return "\n".join(line for line in lines if line)


def csv_of(result: Spectrum | Survey, convention: str = "two-sided") -> str:
    """The text of the CSV file for a noise spectrum, or for the results of many data sets.

    It has a row for each frequency bin or, with many data sets, for each data set. A `convention`
    such as "dBc/Hz" adds columns with a single spectrum's levels in that form.
    """
    if isinstance(result, Survey):
        return survey_csv(result)
    return spectrum_csv(result, convention)


def config_of(result: Spectrum | Survey) -> str:
    """The text of a YAML config with the fitted noise model, of one data set or of many."""
    if isinstance(result, Survey):
        return survey_config(result)
    assert isinstance(result, Fit)
    return fit_config(result)


def require_writable(paths: Sequence[Path]) -> None:
    """Refuse output `paths` that cannot be written, so that no long analysis is done in vain.

    The paths must share one folder. The check writes a trial file in a hidden folder, and leaves
    nothing behind.
    """
    first = Path(os.path.abspath(paths[0]))  # noqa: PTH100, as a broken link must stay
    readable = storable_text(str(first))
    if readable != str(first):
        raise InputError(
            f"{readable}: netCDF needs a path in UTF-8. This output path has other bytes. Rename "
            "the file or folder, for example with ASCII letters only."
        )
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
