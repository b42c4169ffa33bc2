"""Compute the error budget of the gates that a measurement in the config lists."""

from qcns.api.budget import budget_of
from qcns.api.budget_report import budget_remarks
from qcns.api.budget_warnings import budget_warnings
from qcns.config.options import GateQubit
from qcns.gates.targets import Aim
from qcns.pipeline.job import log, require_unchanged, running

with running(snakemake) as job:
    gates = job.settings["gates"]
    require_unchanged(gates, job.settings["sha256"])
    qubit = GateQubit(anharmonicity_mhz=job.settings["anharmonicity_mhz"])
    aim = Aim(job.settings["target"], job.settings["virtual_z"])
    budget = budget_of(snakemake.input.result, gates, None, qubit, aim)
    for warning in budget_warnings(budget):
        log.warning("%s", warning)
    log.info("%s", budget_remarks(budget))
    budget.save(snakemake.output.budget)
