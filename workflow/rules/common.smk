# The checked config, and the functions that the rules share.

import gc
import re
import shutil
import sys
from pathlib import Path

from qcns.config.layers import COMMAND_LINE
from qcns.config.loading import checked_settings, read_layers
from qcns.config.measurements import check_counts
from qcns.config.schema import FAMILIES, MEASUREMENT_NAME
from qcns.config.slices import ANALYTIC_FAMILIES
from qcns.config.sweeps import load_sweeps
from qcns.errors import InputError, listed, warnings_to
from qcns.paper.front_page import front_page
from qcns.paper.reference_check import comparison_line, is_default
from qcns.paper.shown_scenarios import shown_in
from qcns.paper.summary import CLAIMS, ERRORS, run_summary
from qcns.pipeline import run_files
from qcns.pipeline.cluster.start import PLANNED_SETTINGS, start_on_cluster
from qcns.pipeline.console import name_failed_points, show_progress
from qcns.pipeline.launch import prepare_job_environment
from qcns.pipeline.runs import FOLDER_PATTERN, MAIN_FOLDER, Runs, folder_of_job
from qcns.pipeline.stages import demand
from qcns.pipeline.stamps import Stamps
from qcns.pipeline.waking import keep_one_timer
from qcns.simulation.scenarios import NAME_PATTERN

gc.set_threshold(100_000)  # a large sweep spends a fifth of its planning on collections otherwise
prepare_job_environment()


def checked_runs():
    """A workflow that imports this one passes its own config. Otherwise, qcns reads the files."""
    if PLANNED_SETTINGS in config:  # this is a cluster job, and the files may have changed
        return Runs.taken_over(config[PLANNED_SETTINGS])
    files = [ROOT / "config.yaml"]
    overrides = config
    words = []
    source = "the config that your workflow passes to qcns"
    if not IS_IMPORTED:
        files += [Path("config.yaml"), *workflow.config_settings.configfiles]
        overrides = workflow.config_settings.config
        words = workflow.config_settings.config_args or []
        source = COMMAND_LINE
    existing = [path for path in files if Path(path).exists()]
    layers = read_layers(existing, overrides, words, source)
    settings = checked_settings(layers)
    if workflow.is_main_process:
        for measurement in settings["measurements"].values():
            check_counts(measurement)  # to find a slip before the simulations
    return Runs.of(settings, load_sweeps(layers, settings["sweeps"]))


try:
    with warnings_to(show_warning):
        RUNS = checked_runs()
    STAMPS = Stamps(ROOT / "scripts", RUNS) if workflow.is_main_process else None
except InputError as error:
    refuse(error)

PLAN = RUNS.main
# Noise traces and fits that the jobs share. Only the main Snakefile can delete them after a run.
SHARED = "" if IS_IMPORTED else ".snakemake/qcns/shared"
MOST_CORES = 8  # for the data sets of one measurement
OWN_FAMILIES = list(PLAN.settings["probes"]["files"])
# Any other name matches too, so that the files of a family that has left the config are refused,
# and do not pass for up to date. A workflow that imports this one may have its own use for them.
OWN_FAMILY = rf"(?!(?:{'|'.join(FAMILIES)})[./]){MEASUREMENT_NAME}"
if IS_IMPORTED:
    OWN_FAMILY = "|".join(OWN_FAMILIES) or "(?!)"


# With sweeps, a wildcard lets each rule serve the main run and every point. Without them, the rules
# have none, so that the name of a rule such as check_claims can be a target.
pathvars:
    run_folder="{run_folder}" if RUNS.has_points else MAIN_FOLDER,


wildcard_constraints:
    run_folder=FOLDER_PATTERN,
    family="|".join([*FAMILIES, OWN_FAMILY]),
    scenario=NAME_PATTERN,
    batch=r"\d+(?:-\d+)?",
    part=r"\d+of\d+",
    name=MEASUREMENT_NAME,


def simulation_stage(wildcards):
    return "simulate-dephased" if "t2" in wildcards.scenario else "simulate-static"


def plan_of(wildcards):
    """The plan of the run that a job belongs to."""
    try:
        return RUNS.plan(folder_of_job(wildcards))
    except InputError as error:
        refuse(error)


def in_own_run(files_of):
    """The input function for the files that `files_of(plan, wildcards)` names in a run's folder."""

    def files_of_job(wildcards):
        return in_folder(folder_of_job(wildcards), files_of(plan_of(wildcards), wildcards))

    return files_of_job


def in_folder(folder, files):
    return [f"{folder}/{file}" for file in files]


def resources_of(script):
    def amount_of(resource):
        return lambda wildcards, attempt: demand(script, plan_of(wildcards), attempt)[resource]

    return {"mem_mb": amount_of("mem_mb"), "runtime": amount_of("runtime")}


def rules_in_options():
    """The words that may name a rule, in the command or in a profile's resources and groups."""
    typed = {re.split("[:=]", word.removeprefix("--"))[0] for word in sys.argv}
    typed |= {re.split("[:=]", word.partition("=")[2])[0] for word in sys.argv}
    resources = workflow.resource_settings.overwrite_resources
    groups = workflow.group_settings.overwrite_groups if workflow.group_settings else {}
    return typed | set(resources) | set(groups)


def spectra_in(figure):
    families = PLAN.families if figure == "methods" else PLAN.amplitude_families
    shown = shown_in(figure, PLAN.scenarios_by_kind)
    return in_folder(MAIN_FOLDER, run_files.of_families("spectra", shown, families))


def family_table(wildcards):
    """The table of a measurement that names a family, and nothing for one that names a file."""
    waveforms = PLAN.settings["measurements"][wildcards.name]["waveforms"]
    return [f"results/waveforms/{waveforms}.nc"] if waveforms in (*FAMILIES, *OWN_FAMILIES) else []


def best_result(wildcards):
    is_fitted = PLAN.settings["measurements"][wildcards.name]["fit"] is not None
    return f"results/measured/{wildcards.name}{'.fit'*is_fitted}.nc"


def cores_for_data_sets(wildcards):
    """Snakemake lowers this to the cores that it has."""
    return MOST_CORES if PLAN.settings["measurements"][wildcards.name]["by"] else 1


def reported(path, caption, category, **labels):
    """The caption's path is in full, as Snakemake would start from each rule's own file."""
    caption_file = str(ROOT / f"workflow/report/{caption}.rst")
    return report(path, caption=caption_file, category=category, labels=labels)


def reported_table(folder, name):
    """The report shows a table of the main run. It leaves out those of the points."""
    path = f"{folder}/{name}.csv"
    if folder != MAIN_FOLDER and RUNS.has_points:
        return path
    return reported(path, name, name.capitalize(), table=name)


def reported_figure(path):
    name = Path(path).stem
    return reported(path, name, "Figures", figure=name.removeprefix("fig").replace("_", " "))


MEASURED = [
    f"{name}{kind}"
    for name, measurement in PLAN.settings["measurements"].items()
    for kind in ([""] if measurement["fit"] is None else ["", ".fit"])
]
BUDGETS = [f"{name}.budget" for name, x in PLAN.settings["measurements"].items() if x["gates"]]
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
    "measured": expand("results/measured/{name}.{kind}", name=MEASURED, kind=["nc", "png"]),
    "budgets": expand("results/measured/{name}.{kind}", name=BUDGETS, kind=["nc", "png"]),
    "sweeps": expand("results/sweeps/{name}.{kind}", name=PLAN.sweeps, kind=["nc", "csv", "png"]),
}
FRONT_PAGE = Path(".snakemake/qcns/report.rst").absolute()
IS_REPORT = not IS_IMPORTED and any(word.startswith("--report") for word in sys.argv)


def default_files(*, only_existing=False):
    targets = ["waveforms", "spectra", "errors", "figures", "measured", "budgets", "sweeps"]
    if PLAN.settings["reproduce_paper"]:
        targets += ["optimization", "terms", "error_split", "claims"]
    paths = [path for target in targets for path in TARGETS[target]]
    return [path for path in paths if not only_existing or Path(path).exists()]


def sweep_files(wildcards):
    if not PLAN.sweeps:
        show_warning("the config has no sweep. List one under sweeps, or name its --configfile.")
    return TARGETS["sweeps"]


def write_front_page():
    FRONT_PAGE.parent.mkdir(parents=True, exist_ok=True)
    made = default_files(only_existing=True)
    outdated = outdated_among(made)
    if outdated:
        show_warning(
            f"the report shows results of another config or code: {listed(outdated, 3)}. Give it "
            "the config of their run, or add --report-after-run."
        )
    sections = {}
    for name in PLAN.settings["measurements"]:
        # Only a lab's measurements may bring in the toolkit.
        from qcns.api.report_sections import measurement_section

        sections[name] = measurement_section(name, made)
    FRONT_PAGE.write_text(front_page(sections, made, outdated), "utf-8")
