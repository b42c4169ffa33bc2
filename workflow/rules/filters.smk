# Filter functions of the example waveforms, and the terms of the expansion.

TERM_SCENARIOS = {
    "detuning": PLAN.scenarios("detuning"),
    "dephasing": PLAN.scenarios("t2", "combined"),
}


def term_files(*kinds):
    present = [kind for kind in kinds if TERM_SCENARIOS[kind]]
    return expand("results/terms/{family}/{kind}.nc", family=PLAN.families, kind=present)


rule comparison_filters:
    input:
        settings=stamp("comparison_filters"),
        optimized=rules.join_optimized.output,
    output:
        "results/filters/comparison.nc",
    log:
        "results/logs/filters/comparison.log",
    benchmark:
        "results/benchmarks/filters/comparison.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["filters"].mem_mb,
        runtime=DEMAND["filters"].runtime,
    shell:
        "{RUN}/comparison_filters.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --optimized {input.optimized:q}"


rule root_filters:
    input:
        settings=stamp("root_filters"),
    output:
        "results/filters/roots.nc",
    log:
        "results/logs/filters/roots.log",
    benchmark:
        "results/benchmarks/filters/roots.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["filters"].mem_mb,
        runtime=DEMAND["filters"].runtime,
    shell:
        "{RUN}/root_filters.py --settings {input.settings:q} --output {output:q} --log {log:q}"


rule higher_order_filters:
    input:
        settings=stamp("higher_order_filters"),
    output:
        "results/filters/higher_order.nc",
    log:
        "results/logs/filters/higher_order.log",
    benchmark:
        "results/benchmarks/filters/higher_order.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["filters"].mem_mb,
        runtime=DEMAND["filters"].runtime,
    shell:
        "{RUN}/higher_order_filters.py --settings {input.settings:q} --output {output:q} --log {log:q}"


rule expansion_terms:
    input:
        settings=stamp("terms-{kind}"),
        waveforms="results/waveforms/{family}.nc",
        survival=lambda wildcards: [
            f"results/survival/{wildcards.family}/{name}.nc"
            for name in TERM_SCENARIOS[wildcards.kind]
        ],
    output:
        "results/terms/{family}/{kind}.nc",
    log:
        "results/logs/terms/{family}/{kind}.log",
    benchmark:
        "results/benchmarks/terms/{family}/{kind}.tsv"
    wildcard_constraints:
        kind="|".join(TERM_SCENARIOS),
    threads: 1
    resources:
        mem_mb=DEMAND["terms"].mem_mb,
        runtime=DEMAND["terms"].runtime,
    shell:
        "{RUN}/terms.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --waveforms {input.waveforms:q} --survival {input.survival:q}"
