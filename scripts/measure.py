"""Reconstruct the spectrum of a lab's counts."""

from pathlib import Path

from qcns.lab.measured import reconstruct_files, remarks, save_spectrum
from qcns.pipeline.job import Job, log


def main(job: Job) -> None:
    files = Path(job["waveforms"]), Path(job["counts"])
    spectrum, settings = reconstruct_files(*files, job.settings["measurement"])
    for warning in spectrum.warnings():
        log.warning("%s", warning)
    log.info("%s", remarks(spectrum))
    dataset, table = job.paths("output")
    save_spectrum(spectrum, dataset, table, settings)
