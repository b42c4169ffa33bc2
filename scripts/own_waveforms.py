"""Tabulate a user's own file of waveforms as a family of probes."""

from pathlib import Path

from qcns.design.families import own_family
from qcns.pipeline.job import require_unchanged, running
from qcns.readers.waveforms.files import read_waveforms

with running(snakemake) as job:
    path = Path(job.settings["file"])
    name = snakemake.wildcards.family
    require_unchanged([path], [job.settings["sha256"]])
    recorded = {"families": [name], "file": path.name, "sha256": job.settings["sha256"]}
    table = own_family(read_waveforms(path))
    table.save(snakemake.output.waveforms, {"probes": recorded})
