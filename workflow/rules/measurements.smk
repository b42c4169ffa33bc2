# Spectra and fits from the counts that the config lists under `measurements`. Users' own files are
# no inputs, where a brace would pass for a wildcard; the stamps hold their digests.


def family_table(wildcards):
    waveforms = PLAN.settings["measurements"][wildcards.name]["waveforms"]
    return [f"results/waveforms/{waveforms}.nc"] * (waveforms in FAMILIES)


rule reconstruct_measured:
    input:
        stamp("reconstruct_measured-{name}"),
        family_table,
    output:
        "results/measured/{name}.nc",
        "results/measured/{name}.csv",
    log:
        "results/logs/measured/{name}.log",
    benchmark:
        "results/benchmarks/measured/{name}.tsv"
    resources:
        **STAGES.demand("reconstruct_measured"),
    shell:
        JOB


rule fit_measured:
    input:
        stamp("fit_measured-{name}"),
        family_table,
    output:
        "results/measured/{name}.fit.nc",
        "results/measured/{name}.fit.yaml",
    log:
        "results/logs/measured/{name}.fit.log",
    benchmark:
        "results/benchmarks/measured/{name}.fit.tsv"
    resources:
        **STAGES.demand("fit_measured"),
    shell:
        JOB


rule plot_measured:
    input:
        stamp("plot_measured"),
        "results/measured/{name}.nc",
    output:
        reported("results/measured/{name}.png", "measured", "Measurements", name="{name}"),
        "results/measured/{name}.pdf",
    log:
        "results/logs/figures/measured_{name}.log",
    benchmark:
        "results/benchmarks/figures/measured_{name}.tsv"
    wildcard_constraints:
        name=MEASUREMENT_NAME + r"(\.fit)?",
    resources:
        **STAGES.demand("plot_measured"),
    shell:
        JOB
