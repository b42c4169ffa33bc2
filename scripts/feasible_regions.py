"""Find the feasible regions of the K = 1 example."""

from qcns.pipeline.job import Job, stage


@stage(
    "seed optimization.epsilon examples.waveform_mhz",
    cost=lambda n: (50 * n.steps * n.orders, 3e-5 * n.steps),
)
def main(job: Job) -> None:
    from qcns.design.bases import Bases
    from qcns.paper.regions import feasible_regions

    frequency = job.settings["examples"]["waveform_mhz"] * 1e6
    epsilon, seed = job.settings["optimization"]["epsilon"], job.settings["seed"]
    job.save(feasible_regions(job.load(Bases, job.inputs[0]), frequency, epsilon, seed))
