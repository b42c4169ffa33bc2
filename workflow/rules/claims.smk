# The paper's claims, beside our values.


rule check_claims:
    input:
        settings=stamp("claims"),
        data=[
            rules.join_constraints.output,
            rules.feasible_regions.output,
            rules.join_optimized.output,
            rules.comparison_filters.output,
            rules.root_filters.output,
            rules.higher_order_filters.output,
            expand("results/waveforms/{family}.nc", family=PLAN.families),
            scenario_files("spectra", PLAN.claimed_scenarios),
            term_files("detuning", "dephasing"),
        ],
    output:
        report(
            "results/claims.csv",
            caption="../report/claims.rst",
            category="Claims",
            labels={"table": "claims"},
        ),
        "results/claims.md",
    log:
        "results/logs/claims.log",
    benchmark:
        "results/benchmarks/claims.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["summary"].mem_mb,
        runtime=DEMAND["summary"].runtime,
    shell:
        "{RUN}/claims.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --data {input.data:q}"
