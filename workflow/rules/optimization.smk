# DPSS bases, pruned constraints and optimised waveforms.


rule dpss_bases:
    input:
        stamp("dpss_bases"),
    output:
        "results/optimization/bases.nc",
    log:
        "results/logs/optimization/bases.log",
    benchmark:
        "results/benchmarks/optimization/bases.tsv"
    resources:
        **STAGES.demand("dpss_bases"),
    shell:
        JOB


rule prune_batch:
    input:
        stamp("prune_batch"),
        rules.dpss_bases.output,
    output:
        temp("results/optimization/batches/constraints_{batch}.nc"),
    log:
        "results/logs/optimization/prune_{batch}.log",
    benchmark:
        "results/benchmarks/optimization/prune_{batch}.tsv"
    priority: 1
    resources:
        **STAGES.demand("prune_batch"),
    shell:
        JOB


rule join_constraints:
    input:
        stamp("join_constraints"),
        expand(rules.prune_batch.output, batch=PLAN.batches),
    output:
        "results/optimization/constraints.nc",
    log:
        "results/logs/optimization/constraints.log",
    benchmark:
        "results/benchmarks/optimization/constraints.tsv"
    priority: 1
    resources:
        **STAGES.demand("join_constraints"),
    shell:
        JOB


rule optimize_batch:
    input:
        stamp("optimize_batch"),
        rules.dpss_bases.output,
        rules.join_constraints.output,
    output:
        temp("results/optimization/batches/waveforms_{batch}.nc"),
    log:
        "results/logs/optimization/optimize_{batch}.log",
    benchmark:
        "results/benchmarks/optimization/optimize_{batch}.tsv"
    priority: 1
    resources:
        **STAGES.demand("optimize_batch"),
    shell:
        JOB


rule join_optimized:
    input:
        stamp("join_optimized"),
        expand(rules.optimize_batch.output, batch=PLAN.batches),
    output:
        "results/waveforms/optimized.nc",
    log:
        "results/logs/waveforms/optimized.log",
    benchmark:
        "results/benchmarks/waveforms/optimized.tsv"
    priority: 1
    resources:
        **STAGES.demand("join_optimized"),
    shell:
        JOB
