"""What the sweeps of a run found, in a few lines for the terminal."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np

from qcns.datasets.netcdf import read_contents
from qcns.datasets.sweep_table import SweepTable
from qcns.errors import InputError, listed


def sweep_lines(made: Sequence[str], points: Collection[str]) -> Iterator[str]:
    """`made` is the files of this run's targets, and `points` the folders of today's points."""
    for path in made:
        if path.startswith("results/sweeps/") and path.endswith(".nc"):
            try:
                yield _described(SweepTable.load(read_contents(path)), path)
            except InputError:
                continue  # as after --touch; the job that reads it will say so
    folders = (str(path) for path in Path("results/points").glob("*/"))
    if former := sorted(set(folders) - set(points)):
        yield f"No sweep has the points {listed(former, 3)} any more. You may delete them."


def _described(sweep: SweepTable, path: str) -> str:
    points = np.prod([len(values) for values in sweep.swept.values()])
    line = f"Sweep {sweep.name!r}: {points:,} {'point' if points == 1 else 'points'}, in {path}."
    if not sweep.claim_holds:
        return line
    outcomes = [set(holds[np.isfinite(holds)]) for holds in sweep.claim_holds.values()]
    return (
        f"{line} Of the {len(outcomes)} claims, arithmetic included, {outcomes.count({1})} always "
        f"hold, {outcomes.count({0})} never do, {outcomes.count({0, 1})} hold at only some points, "
        f"and {outcomes.count(set())} have no value."
    )
