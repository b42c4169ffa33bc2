# The paper's examples, the terms of its expansion, and its claims beside our values.


rule feasible_regions:
    """The coefficients that the Rabi limit allows at one DPSS order: exact, pruned and as a box."""
    input:
        stamp=stamp("feasible_regions"),
        bases="<run_folder>/optimization/bases.nc",
    output:
        regions="<run_folder>/optimization/regions.nc",
    log:
        "<run_folder>/logs/optimization/regions.log",
    benchmark:
        "<run_folder>/benchmarks/optimization/regions.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("feasible_regions"),
    script:
        "../../scripts/feasible_regions.py"


rule comparison_filters:
    """The filter functions of the optimised, dephasing-robust and DPSS examples."""
    input:
        stamp=stamp("comparison_filters"),
        optimized="<run_folder>/waveforms/optimized.nc",
    output:
        filters="<run_folder>/filters/comparison.nc",
    log:
        "<run_folder>/logs/filters/comparison.log",
    benchmark:
        "<run_folder>/benchmarks/filters/comparison.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("comparison_filters"),
    script:
        "../../scripts/comparison_filters.py"


rule root_filters:
    """The filter functions of sine probes whose amplitudes lie on the first three roots of J₀."""
    input:
        stamp=stamp("root_filters"),
    output:
        filters="<run_folder>/filters/roots.nc",
    log:
        "<run_folder>/logs/filters/roots.log",
    benchmark:
        "<run_folder>/benchmarks/filters/roots.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("root_filters"),
    script:
        "../../scripts/root_filters.py"


rule higher_order_filters:
    """The higher-order dephasing filter of the dephasing-robust and DPSS examples."""
    input:
        stamp=stamp("higher_order_filters"),
    output:
        filters="<run_folder>/filters/higher_order.nc",
    log:
        "<run_folder>/logs/filters/higher_order.log",
    benchmark:
        "<run_folder>/benchmarks/filters/higher_order.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("higher_order_filters"),
    script:
        "../../scripts/higher_order_filters.py"


rule expansion_terms:
    """The terms of the paper's expansion for one family, beside the simulated values."""
    input:
        stamp=stamp("expansion_terms-{kind}"),
        waveforms="<run_folder>/waveforms/{family}.nc",
        survival=in_own_run(lambda plan, job: run_files.behind_terms(plan, job.family, job.kind)),
    output:
        terms="<run_folder>/terms/{family}/{kind}.nc",
    log:
        "<run_folder>/logs/terms/{family}/{kind}.log",
    benchmark:
        "<run_folder>/benchmarks/terms/{family}/{kind}.tsv"
    wildcard_constraints:
        kind="|".join(PLAN.term_scenarios),
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("expansion_terms"),
    script:
        "../../scripts/expansion_terms.py"


rule split_errors:
    """Each spectrum's error, as the bias of its estimator plus the effect of dephasing."""
    input:
        stamp=stamp("split_errors"),
        errors="results/errors.nc",
        cases=in_folder(MAIN_FOLDER, run_files.behind_spectra(PLAN)),
    output:
        split="results/error_split.nc",
    log:
        "results/logs/error_split.log",
    benchmark:
        "results/benchmarks/error_split.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("split_errors"),
    script:
        "../../scripts/split_errors.py"


rule check_claims:
    """Each claim of the paper, with the computed value and a verdict."""
    input:
        stamp=stamp("check_claims"),
        evidence=in_own_run(lambda plan, _: run_files.evidence(plan)),
    output:
        table=reported_table("<run_folder>", "claims"),
        page="<run_folder>/claims.md",
    log:
        "<run_folder>/logs/claims.log",
    benchmark:
        "<run_folder>/benchmarks/claims.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("check_claims"),
    script:
        "../../scripts/check_claims.py"
