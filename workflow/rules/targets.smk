# The files that each target of the Snakefile stands for.

from pathlib import Path

from qcns.pipeline import run_files
from qcns.pipeline.runs import MAIN_FOLDER

PAPERS_FIGURES = [
    "fig1_feasible_regions",
    "fig2_waveform_comparison",
    "fig3_bessel_roots",
    "fig4_higher_order_filter",
    "fig5_detuning_spectra",
    "fig6_expansion_terms",
    "fig7_dephasing_spectra",
    "fig8_estimators",
    "fig9_combined_error",
    "fig10_random_starts",
]


def measured_stems():
    """The file names, without suffixes, of each measurement's spectrum and of its fit, if any."""
    stems = []
    for name, measurement in PLAN.settings["measurements"].items():
        stems.append(name)
        if measurement["fit"] is not None:
            stems.append(f"{name}.fit")
    return stems


def budget_stems():
    """The file names, without suffixes, of the budgets of the measurements that name gates."""
    measurements = PLAN.settings["measurements"]
    return [f"{name}.budget" for name in measurements if measurements[name]["gates"]]


FIGURES = PAPERS_FIGURES if PLAN.settings["reproduce_paper"] else ["methods"]
TARGETS = {
    "optimization": [
        "results/optimization/constraints.nc",
        "results/optimization/regions.nc",
        "results/optimization/minima.nc",
        "results/waveforms/optimized.nc",
    ],
    "waveforms": expand("results/waveforms/{family}.nc", family=PLAN.families),
    "survival": in_folder(MAIN_FOLDER, run_files.of_every_case("survival", PLAN)),
    "spectra": in_folder(MAIN_FOLDER, run_files.of_every_case("spectra", PLAN)),
    "errors": ["results/errors.nc", reported_table(MAIN_FOLDER, "errors")],
    "terms": in_folder(MAIN_FOLDER, run_files.terms(PLAN, "detuning", "dephasing")),
    "figures": expand("results/figures/{name}.{kind}", name=FIGURES, kind=["pdf", "png"]),
    "claims": [reported_table(MAIN_FOLDER, "claims"), "results/claims.md"],
    "error_split": ["results/error_split.nc"],
    "measured": expand("results/measured/{name}.{kind}", name=measured_stems(), kind=["nc", "png"]),
    "budgets": expand("results/measured/{name}.{kind}", name=budget_stems(), kind=["nc", "png"]),
    "sweeps": expand("results/sweeps/{name}.{kind}", name=PLAN.sweeps, kind=["nc", "csv", "png"]),
}


def files_of_targets(targets):
    """All the files of the `targets`, such as "spectra" and "figures", in one list."""
    paths = []
    for target in targets:
        paths += TARGETS[target]
    return paths


def default_files(*, only_existing=False):
    """The files that a run with no target makes, or only those of them that exist already."""
    targets = ["waveforms", "spectra", "errors", "figures", "measured", "budgets", "sweeps"]
    if PLAN.settings["reproduce_paper"]:
        targets += ["optimization", "terms", "error_split", "claims"]
    paths = files_of_targets(targets)
    if only_existing:
        return [path for path in paths if Path(path).exists()]
    return paths


def sweep_files(wildcards):
    """The input function of the target `sweeps`, which warns if the config has no sweep."""
    if not PLAN.sweeps:
        show_warning("the config has no sweep. List one under sweeps, or name its --configfile.")
    return TARGETS["sweeps"]
