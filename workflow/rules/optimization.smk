# DPSS bases, pruned constraints and optimised waveforms. The batches are kept, so that one more
# frequency costs only its own batch.


rule dpss_bases:
    """The DPSS from which the optimised waveforms are built."""
    input:
        stamp=stamp("dpss_bases"),
    output:
        bases="results/optimization/bases.nc",
    log:
        "results/logs/optimization/bases.log",
    benchmark:
        "results/benchmarks/optimization/bases.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("dpss_bases"),
    script:
        "../../scripts/dpss_bases.py"


rule prune_batch:
    """The pruned Rabi-limit constraints of a batch of frequencies."""
    input:
        stamp=stamp("prune_batch"),
        bases="results/optimization/bases.nc",
    output:
        constraints="results/optimization/batches/constraints_{batch}.nc",
    log:
        "results/logs/optimization/prune_{batch}.log",
    benchmark:
        "results/benchmarks/optimization/prune_{batch}.tsv"
    priority: 1
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("prune_batch"),
    script:
        "../../scripts/prune_batch.py"


rule join_constraints:
    """The pruned constraints of all frequencies."""
    input:
        stamp=stamp("join_constraints"),
        batches=expand("results/optimization/batches/constraints_{batch}.nc", batch=PLAN.batches),
    output:
        constraints="results/optimization/constraints.nc",
    log:
        "results/logs/optimization/constraints.log",
    benchmark:
        "results/benchmarks/optimization/constraints.tsv"
    priority: 1
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("join_constraints"),
    script:
        "../../scripts/join_constraints.py"


rule optimize_batch:
    """The optimised waveforms of a batch of frequencies."""
    input:
        stamp=stamp("optimize_batch"),
        bases="results/optimization/bases.nc",
        constraints="results/optimization/batches/constraints_{batch}.nc",
    output:
        waveforms="results/optimization/batches/waveforms_{batch}.nc",
    log:
        "results/logs/optimization/optimize_{batch}.log",
    benchmark:
        "results/benchmarks/optimization/optimize_{batch}.tsv"
    priority: 1
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("optimize_batch"),
    script:
        "../../scripts/optimize_batch.py"


rule join_optimized:
    """The table of all optimised waveforms."""
    input:
        stamp=stamp("join_optimized"),
        batches=expand("results/optimization/batches/waveforms_{batch}.nc", batch=PLAN.batches),
    output:
        waveforms="results/waveforms/optimized.nc",
    log:
        "results/logs/waveforms/optimized.log",
    benchmark:
        "results/benchmarks/waveforms/optimized.tsv"
    priority: 1
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("join_optimized"),
    script:
        "../../scripts/join_optimized.py"
