# Reproduce "Quantum Control Noise Spectroscopy with Optimal Suppression of Dephasing".

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/settings.smk"
include: "workflow/rules/optimization.smk"
include: "workflow/rules/waveforms.smk"
include: "workflow/rules/survival.smk"
include: "workflow/rules/spectra.smk"
include: "workflow/rules/filters.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/measurements.smk"


rule optimization:
    input:
        rules.join_constraints.output,
        rules.feasible_regions.output,
        rules.join_optimized.output,


rule waveforms:
    input:
        expand("results/waveforms/{family}.nc", family=PLAN.families),


rule survival:
    input:
        scenario_files("survival", PLAN.all_scenarios),


rule spectra:
    input:
        scenario_files("spectra", PLAN.all_scenarios),


rule terms:
    input:
        term_files("detuning", "dephasing"),


rule figures:
    input:
        expand("results/figures/{name}.{kind}", name=FIGURES, kind=["pdf", "png"]),


rule claims:
    input:
        rules.check_claims.output,


rule measured:
    input:
        expand("results/measured/{name}.png", name=PLAN.settings["measurements"]),


rule all:
    default_target: True
    input:
        rules.optimization.input,
        rules.spectra.input,
        rules.terms.input,
        rules.figures.input,
        rules.claims.input,
        rules.measured.input,
