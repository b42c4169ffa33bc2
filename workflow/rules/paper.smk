# The paper's examples, the terms of its expansion, and its claims beside our values.


rule feasible_regions:
    """The true, pruned and box regions of the example with one DPSS order."""
    input:
        stamp=stamp("feasible_regions"),
        bases="results/optimization/bases.nc",
    output:
        regions="results/optimization/regions.nc",
    log:
        "results/logs/optimization/regions.log",
    benchmark:
        "results/benchmarks/optimization/regions.tsv"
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
        optimized="results/waveforms/optimized.nc",
    output:
        filters="results/filters/comparison.nc",
    log:
        "results/logs/filters/comparison.log",
    benchmark:
        "results/benchmarks/filters/comparison.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("comparison_filters"),
    script:
        "../../scripts/comparison_filters.py"


rule root_filters:
    """The filter functions of the sines on the first three Bessel roots."""
    input:
        stamp=stamp("root_filters"),
    output:
        filters="results/filters/roots.nc",
    log:
        "results/logs/filters/roots.log",
    benchmark:
        "results/benchmarks/filters/roots.tsv"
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
        filters="results/filters/higher_order.nc",
    log:
        "results/logs/filters/higher_order.log",
    benchmark:
        "results/benchmarks/filters/higher_order.tsv"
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
        waveforms="results/waveforms/{family}.nc",
        survival=lambda wildcards: family_files(
            "survival", TERMS[wildcards.kind], [wildcards.family]
        ),
    output:
        terms="results/terms/{family}/{kind}.nc",
    log:
        "results/logs/terms/{family}/{kind}.log",
    benchmark:
        "results/benchmarks/terms/{family}/{kind}.tsv"
    wildcard_constraints:
        kind="|".join(TERMS),
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("expansion_terms"),
    script:
        "../../scripts/expansion_terms.py"


rule check_claims:
    """Each claim of the paper, with the computed value and a verdict."""
    input:
        stamp=stamp("check_claims"),
        optimization=expand("results/optimization/{name}.nc", name=["constraints", "regions"]),
        filters=expand("results/filters/{name}.nc", name=["comparison", "roots", "higher_order"]),
        waveforms=expand("results/waveforms/{family}.nc", family=["optimized", *PLAN.families]),
        responses=expand("results/response/{family}.nc", family=PLAN.amplitude_families),
        survival=family_files("survival", claimed(PLAN.sweeps), PLAN.amplitude_families),
        spectra=family_files("spectra", claimed(PLAN.sweeps), PLAN.amplitude_families),
        terms=term_files("detuning", "dephasing"),
    output:
        table=reported("results/claims.csv", "claims", "Claims", table="claims"),
        page="results/claims.md",
    log:
        "results/logs/claims.log",
    benchmark:
        "results/benchmarks/claims.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("check_claims"),
    script:
        "../../scripts/check_claims.py"
