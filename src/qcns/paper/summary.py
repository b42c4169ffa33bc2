"""What a run found, in a few lines for the terminal."""

import csv
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np

from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.errors import InputError
from qcns.paper.sweep_summary import sweep_lines

CLAIMS = Path("results/claims.csv")
ERRORS = Path("results/errors.csv")
_RESULT_FOLDERS = ("waveforms", "survival", "spectra", "measured", "sweeps")
_MOST_SPECTRA = 400  # read for the summary; a larger run is sampled
# Each kind of claim, with its heading and its meaning
KINDS = {
    "result": ("Results", "These could have come out either way."),
    "by construction": (
        "By construction",
        "These are built into the waveforms, or into the sine that the solver starts from.",
    ),
    "by convention": (
        "By convention",
        "These rest on a convention that the paper leaves open, and that was chosen to match it.",
    ),
    "arithmetic": ("Arithmetic", "These need no simulation."),
}


def table_rows(path: Path) -> list[dict[str, str]]:
    """The rows of one of the workflow's CSV files, or none if it has not been made."""
    return list(csv.DictReader(path.read_text("utf-8").splitlines())) if path.exists() else []


def claims_that_hold(path: Path) -> dict[str, float]:
    """For each claim in a table: 1 if its rule holds, 0 if not, and NaN if it has no value."""
    numbers = {"true": 1.0, "false": 0.0, "": np.nan}
    return {row["claim"]: numbers[row["holds"]] for row in table_rows(path)}


def shown_columns(rows: Sequence[dict[str, str]]) -> list[str]:
    """The columns of the claims that a page shows. The paper's own settings need only five."""
    columns = ["claim", "paper", "reproduced", "verdict", "rule"]
    if any(row.get("differs") for row in rows):  # which the tables of earlier releases lack
        columns += ["holds", "differs"]
    return columns


def tally(rows: Sequence[dict[str, str]]) -> str:
    """The verdicts in two sentences. The second has the claims that test the paper less."""
    verdicts = {kind: Counter[str]() for kind in KINDS}
    for row in rows:
        verdicts[row.get("kind", "result")][row["verdict"]] += 1
    agreeing = {
        kind: f"{count['agrees']} of {count.total() - count['not applicable']}"
        for kind, count in verdicts.items()
    }
    results = f"{agreeing['result']} results of the paper agree"
    if undecided := verdicts["result"]["inconclusive"]:
        results += f", {undecided} {'is' if undecided == 1 else 'are'} inconclusive"
    if other := verdicts["result"]["not applicable"]:
        results += f", and {other} do not apply to this config"
    return (
        f"{results}. Counted apart, {agreeing['by construction']} hold by construction, "
        f"{agreeing['by convention']} by a chosen convention, and {agreeing['arithmetic']} as "
        "arithmetic."
    )


def run_summary(made: Sequence[str], asked_for: Sequence[str], points: Collection[str]) -> str:
    """The lines that a run prints when it ends.

    `made` is the files of this run's targets, and `asked_for` all that the config can make.
    `points` has the folders of the points of its sweeps.
    """
    made = sorted(set(made))
    lines = []
    if str(CLAIMS) in made:
        lines.append(f"Claims: {tally(table_rows(CLAIMS))} See results/claims.md.")
    lines += _errors([Path(path) for path in made if path.startswith("results/spectra/")])
    lines += sweep_lines(made, points)
    for folder in ("figures", "measured"):
        if count := sum(x.startswith(f"results/{folder}/") and x.endswith(".png") for x in made):
            lines.append(f"{folder.capitalize()}: {count} in results/{folder}/, as PNG and PDF.")
    found = (str(x) for folder in _RESULT_FOLDERS for x in Path("results", folder).rglob("*.nc"))
    if stale := sorted(set(found) - set(asked_for) - set(made)):
        more = f" and {len(stale) - 3} more" * (len(stale) > 3)
        lines.append(
            f"The config no longer asks for {', '.join(stale[:3])}{more}. Such files are not "
            "updated."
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
        elif spectra[0].has_amplitude:
            yield f"Median error with {family} probes: undefined, as the true spectrum is zero."
    if flagged := sum(
        bool(x.bin_flags[-1].any()) for spectra in by_family.values() for x in spectra
    ):
        yield (
            f"Flags: {flagged} of {len(read)} simulated spectra have flagged bins. See "
            "results/logs/spectra/."
        )
