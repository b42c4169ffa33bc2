# The tables of the analytic probes.


rule waveform_table:
    input:
        settings=stamp("waveforms-{family}"),
    output:
        "results/waveforms/{family}.nc",
    log:
        "results/logs/waveforms/{family}.log",
    benchmark:
        "results/benchmarks/waveforms/{family}.tsv"
    wildcard_constraints:
        family="|".join(family for family in FAMILIES if family != "optimized"),
    threads: 1
    resources:
        mem_mb=DEMAND["waveforms"].mem_mb,
        runtime=DEMAND["waveforms"].runtime,
    shell:
        "{RUN}/waveforms.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --family {wildcards.family}"
