"""Split the error of each spectrum into the estimator's bias and the effect of dephasing."""

import functools
from pathlib import Path

from qcns.datasets.error_table import ErrorTable
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.paper.error_split import Case, split_errors
from qcns.pipeline.job import running
from qcns.reconstruction.response import Response

with running(snakemake) as job:
    errors = job.load(ErrorTable, snakemake.input.errors)
    folder = Path(snakemake.input.errors).parent

    @functools.lru_cache(1)
    def probes_of(family: str) -> tuple[Waveforms, Response]:
        """Load a family's waveforms and its response to each bin."""
        waveforms = Waveforms.load(folder / f"waveforms/{family}.nc")
        return waveforms, Response.load(folder / f"response/{family}.nc")

    def case_of(family: str, scenario: str) -> Case:
        """Load the datasets of one family in one scenario."""
        waveforms, response = probes_of(family)
        simulated = Survival.load(folder / f"survival/{family}/{scenario}.nc")
        spectrum = SimulatedSpectrum.load(folder / f"spectra/{family}/{scenario}.nc")
        return Case(waveforms, response, simulated, spectrum)

    split = split_errors(errors.family.tolist(), errors.scenario.tolist(), case_of)
    job.save(split, snakemake.output.split)
