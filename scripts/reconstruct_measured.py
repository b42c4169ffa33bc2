"""Reconstruct the spectrum of a lab's counts."""

from pathlib import Path

from qcns.api.data_sets import analyse_measurement, note_of
from qcns.api.outputs import csv_of, curve_table_of, remarks_of, require_writable, warnings_of
from qcns.config.measurements import files_of
from qcns.datasets.atomic import write_text
from qcns.pipeline.job import log, require_unchanged, running

with running(snakemake) as job:
    name = snakemake.wildcards.name
    measurement = job.settings["measurement"]
    require_unchanged(files_of(measurement), job.settings["sha256"])
    require_writable([Path(path) for path in snakemake.output])

    waveforms = snakemake.input.waveforms
    # This folder records which probes each file of counts was first analysed with.
    notes = Path(snakemake.input.stamp).with_name("played")
    start = None  # no noise model is fitted
    result = analyse_measurement(name, measurement, waveforms, notes, start, snakemake.threads)
    job.notes.append(note_of(name, measurement, notes))

    for warning in warnings_of(result):
        log.warning("%s", warning)
    log.info("%s", f"{curve_table_of(result)}\n{remarks_of(result)}".lstrip())
    result.save(snakemake.output.spectrum)
    write_text(snakemake.output.table, csv_of(result))
