"""Draw figure 1."""

from qcns.pipeline.job import Job, stage


@stage("figures", cost=lambda n: (n.pixels, 1.5))
def main(job: Job) -> None:
    from qcns.paper.figures.regions import draw_regions
    from qcns.paper.regions import FeasibleRegions
    from qcns.plotting.style import draw_to

    draw_to(
        job.outputs,
        job.settings["figures"]["dpi"],
        draw_regions,
        FeasibleRegions.load(job.inputs[0]),
    )
