# DPSS bases, pruned constraints and optimised waveforms. The batches are kept, so that one more
# frequency costs only its own batch.


rule dpss_bases:
    """The Slepian sequences (DPSS) from which the optimised waveforms are built."""
    input:
        stamp=stamp("dpss_bases"),
    output:
        bases="<run_folder>/optimization/bases.nc",
    log:
        "<run_folder>/logs/optimization/bases.log",
    benchmark:
        "<run_folder>/benchmarks/optimization/bases.tsv"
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
        bases="<run_folder>/optimization/bases.nc",
    output:
        constraints="<run_folder>/optimization/batches/constraints_{batch}.nc",
    log:
        "<run_folder>/logs/optimization/prune_{batch}.log",
    benchmark:
        "<run_folder>/benchmarks/optimization/prune_{batch}.tsv"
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
        batches=in_own_run(lambda plan, _: run_files.batches(plan, "constraints")),
    output:
        constraints="<run_folder>/optimization/constraints.nc",
    log:
        "<run_folder>/logs/optimization/constraints.log",
    benchmark:
        "<run_folder>/benchmarks/optimization/constraints.tsv"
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
        bases="<run_folder>/optimization/bases.nc",
        constraints="<run_folder>/optimization/batches/constraints_{batch}.nc",
    output:
        waveforms="<run_folder>/optimization/batches/waveforms_{batch}.nc",
    log:
        "<run_folder>/logs/optimization/optimize_{batch}.log",
    benchmark:
        "<run_folder>/benchmarks/optimization/optimize_{batch}.tsv"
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
        batches=in_own_run(lambda plan, _: run_files.batches(plan, "waveforms")),
    output:
        waveforms="<run_folder>/waveforms/optimized.nc",
    log:
        "<run_folder>/logs/waveforms/optimized.log",
    benchmark:
        "<run_folder>/benchmarks/waveforms/optimized.tsv"
    priority: 1
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("join_optimized"),
    script:
        "../../scripts/join_optimized.py"


rule random_starts:
    """The minima that the optimisation finds from random starts, at the examples' frequencies."""
    input:
        stamp=stamp("random_starts"),
        bases="<run_folder>/optimization/bases.nc",
        constraints="<run_folder>/optimization/constraints.nc",
    output:
        minima="<run_folder>/optimization/minima.nc",
    log:
        "<run_folder>/logs/optimization/minima.log",
    benchmark:
        "<run_folder>/benchmarks/optimization/minima.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("random_starts"),
    script:
        "../../scripts/random_starts.py"
