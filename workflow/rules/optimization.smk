# DPSS bases, pruned constraints and optimised waveforms.


rule dpss_bases:
    input:
        settings=stamp("bases"),
    output:
        "results/optimization/bases.nc",
    log:
        "results/logs/optimization/bases.log",
    benchmark:
        "results/benchmarks/optimization/bases.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["bases"].mem_mb,
        runtime=DEMAND["bases"].runtime,
    shell:
        "{RUN}/bases.py --settings {input.settings:q} --output {output:q} --log {log:q}"


rule prune_batch:
    input:
        settings=stamp("prune"),
        bases=rules.dpss_bases.output,
    output:
        temp("results/optimization/batches/constraints_{batch}.nc"),
    log:
        "results/logs/optimization/prune_{batch}.log",
    benchmark:
        "results/benchmarks/optimization/prune_{batch}.tsv"
    priority: 1
    threads: 1
    resources:
        mem_mb=DEMAND["prune"].mem_mb,
        runtime=DEMAND["prune"].runtime,
    shell:
        "{RUN}/prune.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --bases {input.bases:q} --batch {wildcards.batch}"


rule join_constraints:
    input:
        settings=stamp("constraints"),
        batches=expand(rules.prune_batch.output, batch=PLAN.batches),
    output:
        "results/optimization/constraints.nc",
    log:
        "results/logs/optimization/constraints.log",
    benchmark:
        "results/benchmarks/optimization/constraints.tsv"
    priority: 1
    threads: 1
    resources:
        mem_mb=DEMAND["optimized"].mem_mb,
        runtime=DEMAND["optimized"].runtime,
    shell:
        "{RUN}/constraints.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --batches {input.batches:q}"


rule feasible_regions:
    input:
        settings=stamp("regions"),
        bases=rules.dpss_bases.output,
    output:
        "results/optimization/regions.nc",
    log:
        "results/logs/optimization/regions.log",
    benchmark:
        "results/benchmarks/optimization/regions.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["prune"].mem_mb,
        runtime=DEMAND["prune"].runtime,
    shell:
        "{RUN}/regions.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --bases {input.bases:q}"


rule optimize_batch:
    input:
        settings=stamp("optimize"),
        bases=rules.dpss_bases.output,
        constraints=rules.join_constraints.output,
    output:
        temp("results/optimization/batches/waveforms_{batch}.nc"),
    log:
        "results/logs/optimization/optimize_{batch}.log",
    benchmark:
        "results/benchmarks/optimization/optimize_{batch}.tsv"
    priority: 1
    threads: 1
    resources:
        mem_mb=DEMAND["optimize"].mem_mb,
        runtime=DEMAND["optimize"].runtime,
    shell:
        "{RUN}/optimize.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --bases {input.bases:q} --constraints {input.constraints:q} --batch {wildcards.batch}"


rule join_optimized:
    input:
        settings=stamp("optimized"),
        batches=expand(rules.optimize_batch.output, batch=PLAN.batches),
    output:
        "results/waveforms/optimized.nc",
    log:
        "results/logs/waveforms/optimized.log",
    benchmark:
        "results/benchmarks/waveforms/optimized.tsv"
    priority: 1
    threads: 1
    resources:
        mem_mb=DEMAND["optimized"].mem_mb,
        runtime=DEMAND["optimized"].runtime,
    shell:
        "{RUN}/optimized.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --batches {input.batches:q}"
