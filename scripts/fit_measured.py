"""Fit a noise model to a lab's counts."""

from qcns.config.measurements import measurement_slices
from qcns.pipeline.job import Job, log, stage


@stage(
    lambda plan: measurement_slices(plan.settings, fitted=True),
    cost=lambda n: (4 * n.table + 200 * n.probes**2 + 5e7, 10 + 2e-4 * n.probes**2),
)
def main(job: Job) -> None:
    from qcns.lab.measured import measure_listed
    from qcns.lab.reports import fit_config, fit_remarks
    from qcns.storage.atomic import write_text

    listed = job.settings["measurement"]
    fit = measure_listed(job.wildcards["name"], listed, job.inputs).fit(listed["fit"])
    log.info("\n%s", fit_remarks(fit))
    fit.save(job.outputs[0])
    write_text(job.outputs[1], fit_config(fit))
