"""Plot a measured spectrum, or the model that was fitted to it."""

from qcns.datasets.fit import Fit
from qcns.datasets.spectrum import Spectrum
from qcns.pipeline.job import running
from qcns.plotting.spectrum import draw_fit, draw_spectrum
from qcns.plotting.style import draw_to

with running(snakemake) as job:
    path, dpi = snakemake.input.result, job.settings["figures"]["dpi"]
    if snakemake.wildcards.name.endswith(".fit"):
        draw_to(snakemake.output, dpi, draw_fit, Fit.load(path))
    else:
        draw_to(snakemake.output, dpi, draw_spectrum, Spectrum.load(path))
