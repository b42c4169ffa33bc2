# The paper's examples, the terms of its expansion, and its claims beside our values.

TERMS = {"detuning": PLAN.scenarios("detuning"), "dephasing": PLAN.scenarios("t2", "combined")}


def term_files(*kinds):
    return family_files("terms", [kind for kind in kinds if TERMS[kind]], PLAN.amplitude_families)


rule feasible_regions:
    input:
        stamp("feasible_regions"),
        rules.dpss_bases.output,
    output:
        "results/optimization/regions.nc",
    log:
        "results/logs/optimization/regions.log",
    benchmark:
        "results/benchmarks/optimization/regions.tsv"
    resources:
        **STAGES.demand("feasible_regions"),
    shell:
        JOB


rule comparison_filters:
    input:
        stamp("comparison_filters"),
        rules.join_optimized.output,
    output:
        "results/filters/comparison.nc",
    log:
        "results/logs/filters/comparison.log",
    benchmark:
        "results/benchmarks/filters/comparison.tsv"
    resources:
        **STAGES.demand("comparison_filters"),
    shell:
        JOB


rule root_filters:
    input:
        stamp("root_filters"),
    output:
        "results/filters/roots.nc",
    log:
        "results/logs/filters/roots.log",
    benchmark:
        "results/benchmarks/filters/roots.tsv"
    resources:
        **STAGES.demand("root_filters"),
    shell:
        JOB


rule higher_order_filters:
    input:
        stamp("higher_order_filters"),
    output:
        "results/filters/higher_order.nc",
    log:
        "results/logs/filters/higher_order.log",
    benchmark:
        "results/benchmarks/filters/higher_order.tsv"
    resources:
        **STAGES.demand("higher_order_filters"),
    shell:
        JOB


rule expansion_terms:
    input:
        stamp("expansion_terms-{kind}"),
        "results/waveforms/{family}.nc",
        lambda wildcards: family_files("survival", TERMS[wildcards.kind], [wildcards.family]),
    output:
        "results/terms/{family}/{kind}.nc",
    log:
        "results/logs/terms/{family}/{kind}.log",
    benchmark:
        "results/benchmarks/terms/{family}/{kind}.tsv"
    wildcard_constraints:
        kind="|".join(TERMS),
    resources:
        **STAGES.demand("expansion_terms"),
    shell:
        JOB


rule check_claims:
    input:
        stamp("check_claims"),
        expand("results/optimization/{name}.nc", name=["constraints", "regions"]),
        expand("results/filters/{name}.nc", name=["comparison", "roots", "higher_order"]),
        expand("results/waveforms/{family}.nc", family=["optimized", *PLAN.families]),
        expand("results/response/{family}.nc", family=PLAN.amplitude_families),
        [
            family_files(x, claimed(PLAN.sweeps), PLAN.amplitude_families)
            for x in ("survival", "spectra")
        ],
        term_files("detuning", "dephasing"),
    output:
        reported("results/claims.csv", "claims", "Claims", table="claims"),
        "results/claims.md",
    log:
        "results/logs/claims.log",
    benchmark:
        "results/benchmarks/claims.tsv"
    resources:
        **STAGES.demand("check_claims"),
    shell:
        JOB
