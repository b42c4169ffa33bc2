# The stamps, from which the jobs read their config. See qcns.pipeline.stamps.


rule record_settings:
    """The stamp of one stage: its slice of the config, and a digest of its code."""
    input:
        renew_stamp,
    output:
        stamp="<run_folder>/settings/{stage}.json",
    log:
        "<run_folder>/logs/settings/{stage}.log",
    benchmark:
        "<run_folder>/benchmarks/settings/{stage}.tsv"
    priority: 3
    localrule: True
    conda:
        "../../envs/jobs.yaml"
    params:
        text=stamp_text,
    shell:
        "printf %s {params.text:q} | tee {log:q} > {output.stamp:q}"
