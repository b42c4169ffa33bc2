# The stamps, which decide the stages that run again. See qcns.pipeline.stamps.


rule record_settings:
    """The stamp of one stage: its slice of the config, and a digest of its code."""
    input:
        trigger=".snakemake/qcns/{stage}.trigger",
    output:
        stamp=stamp("{stage}"),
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
    script:
        "../../scripts/record_settings.py"


# The paths are taken from the rule, because a workflow that imports it may give them a prefix.
for stage, text in STAMPS.items():
    paths = rules.record_settings.input.trigger, rules.record_settings.output.stamp
    date_trigger(*(Path(path.replace("{stage}", stage)) for path in paths), text)
