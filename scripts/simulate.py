"""Simulate one family in one scenario: its survival probabilities, or one part of their sums."""

from qcns.config.slices import simulation_settings
from qcns.pipeline.job import Job, stage


@stage(
    lambda plan: {
        "static": simulation_settings(plan.settings, dephased=False),
        "dephased": simulation_settings(plan.settings, dephased=True),
    },
    cost=lambda n: (
        3 * n.table + 500 * n.samples + 10_000 * n.probes,
        1.3e-9 * (n.table + 40 * n.samples) * (n.realizations + 100),
    ),
)
def main(job: Job) -> None:
    from qcns.datasets.waveforms import Waveforms
    from qcns.simulation.monte_carlo import moments_from_settings
    from qcns.simulation.scenarios import Scenario
    from qcns.simulation.survival import survival_from_settings
    from qcns.storage.scratch import Scratch

    waveforms = job.load(Waveforms, job.inputs[0])
    waveforms.require_finite(job.inputs[0])
    scenario, share = Scenario.from_name(job.wildcards["scenario"]), job.wildcards.get("part")
    part, parts = map(int, (share or "1of1").split("of"))
    moments = moments_from_settings(
        waveforms, job.settings, scenario, part - 1, parts, Scratch(job.scratch)
    )
    job.save(moments if share else survival_from_settings(moments, job.settings, scenario))
