"""The tables that open the summary of decay curves: what each curve's own fit gives."""

import numpy as np

from qcns.datasets.dephasing_parts import CurveFits
from qcns.datasets.fit import result_of
from qcns.datasets.flags import with_prefix
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey

_MOST_CURVES = 24
_MOST_DATA_SETS = 32
_MOST_COLUMNS = 6  # curves in a table of many data sets, which then fits a wide terminal


def curve_lead(spectrum: Spectrum) -> str:
    """A row for each curve, and then T1 and the spectrum's band. It is empty for probes."""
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
    envelopes = curves.envelopes
    if envelopes is None or np.isnan(envelopes.exponent[position]):
        return ""
    if curves.sequence[position] == "t1":
        return "1"
    exponent = envelopes.exponent[position]
    return f"{exponent:.2f} ± {max(envelopes.exponent_stderr[position], 0.01):.2f}"


def _misfit_text(curves: CurveFits, position: int) -> str:
    if curves.envelopes is None or not curves.envelopes.misfit[position]:
        return ""
    return f"(a misfit of {100 * curves.envelopes.misfit[position]:.2g}% widens the error)"


def survey_lead(survey: Survey) -> str:
    """A row for each data set, with the time of each curve. It is empty for probes."""
    if "decay_time" not in survey.contents.variables:
        return ""
    found = [(labels, x) for labels, x in survey.results() if not isinstance(x, str)]
    rows = [(labels, _cells(result_of(x))) for labels, x in found[:_MOST_DATA_SETS]]
    columns = list(dict.fromkeys(name for _, cells in rows for name in cells))
    shown = columns[:_MOST_COLUMNS]
    table = [[*survey.by, *shown]]
    for labels, cells in rows:
        table.append([*map(str, labels.values()), *(cells.get(name, "") for name in shown)])
    lines = ["Each curve's time to 1/e, from its own fit:", *_aligned(table)]
    if len(found) > len(rows) or len(columns) > len(shown):
        lines.append("The CSV has the others.")
    return "\n".join(lines)


def _cells(spectrum: Spectrum) -> dict[str, str]:
    """The time of each curve by its name, and its fringes if it has any."""
    curves = spectrum.curves
    if curves is None:
        return {}
    times = {}
    fringes = {}
    for position, name in enumerate(curves.labels()):
        times[name] = curves.decay_text(position)
        if text := curves.fringe_text(position):
            fringes[f"{name} fringes"] = text
    return times | fringes


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
