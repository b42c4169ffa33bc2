"""Draw figure 2, 3 or 4, which show the example waveforms' filter functions."""

from pathlib import Path

from qcns.paper.examples import FirstOrderFilters, HigherOrderFilters, RootFilters
from qcns.paper.figures.filters import draw_comparison, draw_higher_order, draw_roots
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to

with running(snakemake) as job:
    path = snakemake.input.filters
    dpi = job.settings["figures"]["dpi"]
    match Path(snakemake.output.png).stem:
        case "fig2_waveform_comparison":
            draw_to(snakemake.output, dpi, draw_comparison, FirstOrderFilters.load(path))
        case "fig3_bessel_roots":
            draw_to(snakemake.output, dpi, draw_roots, RootFilters.load(path))
        case "fig4_higher_order_filter":
            draw_to(snakemake.output, dpi, draw_higher_order, HigherOrderFilters.load(path))
