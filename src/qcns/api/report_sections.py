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
    """The HTML that shows the lab measurement `name` on the front page of the workflow's report.

    It shows the noise model that was fitted to the measurement, and the gate errors that follow
    from it. `made` lists the result files that exist. A part whose file is not listed is left out.
    """
    parts = []
    fit_path = f"results/measured/{name}.fit.nc"
    if fit_path in made:
        parts.append(f"<h3>The fit to {name}</h3>")
        parts.append(_fit_html(read_contents(fit_path)))
    budget_path = f"results/measured/{name}.budget.nc"
    if budget_path in made:
        budgets = budgets_in(read_contents(budget_path))
        parts.append(f"<h3>What limits the gates of {name}</h3>")
        parts.append(_preformatted(budget_remarks(budgets)))
    return "".join(parts)


def _preformatted(text: str) -> str:
    """Plain text as one line of HTML that keeps the text's spaces and line breaks."""
    escaped = html.escape(text).replace("\n", "<br>")
    return f'<pre style="white-space: pre-wrap">{escaped}</pre>'


def _fit_html(contents: Contents) -> str:
    """A stored fit as HTML: a table of its parameters, or the summary if it has many data sets."""
    survey = Survey.load(contents)
    if survey is not None:
        return _preformatted(survey_remarks(survey))
    fit = Fit.load(contents)
    model_of = {}
    for noise, components in fit.noises().items():
        for position, settings in enumerate(components):
            model_of[f"{noise}[{position}]"] = settings["model"]

    rows = []
    for row, name in enumerate(fit.parameter):
        component, key = name.split(".")  # as in "amplitude_noise[0].level_per_hz"
        value = f"{fit.value[row]:.5g}" if fit.determined[row] else "not fixed by the data"
        rows.append(
            {
                "component": f"{component} ({model_of[component]})",
                "parameter": key,
                "value": value,
                "standard error": f"{fit.stderr[row]:.2g}",
                "systematic error": f"{fit.systematic[row]:.2g}",
            }
        )
    headings = list(rows[0])
    return f"{html_table(rows, *headings)}<p>{html.escape(fit.verdict)}</p>"
