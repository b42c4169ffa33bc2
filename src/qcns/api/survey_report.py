"""A survey as text: its CSV, its fitted configs, its summary and its warnings.

A survey holds the results of many data sets, such as one for each qubit, that `by` tells apart.
"""

import csv
import io
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from qcns.api.fit_report import fit_config
from qcns.datasets.bins import Bins
from qcns.datasets.cells import inert_cell
from qcns.datasets.fit import Fit, result_of
from qcns.datasets.keys import names_beside
from qcns.datasets.number_text import with_prefix
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.datasets.survey_parameters import MEDIAN_DEPHASING, parameters_of
from qcns.errors import listed

_MOST_LISTED = 20  # parameters, and failed data sets, in a summary; the CSV has them all


def survey_csv(survey: Survey) -> str:
    """The text of the CSV file for a result of many data sets.

    Each data set has a row. It starts with the values that name the data set, such as its qubit.
    Its fitted parameters follow, in SI units, and then its warnings or the reason why it failed.
    """
    rows = []
    parameter_columns: list[str] = []
    for labels, outcome in survey.results():
        if isinstance(outcome, str):
            rows.append((labels, {"failure": outcome}))
            continue
        result = replace(result_of(outcome), bin_findings=survey.bin_findings)
        cells = _parameter_cells(result)
        if "own_fit" in survey.contents.variables:
            # Few curves often leave no bin without a flag, which must not take columns away.
            cells.setdefault(MEDIAN_DEPHASING, "")
            cells.setdefault(f"{MEDIAN_DEPHASING}_stderr", "")
        parameter_columns.extend(cells)
        cells["warnings"] = "; ".join(result.warnings())
        rows.append((labels, cells))
    columns = [*dict.fromkeys(parameter_columns), "warnings", "failure"]
    label_columns = names_beside(survey.by, columns)

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert_cell, [*label_columns, *columns]))
    for labels, cells in rows:
        values = [cells.get(column, "") for column in columns]
        writer.writerow(map(inert_cell, [*labels.values(), *values]))
    return text.getvalue()


def _parameter_cells(result: Spectrum) -> dict[str, str]:
    """CSV cells with one result's fitted parameters, such as T1, and their errors, by heading."""
    cells = {}
    for name, (value, stderr, unit) in parameters_of(result).items():
        suffix = f"_{unit.lower()}" if unit else ""
        cells[f"{name}{suffix}"] = f"{value:.9g}"
        cells[f"{name}_stderr{suffix}"] = f"{stderr:.9g}"
    return cells


def survey_config(survey: Survey) -> str:
    """The fitted noise models of many data sets as YAML text, with one document for each."""
    documents = []
    for labels, outcome in survey.results():
        if isinstance(outcome, str):
            continue
        result = result_of(outcome)
        if isinstance(result, Fit):
            name = _data_set_name(labels)
            documents.append(f"{fit_config(result)}# This is the data set {name!r}.\n")
    return "---\n".join(documents)


def survey_remarks(survey: Survey) -> str:
    """The summary text of a result of many data sets.

    It gives each parameter's range over the data sets, and names the data sets that failed.
    """
    results = []
    failures = []
    for labels, outcome in survey.results():
        if isinstance(outcome, str):
            failures.append(f"  {_data_set_name(labels)}: {outcome}")
        else:
            results.append(result_of(outcome))

    total = len(results) + len(failures)
    sizes = " × ".join(f"{len(survey.labels(name))} of {name}" for name in survey.by)
    lines = [f"{len(results)} of {total} data sets were analysed: {sizes}."]
    lines += _parameter_range_lines(results)
    all_flagged = [result for result in results if _has_only_flagged_bins(result)]
    if all_flagged:
        lines.append(
            f"In {len(all_flagged)} of them every bin of the spectrum has a flag, as is usual with "
            "few curves. The CSV's warnings say why, and name the CPMG curves to add."
        )
    if failures:
        lines.append(f"{len(failures)} failed:")
        lines += failures[:_MOST_LISTED]
    if len(failures) > _MOST_LISTED:
        lines.append("  The CSV lists the others.")
    return "\n".join(lines)


def _parameter_range_lines(results: list[Spectrum]) -> list[str]:
    """A line for each parameter, with its median and its range over many data sets' results.

    The parameters that the most data sets have come first. A value with no finite error is left
    out.
    """
    data_sets_with: Counter[str] = Counter()
    values: dict[str, list[float]] = {}
    units: dict[str, str] = {}
    for result in results:
        for name, (value, stderr, unit) in parameters_of(result).items():
            data_sets_with[name] += 1
            units.setdefault(name, unit)
            if np.isfinite(stderr):
                values.setdefault(name, []).append(value)

    lines = []
    for name, _ in data_sets_with.most_common(_MOST_LISTED):
        if name not in values:
            continue
        quantiles = np.quantile(values[name], [0, 0.5, 1])
        low, median, high = (_value_text(value, units[name]) for value in quantiles)
        lines.append(f"  {name}: median {median}, from {low} to {high}")
    return lines


def _value_text(value: float, unit: str) -> str:
    """A parameter's value as text, with an SI prefix if the parameter has a unit."""
    return with_prefix(value, unit) if unit else f"{value:.4g}"


def _has_only_flagged_bins(result: Spectrum) -> bool:
    """Whether a dephasing spectrum from decay curves has every frequency bin marked as doubtful.

    That is usual with few curves. The answer is False for any other kind of result.
    """
    if result.points is None or result.points.own_fit is None:
        return False
    return bool(Bins.dephasing(result).flags.all())


def survey_warnings(survey: Survey) -> list[str]:
    """List the warnings about a result of many data sets.

    One names the data sets whose analysis failed. Another names those that have warnings of their
    own, in the variable `diagnosis`.
    """
    failed = []
    diagnosed = []
    for labels, outcome in survey.results():
        if isinstance(outcome, str):
            failed.append(_data_set_name(labels))
        elif outcome.variables["diagnosis"].values.item():
            diagnosed.append(_data_set_name(labels))
    warnings = []
    if failed:
        warnings.append(
            "these data sets failed, and the result's variable 'failure' says why: "
            f"{listed(failed)}"
        )
    if diagnosed:
        warnings.append(
            "these data sets have a finding in 'diagnosis', the result's variable that holds the "
            f"warnings of each: {listed(diagnosed)}"
        )
    return warnings


def _data_set_name(labels: dict[str, Any]) -> str:
    """The name of a data set in messages, made from its labels, as in "qubit=q0 day=3"."""
    return " ".join(f"{column}={value}" for column, value in labels.items())
