"""The summary that a Snakemake run prints at its end, and functions that read claims.csv.

That file says, for each claim of the paper, whether the run reproduces it.
"""

import csv
import math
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
_MOST_NAMED_FILES = 3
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
    """The rows of one of the workflow's CSV files, or an empty list if the file does not exist."""
    if not path.exists():
        return []
    lines = path.read_text("utf-8").splitlines()
    return list(csv.DictReader(lines))


def claims_that_hold(path: Path) -> dict[str, float]:
    """Read the claims.csv at `path`, and say whether each claim of the paper passed its check.

    The result maps each claim's text to 1 if it passed, 0 if it failed, and NaN if it could not be
    checked.
    """
    numbers = {"true": 1.0, "false": 0.0, "": np.nan}
    return {row["claim"]: numbers[row["holds"]] for row in table_rows(path)}


def shown_columns(rows: Sequence[dict[str, str]]) -> list[str]:
    """The names of the columns to display, for the `rows` of the table of the paper's claims.

    Two more are shown if the run's settings are not the paper's: `differs` lists those settings,
    and `holds` says whether the claim passed its check all the same.
    """
    columns = ["claim", "paper", "reproduced", "verdict", "rule"]
    if any(row.get("differs") for row in rows):  # which the tables of earlier releases lack
        columns += ["holds", "differs"]
    return columns


def tally(rows: Sequence[dict[str, str]]) -> str:
    """Count, in two sentences, how many of the claims in `rows` agree with the paper.

    The first sentence counts the paper's results. The second counts the claims that hold by
    construction, by convention or as arithmetic, which are weaker tests of the paper.
    """
    verdicts = {kind: Counter[str]() for kind in KINDS}
    for row in rows:
        kind = row.get("kind", "result")
        verdicts[kind][row["verdict"]] += 1
    agreeing = {}
    for kind, count in verdicts.items():
        applicable = count.total() - count["not applicable"]
        agreeing[kind] = f"{count['agrees']} of {applicable}"

    results = f"{agreeing['result']} results of the paper agree"
    inconclusive = verdicts["result"]["inconclusive"]
    if inconclusive:
        verb = "is" if inconclusive == 1 else "are"
        results += f", {inconclusive} {verb} inconclusive"
    not_applicable = verdicts["result"]["not applicable"]
    if not_applicable:
        results += f", and {not_applicable} do not apply to this config"
    return (
        f"{results}. Counted apart, {agreeing['by construction']} hold by construction, "
        f"{agreeing['by convention']} by a chosen convention, and {agreeing['arithmetic']} as "
        "arithmetic."
    )


def run_summary(made: Sequence[str], asked_for: Sequence[str], points: Collection[str]) -> str:
    """The text that a Snakemake run prints when it ends, on its results and its leftover files.

    `made` lists the files that this run was asked to make, and `asked_for` all that the config can
    make. `points` lists the folders that the config's parameter sweeps use, one for each
    combination of values. Other datasets and folders are reported as leftovers.
    """
    made = sorted(set(made))
    lines = []
    if str(CLAIMS) in made:
        lines.append(f"Claims: {tally(table_rows(CLAIMS))} See results/claims.md.")
    lines += _spectrum_lines([Path(path) for path in made if path.startswith("results/spectra/")])
    lines += sweep_lines(made, points)
    lines += _figure_lines(made)
    lines += _unused_file_lines({*asked_for, *made})
    return "\n".join(lines)


def _figure_lines(made: Sequence[str]) -> Iterator[str]:
    """The summary's lines that count the figures among the files that a run has `made`."""
    images = [path for path in made if path.endswith(".png")]
    for folder in ("figures", "measured"):
        count = sum(path.startswith(f"results/{folder}/") for path in images)
        if count:
            yield f"{folder.capitalize()}: {count} in results/{folder}/, plotted as PNG and PDF."


def _unused_file_lines(in_use: set[str]) -> Iterator[str]:
    """Yield a line for a run's summary that names leftover datasets under results/, if any exist.

    They are the .nc files whose paths are not in `in_use`, the files that the config can make.
    """
    existing: set[str] = set()
    for folder in _RESULT_FOLDERS:
        existing.update(str(path) for path in Path("results", folder).rglob("*.nc"))
    unused = sorted(existing - in_use)
    if not unused:
        return
    names = ", ".join(unused[:_MOST_NAMED_FILES])
    if len(unused) > _MOST_NAMED_FILES:
        names += f" and {len(unused) - _MOST_NAMED_FILES} more"
    yield (
        f"The config no longer asks for {names}. Such result files are left from an earlier run "
        "and are not updated. You may delete them."
    )


def _spectrum_lines(paths: Sequence[Path]) -> Iterator[str]:
    """Yield the lines of a run's summary on the spectra reconstructed from simulated data.

    `paths` are their files. The lines give the median errors against the true spectrum, and count
    the spectra in which some frequency bin is marked as unreliable.
    """
    step = max(math.ceil(len(paths) / _MOST_SPECTRA), 1)
    sampled = paths[::step]
    by_family: dict[str, list[SimulatedSpectrum]] = {}
    for path in sampled:
        try:
            spectrum = SimulatedSpectrum.load(path)
        except InputError:
            continue  # a damaged file, as after --touch; the job that reads it will report it
        by_family.setdefault(path.parent.name, []).append(spectrum)

    flagged = 0
    for family, spectra in by_family.items():
        yield from _median_error_lines(family, spectra)
        # The last row of flags belongs to the best estimator.
        flagged += sum(bool(spectrum.bin_flags[-1].any()) for spectrum in spectra)
    if flagged:
        yield (
            f"Flags: {flagged} of {len(sampled)} simulated spectra have frequency bins that are "
            "flagged as unreliable. The run itself succeeded. Before you quote such a bin, read "
            "why in results/logs/spectra/."
        )


def _median_error_lines(family: str, spectra: Sequence[SimulatedSpectrum]) -> Iterator[str]:
    """Yield the line of a run's summary on how far simulated `spectra` are from the true one.

    All were measured with the kind of probe pulse named `family`. For each formula of the analysis,
    the line gives the smallest and the largest of their median relative errors.
    """
    percent = 100 * np.array([spectrum.median_error for spectrum in spectra])
    if not np.isfinite(percent).all():
        if spectra[0].has_amplitude:
            yield (
                f"Median error with {family} probes: undefined, as the true spectrum is zero. "
                "For a relative error, simulate some noise under the config's amplitude_noise."
            )
        return
    ranges = []
    for estimator, errors in zip(spectra[0].estimator, percent.T, strict=True):
        if len(spectra) > 1:
            ranges.append(f"{estimator} {errors.min():.2f} to {errors.max():.2f}%")
        else:
            ranges.append(f"{estimator} {errors[0]:.2f}%")
    yield (
        f"Median error with {family} probes, of the reconstructed noise spectrum against the "
        f"simulated truth, by each formula of the analysis: {', '.join(ranges)}."
    )
