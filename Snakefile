# Reproduce "Quantum Control Noise Spectroscopy with Optimal Suppression of Dephasing".

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/settings.smk"
include: "workflow/rules/optimization.smk"
include: "workflow/rules/spectra.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/measurements.smk"


IS_PAPER, LISTED = PLAN.settings["reproduce_paper"], PLAN.settings["measurements"]
MEASURED = [*LISTED, *(f"{name}.fit" for name in LISTED if LISTED[name]["fit"] is not None)]
DRAWN = [name for name in FIGURES if (name == "methods") != IS_PAPER]
TARGETS = {
    "optimization": expand("results/optimization/{name}.nc", name=["constraints", "regions"])
    + ["results/waveforms/optimized.nc"],
    "waveforms": expand("results/waveforms/{family}.nc", family=PLAN.families),
    "survival": family_files("survival", PLAN.all_scenarios),
    "spectra": family_files("spectra", PLAN.all_scenarios),
    "terms": term_files("detuning", "dephasing"),
    "figures": expand("results/figures/{name}.{kind}", name=DRAWN, kind=["pdf", "png"]),
    "claims": ["results/claims.csv", "results/claims.md"],
    "measured": expand("results/measured/{name}.{kind}", name=MEASURED, kind=["nc", "png"]),
}
DEFAULT = ["waveforms", "spectra", "figures", "measured"] + [
    "optimization",
    "terms",
    "claims",
] * IS_PAPER
EVERYTHING = [path for target in DEFAULT for path in TARGETS[target]]

if any(word.startswith("--report") for word in sys.argv):
    from qcns.paper.summary import front_page

    EVERYTHING = [path for path in EVERYTHING if Path(path).exists()]  # whichever target made it
    (SCRATCH / "report.rst").write_text(front_page(list(LISTED), EVERYTHING), "utf-8")

    report: str((SCRATCH / "report.rst").absolute())


for target, files in TARGETS.items():

    rule:
        name:
            target
        input:
            files,


rule all:
    default_target: True
    input:
        EVERYTHING,


onstart:
    from qcns.pipeline.console import show_progress
    from qcns.pipeline.waking import keep_one_timer

    keep_one_timer(workflow.scheduler)
    show_progress(workflow, STAGES.costs)


onerror:
    shutil.rmtree(SHARED, ignore_errors=True)


onsuccess:
    from qcns.paper.summary import run_summary

    shutil.rmtree(SHARED, ignore_errors=True)
    made = [str(path) for job in workflow.dag.jobs for path in (*job.input, *job.output)]
    print(
        run_summary(made, [path for files in TARGETS.values() for path in files]),
        file=sys.stderr,
    )
