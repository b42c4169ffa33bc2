"""Check the paper's claims against a run's datasets, and write claims.csv and claims.md."""

from pathlib import Path

from qcns.datasets.atomic import write_text
from qcns.paper.claims.catalogue import CLAIMS
from qcns.paper.claims.evidence import Evidence
from qcns.paper.claims.table import as_csv, as_markdown, judge
from qcns.pipeline.job import running

with running(snakemake) as job:
    datasets = [Path(path) for path in snakemake.input if path != snakemake.input.stamp]
    evidence = Evidence(datasets, results=Path(snakemake.output.table).parent)
    rows = judge(CLAIMS, evidence)
    write_text(snakemake.output.table, as_csv(rows))
    write_text(snakemake.output.page, as_markdown(rows))
