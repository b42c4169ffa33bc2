"""The tables that open the summary of decay curves: what each curve's own fit gives."""

import numpy as np

from qcns.datasets.fit import result_of
from qcns.datasets.flags import with_prefix
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey

_MOST_CURVES = 24
_MOST_DATA_SETS = 32
_MOST_COLUMNS = 6  # curves in a table of many data sets, which then fits a wide terminal


def curve_lead(spectrum: Spectrum) -> str:
    """A row for each curve, and then T1 and the spectrum's band. It is empty for probes."""
    if spectrum.curve is None:
        return ""
    table = [["Curve", "Time to 1/e", "Exponent", "Fringes", ""]]
    for position, name in enumerate(spectrum.curve_labels()[:_MOST_CURVES]):
        time = spectrum.decay_text(position)
        fringes = spectrum.fringe_text(position) or "none"
        if np.isnan(spectrum.decay_time[position]) and fringes == "none":
            fringes = ""
        exponent = _exponent_text(spectrum, position)
        table.append([name, time, exponent, fringes, _misfit_text(spectrum, position)])

    lines = _aligned(table)
    if len(spectrum.curve) > _MOST_CURVES:
        lines.append(f"and {len(spectrum.curve) - _MOST_CURVES} more, in decay_time")
    if np.isfinite(spectrum.qubit_t1):
        lines.append(f"T1 = {with_prefix(spectrum.qubit_t1, 's', spectrum.qubit_t1_stderr)}.")
    return "\n".join([*lines, spectrum.dephasing_band()])


def _exponent_text(spectrum: Spectrum, position: int) -> str:
    if spectrum.decay_exponent is None or np.isnan(spectrum.decay_exponent[position]):
        return ""
    if spectrum.curve_sequence[position] == "t1":
        return "1"
    exponent = spectrum.decay_exponent[position]
    return f"{exponent:.2f} ± {max(spectrum.decay_exponent_stderr[position], 0.01):.2f}"


def _misfit_text(spectrum: Spectrum, position: int) -> str:
    if spectrum.own_misfit is None or not spectrum.own_misfit[position]:
        return ""
    return f"(a misfit of {100 * spectrum.own_misfit[position]:.2g}% widens the error)"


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
    cells: dict[str, str] = {}
    for position, name in enumerate(spectrum.curve_labels()):
        cells[name] = spectrum.decay_text(position)
        if fringes := spectrum.fringe_text(position):
            cells[f"{name} fringes"] = fringes
    return dict(sorted(cells.items(), key=lambda cell: cell[0].endswith("fringes")))


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
