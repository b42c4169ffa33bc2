"""Plot a measured spectrum, or the model that was fitted to it."""

from qcns.datasets.fit import Fit
from qcns.datasets.spectrum import Spectrum
from qcns.pipeline.job import running
from qcns.plotting.spectrum import draw_spectrum
from qcns.plotting.style import draw_to

with running(snakemake) as job:
    kind = Fit if snakemake.wildcards.name.endswith(".fit") else Spectrum
    result = kind.load(snakemake.input.result)
    draw_to(snakemake.output, job.settings["figures"]["dpi"], draw_spectrum, result)
