"""What a run found, in a few lines for the terminal and as the front page of the report."""

import base64
import csv
import html
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.errors import InputError

_CLAIMS = Path("results/claims.csv")
_MAIN_FIGURES = {
    "fig5_detuning_spectra": "The paper's figure 5: spectra under detuning, by its own estimator.",
    "methods": "The simulated spectrum, as each family of probes measures it.",
}
_RESULT_FOLDERS = ("waveforms", "survival", "spectra", "measured")
_MOST_SPECTRA = 400  # read for the summary; a larger sweep is sampled


def _claims() -> list[dict[str, str]]:
    return list(csv.DictReader(_CLAIMS.read_text("utf-8").splitlines())) if _CLAIMS.exists() else []


def tally(rows: Sequence[dict[str, str]]) -> str:
    """The verdicts in a sentence, with the arithmetic apart from the reproduced results."""
    results = Counter(row["verdict"] for row in rows if row.get("kind") != "arithmetic")
    sums = Counter(row["verdict"] for row in rows if row.get("kind") == "arithmetic")
    judged, other = results["agrees"] + results["disagrees"], results["not applicable"]
    checked = sums["agrees"] + sums["disagrees"]
    return (
        f"{results['agrees']} of {judged} results of the paper agree"
        + f", and {other} do not apply to this config" * bool(other)
        + f". Of its arithmetic, {sums['agrees']} of {checked} checks hold."
    )


def run_summary(made: Sequence[str], asked_for: Sequence[str]) -> str:
    """`made` is the files of this run's targets, and `asked_for` all that the config can make."""
    made = sorted(set(made))
    lines = [f"Claims: {tally(_claims())} See results/claims.md."] * (str(_CLAIMS) in made)
    lines += _errors([Path(path) for path in made if path.startswith("results/spectra/")])
    for folder in ("figures", "measured"):
        if count := sum(x.startswith(f"results/{folder}/") and x.endswith(".png") for x in made):
            lines.append(f"{folder.capitalize()}: {count} in results/{folder}/, as PNG and PDF.")
    found = (str(x) for folder in _RESULT_FOLDERS for x in Path("results", folder).rglob("*.nc"))
    if stale := sorted(set(found) - set(asked_for)):
        more = f" and {len(stale) - 3} more" * (len(stale) > 3)
        lines.append(
            f"The config no longer asks for {', '.join(stale[:3])}{more}; they are left as "
            "they were."
        )
    return "\n".join(lines)


def _errors(paths: list[Path]) -> Iterator[str]:
    by_family: dict[str, list[SimulatedSpectrum]] = {}
    read = paths[:: -(-len(paths) // _MOST_SPECTRA) or 1]
    for path in read:
        try:
            by_family.setdefault(path.parent.name, []).append(SimulatedSpectrum.load(path))
        except InputError:
            continue  # as after --touch; the job that reads it will say so
    for family, spectra in by_family.items():
        percent = 100 * np.array([spectrum.median_error for spectrum in spectra])
        ranges = (
            f"{name} {low:.2f}" + f" to {high:.2f}" * (len(spectra) > 1) + "%"
            for name, low, high in zip(
                spectra[0].estimator, percent.min(0), percent.max(0), strict=True
            )
        )
        if np.isfinite(percent).all():
            yield f"Median error with {family} probes: {', '.join(ranges)}."
    if flagged := sum(
        bool(x.bin_flags[-1].any()) for spectra in by_family.values() for x in spectra
    ):
        yield (
            f"Flags: {flagged} of {len(read)} simulated spectra have flagged bins. See "
            "results/logs/spectra/."
        )


def front_page(measurements: Sequence[str], made: Sequence[str]) -> str:
    """reStructuredText: the tally, the claims that disagree, the main figure, and then the rest."""
    rows, parts = _claims() if str(_CLAIMS) in made else [], []
    if rows:
        parts += [f"<h2>{html.escape(tally(rows))}</h2>"]
    if failed := [row for row in rows if row["verdict"] == "disagrees"]:
        parts += [
            "<h3>The claims that disagree</h3>",
            _table(failed, "claim", "paper", "reproduced"),
        ]
    figures = {f"measured/{name}": f"The measurement {name}." for name in measurements if not rows}
    figures |= {f"figures/{name}": caption for name, caption in _MAIN_FIGURES.items()}
    for name, caption in figures.items():
        if str(path := Path(f"results/{name}.png")) in made:
            image = base64.encodebytes(path.read_bytes()).decode()
            parts += [f'<img alt="{caption}" src="data:image/png;base64,{image}"><p>{caption}</p>']
            break
    for name in measurements:
        if str(path := Path(f"results/measured/{name}.fit.nc")) in made:
            text = path.with_suffix(".yaml").read_text("utf-8")
            lines = html.escape(text).replace("\n", "<br>")
            parts += [f"<h3>The fit to {name}</h3><pre>{lines}</pre>"]
    if rows:
        table = _table(rows, "claim", "paper", "reproduced", "verdict", "rule")
        parts += [
            f"<details><summary>All {len(rows)} claims, with their rules</summary>{table}</details>"
        ]
    # Snakemake centres this page, which puts the start of a large one out of reach.
    style = (
        ".justify-center:has(.qcns) {align-items: flex-start; justify-content: flex-start}"
        ".prose:has(.qcns) {width: 52rem; max-width: 60vw} .qcns h2 {margin-top: 0}"
        ".qcns td, .qcns th {padding: 0.15rem 0.5rem} .qcns table, .qcns img {margin: 0.5rem 0}"
    )
    body = "".join(parts) or "<p>The figures and measurements that were made are under Results.</p>"
    # Docutils refuses a very long line, and a brace could pass for Jinja's.
    page = body.replace("<tr>", "\n<tr>").replace("{", "&#123;")
    block = textwrap.indent(f'<div class="qcns"><style>{style}</style>\n{page}</div>', "   ")
    return f".. raw:: html\n\n{block}\n\n"


def _table(rows: Sequence[dict[str, str]], *columns: str) -> str:
    head = "".join(f"<th>{column.capitalize()}</th>" for column in columns)
    cells = ("".join(f"<td>{html.escape(row[column])}</td>" for column in columns) for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tr>{'</tr><tr>'.join(cells)}</tr></table>"
