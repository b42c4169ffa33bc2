"""Write the front page of the HTML report that `snakemake --report` makes of a run's results."""

import base64
import html
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from qcns.datasets.netcdf import ESTIMATORS
from qcns.errors import listed
from qcns.paper.summary import CLAIMS, ERRORS, shown_columns, table_rows, tally

_PAPER = (
    "<em>Quantum Control Noise Spectroscopy with Optimal Suppression of Dephasing</em>, by "
    "V. Maloney, Y. Oda, G. Quiroz, B. D. Clader and L. M. Norris"
)
_REPRODUCED = (
    f"<h1>The paper, reproduced by qcns</h1><p>This run reproduces {_PAPER}. It recomputes the "
    "pruning and the optimisation of the probes, their filter functions, and the simulated spectra "
    "under detuning and dephasing. The paper's figures 1 to 7, and three more, are under "
    "Results.</p>"
)
_APPLIED = (
    f"<h1>Noise spectra by qcns</h1><p>This run applies the method of {_PAPER}. The figures and "
    "measurements that it made are under Results.</p>"
)
_MOST_ERROR_ROWS = 200  # a choice, which keeps the page of a large run small
_MOST_NAMED_FILES = 3  # in the warning about outdated results
_MAIN_FIGURES = {
    "fig5_detuning_spectra": "The paper's figure 5: spectra under detuning, by its own estimator.",
    "methods": "The simulated spectrum, as each family of probes measures it.",
}
# Snakemake centres this page, which puts the start of a large one out of reach, and sets the rule
# graph beside it, where there is no room. Its colours for the navigation do not load.
_STYLE = (
    ".justify-center:has(.qcns) {align-items: flex-start; justify-content: flex-start}"
    ".items-start:has(.qcns) {flex-direction: column; min-width: 0; padding: 1rem 2rem}"
    ".prose:has(.qcns) {max-width: 52rem} .qcns h1 {margin-top: 0}"
    "#rulegraph {max-height: none; max-width: 100%}"
    "#rulegraph canvas, #rulegraph svg.marks {max-width: 100%; height: auto !important}"
    ".qcns td, .qcns th {padding: 0.15rem 0.5rem} .qcns table, .qcns img {margin: 0.5rem 0}"
    "nav.h-screen {background: #1e293b; color: white; flex-shrink: 0}"
    "nav.h-screen h1 {background: white; color: #1e293b}"
)


def front_page(
    measurements: Mapping[str, str], made: Sequence[str], outdated: Sequence[str]
) -> str:
    """The front page of Snakemake's report, in reStructuredText.

    The page says how many of the paper's claims the run reproduces, and lists them. It also has one
    figure, and the errors of the simulated spectra. `measurements` gives the HTML of each lab
    measurement by its name. `made` lists the result files that exist, and `outdated` those that
    were made with another config or code, about which the page warns.
    """
    claims = table_rows(CLAIMS) if str(CLAIMS) in made else []
    parts = []
    if claims:
        parts.append(_REPRODUCED)
        parts.append(f"<h2>{html.escape(tally(claims))}</h2>")
    else:
        parts.append(_APPLIED)
    if outdated:
        parts.append(
            "<p><strong>Warning: these results were made with another config or code than this "
            f"report was: {html.escape(listed(outdated, _MOST_NAMED_FILES))}.</strong></p>"
        )
    disagreeing = [row for row in claims if row["verdict"] == "disagrees"]
    if disagreeing:
        parts.append("<h3>The claims that disagree</h3>")
        parts.append(html_table(disagreeing, "claim", "paper", "reproduced"))
    # A run that reproduces the paper leads with the paper's figure, and not with a measurement.
    leading_measurements = [] if claims else list(measurements)
    parts.append(_main_figure(leading_measurements, made))
    parts.extend(measurements.values())
    if claims:
        table = html_table(claims, *shown_columns(claims))
        parts.append(_collapsed(f"All {len(claims)} claims, with their rules", table))
    if str(ERRORS) in made:
        parts.append(_errors_section(table_rows(ERRORS)))
    parts.append("<h3>The rules of the workflow</h3>")
    return _raw_html_block("".join(parts))


def _main_figure(measurements: Sequence[str], made: Sequence[str]) -> str:
    """The HTML of the one figure on the report's front page, or "" if no suitable one exists.

    `made` lists the result files. The first choice is the plot of one of the named lab
    `measurements`. Next is the paper's figure 5, and last is the plot of the simulated spectra.
    """
    captions = {f"measured/{name}": f"The measurement {name}." for name in measurements}
    captions |= {f"figures/{name}": caption for name, caption in _MAIN_FIGURES.items()}
    for name, caption in captions.items():
        path = Path(f"results/{name}.png")
        if str(path) in made:
            image = base64.encodebytes(path.read_bytes()).decode()
            return f'<img alt="{caption}" src="data:image/png;base64,{image}"><p>{caption}</p>'
    return ""


def _errors_section(rows: Sequence[dict[str, str]]) -> str:
    """The report's HTML table of the RMS error of each simulated spectrum against the true one.

    `rows` are those of errors.csv. The table has a column for each formula of the analysis.
    """
    spectra: dict[tuple[str, str], dict[str, str]] = {}
    for row in rows:
        cells = spectra.setdefault((row["family"], row["scenario"]), row)
        error = row["rms_error"]
        cells[row["estimator"]] = f"{float(error):.2%}" if error else "none"
    if not spectra:
        return ""
    shown = list(spectra.values())[:_MOST_ERROR_ROWS]
    table = html_table(shown, "family", "scenario", *ESTIMATORS)
    if len(shown) < len(spectra):
        table += f"<p>The other {len(spectra) - len(shown):,} are under Results.</p>"
    return _collapsed("The RMS error of each simulated spectrum, relative to the true one", table)


def _collapsed(heading: str, content: str) -> str:
    """HTML that shows only the `heading`, until a click on it opens the `content`."""
    return f"<details><summary>{heading}</summary>{content}</details>"


def _raw_html_block(page: str) -> str:
    """Wrap the front page's HTML, with its style sheet, in a `raw` block of reStructuredText."""
    page = page.replace("<tr>", "\n<tr>")  # Docutils refuses a very long line
    page = page.replace("{", "&#123;")  # Jinja could take a brace for its own syntax
    block = textwrap.indent(f'<div class="qcns"><style>{_STYLE}</style>\n{page}</div>', "   ")
    return f".. raw:: html\n\n{block}\n\n"


def html_table(rows: Sequence[dict[str, str]], *columns: str) -> str:
    """An HTML table of the `rows`, with only the named `columns`."""
    head = "".join(f"<th>{column.capitalize()}</th>" for column in columns)
    html_rows = []
    for row in rows:
        html_rows.append("".join(f"<td>{html.escape(row[column])}</td>" for column in columns))
    body = "</tr><tr>".join(html_rows)
    return f"<table><thead><tr>{head}</tr></thead><tr>{body}</tr></table>"
