"""Prune the Rabi-limit constraints of a batch of frequencies."""

from qcns.pipeline.job import Job, stage


@stage(
    "seed optimization.epsilon",
    cost=lambda n: (
        50 * n.steps * n.orders,
        n.batch * (3e-6 * n.steps + 2e-4 * n.orders**4 * max(1, 0.1 / n.epsilon) ** 2),
    ),
)
def main(job: Job) -> None:
    from qcns.design.bases import Bases
    from qcns.design.constraints import prune_frequencies

    bases, (first, last) = (
        job.load(Bases, job.inputs[0]),
        map(int, job.wildcards["batch"].split("-")),
    )
    epsilon, seed = job.settings["optimization"]["epsilon"], job.settings["seed"]
    job.save(prune_frequencies(bases, range(first, last + 1), epsilon, seed))
