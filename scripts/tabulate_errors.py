"""Tabulate how far each simulated spectrum is from the true one."""

from pathlib import Path

from qcns.datasets.error_csv import write_error_csv
from qcns.datasets.error_table import error_table
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.datasets.sweep_table import SweepTable
from qcns.pipeline.job import running

with running(snakemake) as job:
    paths = {(path.parent.name, path.stem): path for path in map(Path, snakemake.input.spectra)}
    families = job.settings["probes"]["families"]
    scenarios = list(dict.fromkeys(scenario for _, scenario in paths))

    def spectrum_of(family: str, scenario: str) -> SimulatedSpectrum:
        """Load the simulated spectrum of one family in one scenario."""
        return SimulatedSpectrum.load(paths[family, scenario])

    errors = error_table(families, scenarios, spectrum_of)
    job.save(errors, snakemake.output.errors)
    write_error_csv(snakemake.output.table, SweepTable(errors))
