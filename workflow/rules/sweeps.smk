# A dataset, a table and a figure for each sweep. The other rules make its points, each in a folder
# under results/points. These two run on this host, which keeps a sweep's name and the list of its
# points out of the scheduler's commands.

import re

from qcns.pipeline.runs import POINT_PATTERN, unknown_point

if IS_IMPORTED:
    # The importing workflow may have its own use for other names.
    SWEEP_PATTERN = "|".join(map(re.escape, PLAN.sweeps)) or MATCHES_NOTHING
else:
    # Any name matches, so that the files of a sweep that has left the config are refused.
    SWEEP_PATTERN = "[^/]+"


rule collect_sweep:
    """The errors of all the points of a sweep, and the claims that hold at each."""
    input:
        stamp=stamp("collect_sweep-{sweep}"),
        errors=lambda wildcards: run_files.errors_of_points(PLAN.sweeps[wildcards.sweep]),
        claims=lambda wildcards: run_files.claims_of_points(PLAN.sweeps[wildcards.sweep]),
    output:
        sweep="results/sweeps/{sweep}.nc",
        table="results/sweeps/{sweep}.csv",
    log:
        "results/logs/sweeps/{sweep}.log",
    benchmark:
        "results/benchmarks/sweeps/{sweep}.tsv"
    wildcard_constraints:
        sweep=SWEEP_PATTERN,
    localrule: True
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("collect_sweep"),
    script:
        "../../scripts/collect_sweep.py"


rule draw_sweep:
    """The figure of a sweep: each family's error against the swept values."""
    input:
        stamp=stamp("draw_sweep"),
        sweep="results/sweeps/{sweep}.nc",
    output:
        png=reported("results/sweeps/{sweep}.png", "sweep", "Sweeps", sweep="{sweep}"),
    log:
        "results/logs/figures/sweep_{sweep}.log",
    benchmark:
        "results/benchmarks/figures/sweep_{sweep}.tsv"
    wildcard_constraints:
        sweep=SWEEP_PATTERN,
    localrule: True
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_sweep"),
    script:
        "../../scripts/draw_sweep.py"


if not RUNS.has_points and not IS_IMPORTED:

    rule former_point:
        """Refuses the files of a point once the config has no sweep, as they may be outdated."""
        input:
            lambda wildcards: refuse(unknown_point(f"results/{wildcards.point}")),
        output:
            "results/{point}/{file}",
        wildcard_constraints:
            point=POINT_PATTERN,
