"""Judge the paper's claims, and write the table of them."""

from qcns.pipeline.job import Job, stage


@stage(
    "examples probes.families simulation.detunings_rad_per_us simulation.t2_us simulation.combined",
    cost=lambda n: (2 * (n.optimized + n.table) + 30 * n.probes**2, 2),
)
def main(job: Job) -> None:
    from qcns.paper.claims import design, filters, spectroscopy
    from qcns.paper.claims.evidence import Evidence
    from qcns.paper.claims.table import as_csv, as_markdown, judge
    from qcns.storage.atomic import write_text

    rows = judge([*design.CLAIMS, *filters.CLAIMS, *spectroscopy.CLAIMS], Evidence(job.inputs))
    write_text(job.outputs[0], as_csv(rows))
    write_text(job.outputs[1], as_markdown(rows))
