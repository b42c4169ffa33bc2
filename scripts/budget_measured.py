"""Work out what limits the gates that a measurement names."""

from qcns.api.budget import budget_of
from qcns.api.budget_report import budget_remarks, budget_warnings
from qcns.config.options import GateQubit
from qcns.pipeline.job import log, require_unchanged, running

with running(snakemake) as job:
    require_unchanged(job.settings["gates"], job.settings["sha256"])
    found = budget_of(snakemake.input.result, job.settings["gates"], None, GateQubit())
    for warning in budget_warnings(found):
        log.warning("%s", warning)
    log.info("%s", budget_remarks(found))
    found.save(snakemake.output.budget)
