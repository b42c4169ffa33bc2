"""Plot a measured spectrum, or the model that was fitted to it."""

from qcns.pipeline.job import Job, stage


@stage("figures", cost=lambda n: (n.pixels + n.probes**2, 2))
def main(job: Job) -> None:
    from qcns.datasets.fit import Fit
    from qcns.datasets.spectrum import Spectrum
    from qcns.plotting.spectrum import draw_fit, draw_spectrum
    from qcns.plotting.style import draw_to

    is_fit = job.inputs[0].stem.endswith(".fit")
    result = (Fit if is_fit else Spectrum).load(job.inputs[0])
    draw_to(
        job.outputs, job.settings["figures"]["dpi"], draw_fit if is_fit else draw_spectrum, result
    )
