"""Judge the paper's claims, and write the table of them."""

from qcns.claims import design, filters, spectroscopy
from qcns.claims.evidence import Evidence
from qcns.claims.table import as_csv, as_markdown, judge
from qcns.pipeline.job import Job
from qcns.storage.atomic import write_text


def main(job: Job) -> None:
    claims = [*design.CLAIMS, *filters.CLAIMS, *spectroscopy.CLAIMS]
    rows = judge(claims, Evidence(job.paths("data")))
    csv_path, markdown_path = job.paths("output")
    write_text(csv_path, as_csv(rows))
    write_text(markdown_path, as_markdown(rows))
