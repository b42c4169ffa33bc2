"""Join the errors and the claims of all the points of a sweep into one table."""

from pathlib import Path

from qcns.datasets.error_csv import write_error_csv
from qcns.datasets.netcdf import read_contents
from qcns.datasets.sweep_table import Point, SweepTable
from qcns.paper.summary import claims_that_hold
from qcns.pipeline.job import log, running


def read_point(errors: Path, claims: Path | None) -> Point:
    """Read one point of a sweep, from its errors.nc and from its claims.csv if it has one."""
    table = SweepTable.load(read_contents(errors))
    holds = claims_that_hold(claims) if claims else {}
    return Point(errors.parent.name, table.errors, holds)


with running(snakemake) as job:
    claims_by_folder = {path.parent: path for path in map(Path, snakemake.input.claims)}
    error_files = map(Path, snakemake.input.errors)
    points = (read_point(path, claims_by_folder.get(path.parent)) for path in error_files)
    sweep = SweepTable.of(job.settings["name"], dict(job.settings["swept"]), points)
    for key in sweep.keys_without_effect():
        log.warning("the errors are the same for every value of %s.", key)
    sweep.save(snakemake.output.sweep)
    write_error_csv(snakemake.output.table, sweep)
