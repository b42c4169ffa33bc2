# Spectra and fits from the counts that the config lists under `measurements`. Users' own files are
# not inputs, because a brace in a name would be read as a wildcard. The stamps hold their digests.


rule reconstruct_measured:
    """The spectrum from a lab's counts."""
    input:
        stamp=stamp("reconstruct_measured-{name}"),
        waveforms=family_table,
    output:
        spectrum="results/measured/{name}.nc",
        table="results/measured/{name}.csv",
    log:
        "results/logs/measured/{name}.log",
    benchmark:
        "results/benchmarks/measured/{name}.tsv"
    conda:
        "../../envs/jobs.yaml"
    threads: cores_for_data_sets
    resources:
        **resources_of("reconstruct_measured"),
    script:
        "../../scripts/reconstruct_measured.py"


rule fit_measured:
    """A noise model that is fitted to a lab's counts."""
    input:
        stamp=stamp("fit_measured-{name}"),
        waveforms=family_table,
    output:
        fit="results/measured/{name}.fit.nc",
        config="results/measured/{name}.fit.yaml",
    log:
        "results/logs/measured/{name}.fit.log",
    benchmark:
        "results/benchmarks/measured/{name}.fit.tsv"
    conda:
        "../../envs/jobs.yaml"
    threads: cores_for_data_sets
    resources:
        **resources_of("fit_measured"),
    script:
        "../../scripts/fit_measured.py"


rule budget_measured:
    """What limits the gates that a measurement names, from its fit or else from its spectrum."""
    input:
        stamp=stamp("budget_measured-{name}"),
        result=fit_or_spectrum,
    output:
        budget="results/measured/{name}.budget.nc",
    log:
        "results/logs/measured/{name}.budget.log",
    benchmark:
        "results/benchmarks/measured/{name}.budget.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("budget_measured"),
    script:
        "../../scripts/budget_measured.py"


rule plot_measured:
    """The plot of a measured spectrum, of its fit, or of its budget."""
    input:
        stamp=stamp("plot_measured"),
        result="results/measured/{name}.nc",
    output:
        png=reported("results/measured/{name}.png", "measured", "Measurements", name="{name}"),
        pdf="results/measured/{name}.pdf",
    log:
        "results/logs/figures/measured_{name}.log",
    benchmark:
        "results/benchmarks/figures/measured_{name}.tsv"
    wildcard_constraints:
        name=rf"{MEASUREMENT_NAME}(\.fit|\.budget)?",
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("plot_measured"),
    script:
        "../../scripts/plot_measured.py"
