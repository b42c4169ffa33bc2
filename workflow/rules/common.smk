# The wildcards, and the functions that give the rules their inputs and their resources.

import re
import sys

from qcns.config.schema import FAMILIES, MEASUREMENT_NAME
from qcns.errors import InputError
from qcns.paper.shown_scenarios import shown_in
from qcns.pipeline import run_files
from qcns.pipeline.runs import FOLDER_PATTERN, MAIN_FOLDER, folder_of_job
from qcns.pipeline.stages import demand
from qcns.simulation.scenarios import NAME_PATTERN

# Noise traces and fits that the jobs share. Only the main Snakefile can delete them after a run.
SHARED_FOLDER = "" if IS_IMPORTED else ".snakemake/qcns/shared"
MOST_CORES = 8  # for the data sets of one measurement; assumed to fit a usual node
MATCHES_NOTHING = "(?!)"

OWN_FAMILIES = list(PLAN.settings["probes"]["files"])
if IS_IMPORTED:
    # The importing workflow may have its own use for other names.
    OWN_FAMILY_PATTERN = "|".join(OWN_FAMILIES) or MATCHES_NOTHING
else:
    # Any name but a built-in family's matches, so that the files of a family that has left the
    # config are refused, and do not pass for up to date.
    OWN_FAMILY_PATTERN = rf"(?!(?:{'|'.join(FAMILIES)})[./]){MEASUREMENT_NAME}"


# With sweeps, a wildcard lets each rule serve the main run and every point. Without them, the rules
# have none, so that the name of a rule such as check_claims can be a target.
pathvars:
    run_folder="{run_folder}" if RUNS.has_points else MAIN_FOLDER,


wildcard_constraints:
    run_folder=FOLDER_PATTERN,
    family="|".join([*FAMILIES, OWN_FAMILY_PATTERN]),
    scenario=NAME_PATTERN,
    batch=r"\d+(?:-\d+)?",
    part=r"\d+of\d+",
    name=MEASUREMENT_NAME,


def simulation_stage(wildcards):
    """The name of a simulation's stamp, which depends on whether its scenario has dephasing."""
    return "simulate-dephased" if "t2" in wildcards.scenario else "simulate-static"


def plan_of(wildcards):
    """The plan of the run that a job belongs to: the main run, or a point of a sweep."""
    try:
        return RUNS.plan(folder_of_job(wildcards))
    except InputError as error:
        refuse(error)


def in_own_run(files_of):
    """Make an input function for files that lie in the folder of the job's own run.

    `files_of(plan, wildcards)` lists those files, with paths that start from that folder.
    """

    def files_of_job(wildcards):
        files = files_of(plan_of(wildcards), wildcards)
        return in_folder(folder_of_job(wildcards), files)

    return files_of_job


def in_folder(folder, files):
    """Put the `folder` before each of the paths `files`."""
    return [f"{folder}/{file}" for file in files]


def resources_of(script):
    """The resources of a rule: functions that estimate the memory and time of a `script`'s job."""

    def mem_mb(wildcards, attempt):
        return demand(script, plan_of(wildcards), attempt)["mem_mb"]

    def runtime(wildcards, attempt):
        return demand(script, plan_of(wildcards), attempt)["runtime"]

    return {"mem_mb": mem_mb, "runtime": runtime}


def rules_in_options():
    """The words that may name a rule, in the command or in a profile's resources and groups."""
    names = set()
    for word in sys.argv:
        # A rule's name may start a word, as in RULE:runtime=60, or follow --option=.
        for text in (word.removeprefix("--"), word.partition("=")[2]):
            names.add(re.split("[:=]", text)[0])
    names.update(workflow.resource_settings.overwrite_resources)
    if workflow.group_settings:
        names.update(workflow.group_settings.overwrite_groups)
    return names


def spectra_in(figure):
    """The files of the spectra that a figure shows."""
    families = PLAN.families if figure == "methods" else PLAN.amplitude_families
    scenarios = shown_in(figure, PLAN.scenarios_by_kind)
    return in_folder(MAIN_FOLDER, run_files.of_families("spectra", scenarios, families))


def measurement_of(wildcards):
    """The config's entry for the measurement that a job analyses."""
    return PLAN.settings["measurements"][wildcards.name]


def family_table(wildcards):
    """The table of probes of a measurement that names a family. Nothing, if it names a file."""
    waveforms = measurement_of(wildcards)["waveforms"]
    if waveforms in (*FAMILIES, *OWN_FAMILIES):
        return [f"results/waveforms/{waveforms}.nc"]
    return []


def fit_or_spectrum(wildcards):
    """The file of a measurement's fit, or of its spectrum if the config asks for no fit."""
    if measurement_of(wildcards)["fit"] is None:
        return f"results/measured/{wildcards.name}.nc"
    return f"results/measured/{wildcards.name}.fit.nc"


def cores_for_data_sets(wildcards):
    """The cores for a measurement's job: several if `by` splits the counts into many data sets.

    Snakemake lowers the number to the cores that it has.
    """
    return MOST_CORES if measurement_of(wildcards)["by"] else 1
