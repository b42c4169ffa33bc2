"""Draw one of the figures of simulated spectra."""

from functools import partial

from qcns.paper.selection import SPECTRA_SHOWN, shown_in, sweep_size
from qcns.pipeline.job import Job, stage
from qcns.storage.settings import sliced


@stage(
    lambda plan: {
        name: sliced(plan.settings, "figures probes.families")
        | {"shown": shown_in(name, plan.sweeps), "sweep": sweep_size(name, plan.sweeps)}
        for name in SPECTRA_SHOWN
    },
    cost=lambda n: (n.pixels + min(n.files, 5000) * n.probes**2, 2 + 0.02 * n.files),
)
def main(job: Job) -> None:
    from qcns.datasets.spectrum import SimulatedSpectrum
    from qcns.paper.figures.error_map import draw_error_map
    from qcns.paper.figures.spectra import draw_estimators, draw_sweep
    from qcns.plotting.spectrum import draw_methods
    from qcns.plotting.style import draw_to, notice

    spectra: dict[str, list[SimulatedSpectrum]] = {}
    for path in job.inputs:
        spectra.setdefault(path.parent.name, []).append(SimulatedSpectrum.load(path))
    others = {
        "fig8_estimators": draw_estimators,
        "fig9_combined_error": draw_error_map,
        "methods": draw_methods,
    }
    draw = others.get(job.outputs[0].stem, partial(draw_sweep, of_total=job.settings["sweep"]))
    draw_to(job.outputs, job.settings["figures"]["dpi"], draw if spectra else notice, spectra)
