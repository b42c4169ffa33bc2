"""Tabulate a user's own file of waveforms as a family of probes."""

from pathlib import Path

from qcns.design.families import own_family
from qcns.pipeline.job import running
from qcns.readers.waveforms import read_waveforms

with running(snakemake) as job:
    path, name = Path(job.settings["file"]), snakemake.wildcards.family
    recorded = {"families": [name], "file": path.name, "sha256": job.settings["sha256"]}
    own_family(read_waveforms(path)).save(snakemake.output.waveforms, {"probes": recorded})
