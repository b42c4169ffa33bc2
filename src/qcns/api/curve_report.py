"""The text tables that open the summary of decay curves, from a fit of each curve alone."""

import numpy as np

from qcns.datasets.dephasing_parts import CurveFits
from qcns.datasets.fit import result_of
from qcns.datasets.number_text import with_prefix
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey

# These limits keep a table to about one screen. The result itself has every curve.
_MOST_CURVES = 24
_MOST_DATA_SETS = 32
_MOST_COLUMNS = 6  # curves in a table of many data sets, which then fits a wide terminal
_LEAST_EXPONENT_ERROR = 0.01  # the last digit shown, so that no error reads as 0.00


def curve_table(spectrum: Spectrum) -> str:
    """A text table with the parameters from a separate fit of each decay curve.

    Each row has a curve's decay time, its exponent, and the frequencies of any oscillations. T1 and
    the measured range of frequencies follow the table. The text is empty if the result `spectrum`
    did not come from decay curves.
    """
    curves = spectrum.curves
    if curves is None:
        return ""
    table = [["Curve", "Time to 1/e", "Exponent", "Fringes", ""]]
    for position, name in enumerate(curves.labels()[:_MOST_CURVES]):
        time = curves.decay_text(position)
        fringes = curves.fringe_text(position)
        if not fringes and not np.isnan(curves.decay_time[position]):
            fringes = "none"
        exponent = _exponent_text(curves, position)
        table.append([name, time, exponent, fringes, _misfit_text(curves, position)])

    lines = _aligned(table)
    if len(curves.number) > _MOST_CURVES:
        lines.append(f"and {len(curves.number) - _MOST_CURVES} more, in decay_time")
    qubit = spectrum.qubit
    if qubit is not None and np.isfinite(qubit.t1):
        lines.append(f"T1 = {with_prefix(qubit.t1, 's', qubit.t1_stderr)}.")
    if spectrum.dephasing is not None:
        lines.append(spectrum.dephasing.band_sentence(spectrum.edge))
    return "\n".join(lines)


def _exponent_text(curves: CurveFits, position: int) -> str:
    """The table cell for one curve's exponent n in exp(−(T/τ)ⁿ). It is empty if n is unknown.

    `curves` holds the fits of the decay curves, and `position` is this curve's index among them.
    """
    envelopes = curves.envelopes
    if envelopes is None or np.isnan(envelopes.exponent[position]):
        return ""
    if curves.sequence[position] == "t1":
        return "1"
    exponent = envelopes.exponent[position]
    stderr = max(envelopes.exponent_stderr[position], _LEAST_EXPONENT_ERROR)
    return f"{exponent:.2f} ± {stderr:.2f}"


def _misfit_text(curves: CurveFits, position: int) -> str:
    """The table cell that says how badly a fit of one decay curve alone misses its points.

    The cell is empty if the fit is good. `position` is the curve's index in `curves`.
    """
    if curves.envelopes is None or not curves.envelopes.misfit[position]:
        return ""
    return f"(a misfit of {100 * curves.envelopes.misfit[position]:.2g}% widens the error)"


def survey_curve_table(survey: Survey) -> str:
    """A text table of decay times, with a row for each data set and a column for each curve.

    `survey` holds the results of many data sets. The text is empty if they are not of decay curves.
    """
    if "decay_time" not in survey.contents.variables:
        return ""
    analysed = []
    for labels, outcome in survey.results():
        if not isinstance(outcome, str):
            analysed.append((labels, outcome))

    rows = []
    headings: list[str] = []
    for labels, contents in analysed[:_MOST_DATA_SETS]:
        cells = _curve_cells(result_of(contents))
        rows.append((labels, cells))
        headings.extend(cells)
    columns = list(dict.fromkeys(headings))
    shown_columns = columns[:_MOST_COLUMNS]

    table = [[*survey.by, *shown_columns]]
    for labels, cells in rows:
        label_cells = [str(label) for label in labels.values()]
        time_cells = [cells.get(column, "") for column in shown_columns]
        table.append(label_cells + time_cells)
    lines = ["Each curve's time to 1/e, from its own fit:", *_aligned(table)]
    if len(analysed) > len(rows) or len(columns) > len(shown_columns):
        lines.append("The CSV has the others.")
    return "\n".join(lines)


def _curve_cells(spectrum: Spectrum) -> dict[str, str]:
    """The text cells of one data set's row in the table of decay times, by column heading.

    Each curve's decay time comes first, and then the frequencies of any fringes.
    """
    curves = spectrum.curves
    if curves is None:
        return {}
    times = {}
    fringes = {}
    for position, name in enumerate(curves.labels()):
        times[name] = curves.decay_text(position)
        text = curves.fringe_text(position)
        if text:
            fringes[f"{name} fringes"] = text
    return times | fringes


def _aligned(table: list[list[str]]) -> list[str]:
    """The rows of a table as lines of text, padded with spaces so that the columns line up."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
