"""Reconstruct the spectrum of a lab's counts."""

from qcns.config.measurements import measurement_slices
from qcns.pipeline.job import Job, log, stage


@stage(
    lambda plan: measurement_slices(plan.settings, fitted=False),
    cost=lambda n: (4 * n.table + 25 * n.probes**2 + 5e7, 3 + 2e-6 * n.table + 2e-9 * n.probes**3),
)
def main(job: Job) -> None:
    from qcns.lab.measured import measure_listed
    from qcns.lab.reports import spectrum_csv, spectrum_remarks
    from qcns.storage.atomic import write_text

    spectrum = measure_listed(
        job.wildcards["name"], job.settings["measurement"], job.inputs
    ).spectrum()
    for warning in spectrum.warnings():
        log.warning("%s", warning)
    log.info("%s", spectrum_remarks(spectrum))
    spectrum.save(job.outputs[0])
    write_text(job.outputs[1], spectrum_csv(spectrum))
