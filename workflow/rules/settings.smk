# The stamps, from which the jobs read their config. See qcns.pipeline.stamps.


rule record_settings:
    """The stamp of one stage: its slice of the config, and a digest of its code."""
    input:
        renew_stamp,
    output:
        stamp=STAMP,
    log:
        "results/logs/settings/{stage}.log",
    benchmark:
        "results/benchmarks/settings/{stage}.tsv"
    priority: 3
    localrule: True
    conda:
        "../../envs/jobs.yaml"
    params:
        text=lambda wildcards: STAMPS.get(wildcards.stage),
    shell:
        "printf %s {params.text:q} | tee {log:q} > {output.stamp:q}"
