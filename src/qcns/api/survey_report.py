"""The results of many data sets as text: a row of parameters for each, and a summary."""

import csv
import io
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from qcns.api.reports import fit_config
from qcns.datasets.bins import Bins
from qcns.datasets.cells import inert_cell
from qcns.datasets.fit import Fit, result_of
from qcns.datasets.flags import with_prefix
from qcns.datasets.keys import names_beside
from qcns.datasets.netcdf import Contents
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import MEDIAN_DEPHASING, Survey, parameters_of
from qcns.errors import listed

_MOST_LISTED = 20


def survey_csv(survey: Survey) -> str:
    """A row for each data set, with its labels, its parameters in SI units, and any failure."""
    rows = []
    for labels, found in survey.results():
        row: dict[str, Any] = {}
        for name, (value, stderr, unit) in (
            {} if isinstance(found, str) else parameters_of(result_of(found))
        ).items():
            suffix = f"_{unit.lower()}" * bool(unit)
            row |= {name + suffix: f"{value:.9g}", f"{name}_stderr{suffix}": f"{stderr:.9g}"}
        if "own_fit" in survey.contents.variables and not isinstance(found, str):
            # Few curves often leave no bin without a flag, which must not take columns away.
            for name in (MEDIAN_DEPHASING, f"{MEDIAN_DEPHASING}_stderr"):
                row.setdefault(name, "")
        notes = found if isinstance(found, str) else _warnings_cell(survey, found)
        rows.append((labels, row, {"failure" if isinstance(found, str) else "warnings": notes}))
    columns = [*dict.fromkeys(name for _, row, _ in rows for name in row), "warnings", "failure"]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(map(inert_cell, [*names_beside(survey.by, columns), *columns]))
    for labels, row, remark in rows:
        cells = row | remark
        values = [cells.get(name, "") for name in columns]
        writer.writerow(map(inert_cell, [*labels.values(), *values]))
    return text.getvalue()


def _warnings_cell(survey: Survey, contents: Contents) -> str:
    """The warnings about one data set of a survey, as a single cell of the CSV."""
    result = replace(result_of(contents), bin_findings=survey.bin_findings)
    return "; ".join(result.warnings())


def survey_config(survey: Survey) -> str:
    """The fitted noise of each data set, as one YAML document each."""
    fits = ((labels, result_of(x)) for labels, x in survey.results() if not isinstance(x, str))
    return "---\n".join(
        f"{fit_config(fit)}# This is the data set {_name(labels)!r}.\n"
        for labels, fit in fits
        if isinstance(fit, Fit)
    )


def survey_remarks(survey: Survey) -> str:
    """The range of each parameter over the data sets, and those that failed."""
    found = list(survey.results())
    every = [parameters_of(result_of(x)) for _, x in found if not isinstance(x, str)]
    sizes = " × ".join(f"{len(survey.labels(name))} of {name}" for name in survey.by)
    lines = [f"{len(every)} of {len(found)} data sets were analysed: {sizes}."]
    for name, _ in Counter(name for row in every for name in row).most_common(_MOST_LISTED):
        values = [row[name][0] for row in every if name in row and np.isfinite(row[name][1])]
        if values:
            unit = next(row[name][2] for row in every if name in row)
            ends = np.quantile(values, [0, 0.5, 1])
            low, median, high = (with_prefix(x, unit) if unit else f"{x:.4g}" for x in ends)
            lines.append(f"  {name}: median {median}, from {low} to {high}")
    lines += _without_clear_bins([result_of(x) for _, x in found if not isinstance(x, str)])
    failed = [f"  {_name(labels)}: {x}" for labels, x in found if isinstance(x, str)]
    lines += [f"{len(failed)} failed:", *failed[:_MOST_LISTED]] * bool(failed)
    return "\n".join(lines + ["  The CSV lists the others."] * (len(failed) > _MOST_LISTED))


def _without_clear_bins(results: list[Spectrum]) -> list[str]:
    """A sentence on the sets of decay curves in whose spectrum every bin has a flag."""
    lacking = sum(_has_only_flagged_bins(result) for result in results)
    if not lacking:
        return []
    return [
        f"In {lacking} of them every bin of the spectrum has a flag, as is usual with few curves. "
        "The CSV's warnings say why, and name the CPMG curves to add."
    ]


def _has_only_flagged_bins(result: Spectrum) -> bool:
    """Whether a result comes from decay curves, and every bin of its dephasing has a flag."""
    if result.points is None or result.points.own_fit is None:
        return False
    return bool(Bins.dephasing(result).flags.all())


def survey_warnings(survey: Survey) -> list[str]:
    """One warning for the data sets that failed, and one for those with a finding of their own."""
    found, warnings = list(survey.results()), []
    if failed := [_name(labels) for labels, x in found if isinstance(x, str)]:
        warnings.append(f"these data sets failed, and 'failure' says why: {listed(failed)}")
    noted = [
        _name(x)
        for x, own in found
        if not isinstance(own, str) and own.variables["diagnosis"].values.item()
    ]
    if noted:
        warnings.append(f"these data sets have a finding in 'diagnosis': {listed(noted)}")
    return warnings


def _name(labels: dict[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in labels.items())
