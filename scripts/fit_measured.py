"""Fit a noise model to a lab's counts."""

from pathlib import Path

from qcns.api.measured import measure_listed
from qcns.api.reports import fit_config, fit_remarks
from qcns.datasets.atomic import write_text
from qcns.pipeline.job import log, running

with running(snakemake) as job:
    listed, notes = job.settings["measurement"], Path(snakemake.input.stamp).with_name("played")
    measured = measure_listed(snakemake.wildcards.name, listed, snakemake.input.waveforms, notes)
    noise = "dephasing_noise" if listed["sequence"] else "amplitude_noise"
    fit = measured.fit({noise: listed["fit"]})
    log.info("\n%s", fit_remarks(fit))
    fit.save(snakemake.output.fit)
    write_text(snakemake.output.config, fit_config(fit))
