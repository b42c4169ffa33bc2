"""Join the errors and the claims of a sweep's points."""

from pathlib import Path

from qcns.datasets.error_csv import write_error_csv
from qcns.datasets.netcdf import read_contents
from qcns.datasets.sweep_table import Point, SweepTable
from qcns.paper.summary import claims_that_hold
from qcns.pipeline.job import log, running


def read_point(errors: Path, claims: Path | None) -> Point:
    table = SweepTable.load(read_contents(errors))
    return Point(errors.parent.name, table.errors, claims_that_hold(claims) if claims else {})


with running(snakemake) as job:
    claims_in = {path.parent: path for path in map(Path, snakemake.input.claims)}
    points = (read_point(x, claims_in.get(x.parent)) for x in map(Path, snakemake.input.errors))
    sweep = SweepTable.of(job.settings["name"], dict(job.settings["swept"]), points)
    for key in sweep.keys_without_effect():
        log.warning("the errors are the same for every value of %s.", key)
    sweep.save(snakemake.output.sweep)
    write_error_csv(snakemake.output.table, sweep)
