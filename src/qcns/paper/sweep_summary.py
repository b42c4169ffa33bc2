"""The lines about parameter sweeps in the summary that a Snakemake run prints at its end."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np

from qcns.datasets.netcdf import read_contents
from qcns.datasets.sweep_table import SweepTable
from qcns.errors import InputError, listed

_MOST_NAMED_POINTS = 3


def sweep_lines(made: Sequence[str], points: Collection[str]) -> Iterator[str]:
    """The lines about sweeps in a run's summary: one for each sweep, and one on unused folders.

    Each point of a sweep, which is one combination of the swept values, has a folder. `points`
    lists the folders that the config still uses, and `made` the files of this run's targets.
    """
    for path in made:
        if path.startswith("results/sweeps/") and path.endswith(".nc"):
            try:
                yield _sweep_line(SweepTable.load(read_contents(path)), path)
            except InputError:
                continue  # a damaged file, as after --touch; the job that reads it will report it
    folders = {str(path) for path in Path("results/points").glob("*/")}
    unused = sorted(folders - set(points))
    if unused:
        names = listed(unused, _MOST_NAMED_POINTS)
        yield (
            f"No sweep has the points {names} any more. These folders hold results for parameter "
            "values that the config's sweeps do not list. You may delete them."
        )


def _sweep_line(sweep: SweepTable, path: str) -> str:
    """One line for a run's summary, on the parameter `sweep` whose results are stored at `path`.

    The line counts the sweep's points, which are its combinations of values. It also counts the
    paper's claims that hold at all of the points, at some, and at none.
    """
    points = np.prod([len(values) for values in sweep.swept.values()])
    noun = "point" if points == 1 else "points"
    line = f"Sweep {sweep.name!r}: {points:,} {noun}, in {path}."
    if not sweep.claim_holds:
        return line
    outcomes = [set(holds[np.isfinite(holds)]) for holds in sweep.claim_holds.values()]
    always = outcomes.count({1})
    never = outcomes.count({0})
    sometimes = outcomes.count({0, 1})
    without_value = outcomes.count(set())
    return (
        f"{line} Of the {len(outcomes)} claims, arithmetic included, {always} always hold, "
        f"{never} never do, {sometimes} hold at only some points, and {without_value} have no "
        "value."
    )
