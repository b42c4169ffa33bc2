"""The front page of Snakemake's report."""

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
_MOST_ERROR_ROWS = 200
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
    """The report's front page, in reStructuredText.

    It has the tally, the claims that disagree, the main figure, the other claims and the errors.
    `measurements` gives the HTML of each measurement by its name, and `made` the files that exist.
    Those that are `outdated` come from another config or code than the report's.
    """
    rows = table_rows(CLAIMS) if str(CLAIMS) in made else []
    parts = [_REPRODUCED, f"<h2>{html.escape(tally(rows))}</h2>"] if rows else [_APPLIED]
    if outdated:
        parts.append(
            "<p><strong>Warning: these results were made with another config or code than this "
            f"report was: {html.escape(listed(outdated, 3))}.</strong></p>"
        )
    if failed := [row for row in rows if row["verdict"] == "disagrees"]:
        parts += [
            "<h3>The claims that disagree</h3>",
            html_table(failed, "claim", "paper", "reproduced"),
        ]
    figures = {f"measured/{name}": f"The measurement {name}." for name in measurements if not rows}
    figures |= {f"figures/{name}": caption for name, caption in _MAIN_FIGURES.items()}
    for name, caption in figures.items():
        if str(path := Path(f"results/{name}.png")) in made:
            image = base64.encodebytes(path.read_bytes()).decode()
            parts += [f'<img alt="{caption}" src="data:image/png;base64,{image}"><p>{caption}</p>']
            break
    parts += measurements.values()
    if rows:
        table = html_table(rows, *shown_columns(rows))
        parts += [
            f"<details><summary>All {len(rows)} claims, with their rules</summary>{table}</details>"
        ]
    if str(ERRORS) in made:
        parts.append(_errors_section(table_rows(ERRORS)))
    parts += ["<h3>The rules of the workflow</h3>"]
    # Docutils refuses a very long line, and a brace could pass for Jinja's.
    page = "".join(parts).replace("<tr>", "\n<tr>").replace("{", "&#123;")
    block = textwrap.indent(f'<div class="qcns"><style>{_STYLE}</style>\n{page}</div>', "   ")
    return f".. raw:: html\n\n{block}\n\n"


def _errors_section(rows: Sequence[dict[str, str]]) -> str:
    """The RMS errors, with a row for each spectrum and a column for each estimator."""
    spectra: dict[tuple[str, str], dict[str, str]] = {}
    for row in rows:
        cells = spectra.setdefault((row["family"], row["scenario"]), row)
        cells[row["estimator"]] = f"{float(row['rms_error']):.2%}" if row["rms_error"] else "none"
    if not spectra:
        return ""
    shown = list(spectra.values())[:_MOST_ERROR_ROWS]
    table = html_table(shown, "family", "scenario", *ESTIMATORS)
    if len(shown) < len(spectra):
        table += f"<p>The other {len(spectra) - len(shown):,} are under Results.</p>"
    summary = "The RMS error of each simulated spectrum, relative to the true one"
    return f"<details><summary>{summary}</summary>{table}</details>"


def html_table(rows: Sequence[dict[str, str]], *columns: str) -> str:
    """These columns of the rows, as a table in HTML."""
    head = "".join(f"<th>{column.capitalize()}</th>" for column in columns)
    cells = ("".join(f"<td>{html.escape(row[column])}</td>" for column in columns) for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tr>{'</tr><tr>'.join(cells)}</tr></table>"
