"""Optimise the waveforms of a batch of frequencies."""

from qcns.pipeline.job import Job, stage


@stage(
    "optimization.max_rabi_mhz",
    cost=lambda n: (
        n.steps * (100 + 20 * n.orders + 3 * n.batch),
        4e-6 * n.batch * n.steps * (n.orders / 3) ** 2,
    ),
)
def main(job: Job) -> None:
    from qcns.design.bases import Bases
    from qcns.design.constraints import Constraints
    from qcns.design.optimization import optimize_frequencies
    from qcns.design.probes import ProbeGrid

    bases, constraints = job.load(Bases, job.inputs[0]), job.load(Constraints, job.inputs[1])
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    first, last = map(int, job.wildcards["batch"].split("-"))
    job.save(
        optimize_frequencies(bases, constraints, range(first, last + 1), grid.max_rabi, grid.nw)
    )
