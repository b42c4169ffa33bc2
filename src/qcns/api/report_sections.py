"""What the front page of the workflow's report says of a lab's measurements."""

import html
from collections.abc import Sequence

from qcns.api.budget_report import budget_remarks
from qcns.api.survey_report import survey_remarks
from qcns.datasets.budget_rows import budgets_in
from qcns.datasets.fit import Fit
from qcns.datasets.netcdf import Contents, read_contents
from qcns.datasets.survey import Survey
from qcns.paper.front_page import html_table


def measurement_section(name: str, made: Sequence[str]) -> str:
    """The fit and the budget of a measurement in HTML, if they are among the files `made`."""
    parts = []
    if (fit := f"results/measured/{name}.fit.nc") in made:
        parts.append(f"<h3>The fit to {name}</h3>")
        parts.append(_parameters(read_contents(fit)))
    if (budget := f"results/measured/{name}.budget.nc") in made:
        parts.append(f"<h3>What limits the gates of {name}</h3>")
        parts.append(_as_written(budget_remarks(budgets_in(read_contents(budget)))))
    return "".join(parts)


def _as_written(text: str) -> str:
    return f'<pre style="white-space: pre-wrap">{html.escape(text).replace(chr(10), "<br>")}</pre>'


def _parameters(contents: Contents) -> str:
    if survey := Survey.load(contents):
        return _as_written(survey_remarks(survey))
    fit = Fit.load(contents)
    models = {
        f"{key}[{n}]": x["model"]
        for key, noise in fit.noises().items()
        for n, x in enumerate(noise)
    }
    rows = [
        {
            "component": f"{component} ({models[component]})",
            "parameter": key,
            "value": f"{fit.value[row]:.5g}" if fit.determined[row] else "not fixed by the data",
            "standard error": f"{fit.stderr[row]:.2g}",
            "systematic error": f"{fit.systematic[row]:.2g}",
        }
        for row, (component, key) in enumerate(name.split(".") for name in fit.parameter)
    ]
    return f"{html_table(rows, *rows[0])}<p>{html.escape(fit.verdict)}</p>"
