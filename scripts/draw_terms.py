"""Draw figure 6."""

from qcns.pipeline.job import Job, stage


@stage(
    "figures examples.expansion_mhz probes.families simulation.detunings_rad_per_us",
    cost=lambda n: (n.pixels, 2),
)
def main(job: Job) -> None:
    from qcns.paper.figures.expansion import draw_expansion
    from qcns.paper.terms import Expansion
    from qcns.plotting.style import draw_to, notice

    expansions = {path.parent.name: Expansion.load(path) for path in job.inputs}
    frequency = job.settings["examples"]["expansion_mhz"] * 1e6
    draw_to(
        job.outputs,
        job.settings["figures"]["dpi"],
        draw_expansion if expansions else notice,
        expansions,
        frequency,
    )
