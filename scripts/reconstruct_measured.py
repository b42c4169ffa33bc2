"""Reconstruct the spectrum of a lab's counts."""

from pathlib import Path

from qcns.api.measured import measure_listed
from qcns.api.reports import spectrum_csv, spectrum_remarks
from qcns.datasets.atomic import write_text
from qcns.pipeline.job import log, running

with running(snakemake) as job:
    listed, notes = job.settings["measurement"], Path(snakemake.input.stamp).with_name("played")
    measured = measure_listed(snakemake.wildcards.name, listed, snakemake.input.waveforms, notes)
    spectrum = measured.spectrum()
    for warning in spectrum.warnings():
        log.warning("%s", warning)
    log.info("%s", spectrum_remarks(spectrum))
    spectrum.save(snakemake.output.spectrum)
    write_text(snakemake.output.table, spectrum_csv(spectrum))
