"""Fit a noise model to a lab's counts."""

from pathlib import Path

from qcns.api.data_sets import analyse_listed, note_of
from qcns.api.outputs import config_of, lead_of, remarks_of, require_writable, warnings_of
from qcns.config.measurements import files_of
from qcns.datasets.atomic import write_text
from qcns.pipeline.job import log, require_unchanged, running

with running(snakemake) as job:
    listed, notes = job.settings["measurement"], Path(snakemake.input.stamp).with_name("played")
    require_unchanged(files_of(listed), job.settings["sha256"])
    require_writable([Path(path) for path in snakemake.output])
    name, start = (
        snakemake.wildcards.name,
        {"amplitude_noise" if listed["waveforms"] else "dephasing_noise": listed["fit"]},
    )
    found = analyse_listed(name, listed, snakemake.input.waveforms, notes, start, snakemake.threads)
    job.notes.append(note_of(name, listed, notes))
    for warning in warnings_of(found):
        log.warning("%s", warning)
    log.info("%s", f"{lead_of(found)}\n{remarks_of(found)}".lstrip())
    found.save(snakemake.output.fit)
    write_text(snakemake.output.config, config_of(found))
