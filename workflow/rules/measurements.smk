# Spectra from the counts that the config lists under `measurements`.


rule reconstruct_measured:
    input:
        unpack(lambda wildcards: PLAN.measurement_files(wildcards.name)),
        settings=stamp("measure-{name}"),
    output:
        "results/measured/{name}.nc",
        "results/measured/{name}.csv",
    log:
        "results/logs/measured/{name}.log",
    benchmark:
        "results/benchmarks/measured/{name}.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["measure"].mem_mb,
        runtime=DEMAND["measure"].runtime,
    shell:
        "{RUN}/measure.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --waveforms {input.waveforms:q} --counts {input.counts:q}"


rule plot_measured:
    input:
        settings=stamp("measured_figure"),
        spectrum="results/measured/{name}.nc",
    output:
        report(
            "results/measured/{name}.png",
            caption="../report/measured.rst",
            category="Measurements",
            labels={"name": "{name}"},
        ),
        "results/measured/{name}.pdf",
    log:
        "results/logs/figures/measured_{name}.log",
    benchmark:
        "results/benchmarks/figures/measured_{name}.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["summary"].mem_mb,
        runtime=DEMAND["summary"].runtime,
    shell:
        "{RUN}/measured_figure.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --spectrum {input.spectrum:q}"
