# Which jobs run again. Each stage reads its config from a stamp, and each result has a receipt that
# names the stamps that made it. See qcns.pipeline.stamps and qcns.pipeline.receipts.

import time
from pathlib import Path

from qcns.errors import InputError, listed
from qcns.pipeline.receipts import Receipts
from qcns.pipeline.runs import MAIN_FOLDER, folder_of_job
from qcns.pipeline.targets import check_job

MOST_FILES_NAMED = 3  # in a message, to keep it short


def force(paths):
    """Have the files at `paths` made again if the run needs them, as --forcerun would.

    Every other reason to run a job can be overruled by a date, a checksum or a user's profile.
    """
    workflow.dag.forcefiles.update(paths)


def settings_folder(run_folder=MAIN_FOLDER):
    """The folder with the stamps and receipts of one run, such as results/settings."""
    # The path is taken from the rule, because a workflow that imports it may give it a prefix.
    pattern = Path(rules.record_settings.output.stamp).parent
    return Path(str(pattern).replace("{run_folder}", run_folder))


def outdated_among(paths):
    """The files among `paths` that exist, but were not made with the present config and code."""
    return Receipts(settings_folder()).outdated(paths, STAMPS.digest)


def stamp(*stages):
    """Make the input function that gives a job its stamps, and forces the job if it is outdated.

    A stage is a script or `script-variant`. It may hold wildcards, or be a function of them.
    """

    def stamps_of_job(wildcards):
        names = [stamp_name(stage, wildcards) for stage in stages]
        if workflow.is_main_process:
            try:
                check_job(plan_of(wildcards), names[0], dict(wildcards))
            except InputError as error:
                refuse(error)
            force(outdated_among(outputs_of(stamps_of_job, wildcards)))
        # Not ancient(): Snakemake overlooks every job after an ancient input that is made again.
        paths = [f"{folder_of_job(wildcards)}/settings/{name}.json" for name in names]
        return paths if len(paths) > 1 else paths[0]

    return stamps_of_job


def stamp_name(stage, wildcards):
    """The name of a job's stamp, from a `stage` that is a pattern or a function of wildcards."""
    if callable(stage):
        return stage(wildcards)
    return stage.format(**wildcards)


def outputs_of(input_function, wildcards):
    """The outputs of the job with these `wildcards` whose input `stamp` is `input_function`."""
    outputs = []
    for candidate in workflow.rules:
        declared = candidate.input.get("stamp")
        function = getattr(declared, "callable", declared)  # a profile's flags may wrap it
        if function is input_function and candidate.wildcard_names == set(wildcards.keys()):
            outputs += candidate.expand_output(dict(wildcards))[0]
    if not outputs:
        refuse("a rule's stamp must be its input `stamp`, or nothing can tell when it is outdated.")
    return outputs


def stamp_text(wildcards):
    """The text that a stamp should hold. It is None in a cluster job, which writes no stamps."""
    if STAMPS is None:
        return None
    return STAMPS.text(folder_of_job(wildcards), wildcards.stage)


def renew_stamp(wildcards):
    """An input function with no files, which forces a stamp if its config or code has changed."""
    path = settings_folder(folder_of_job(wildcards)) / f"{wildcards.stage}.json"
    text = stamp_text(wildcards)
    if text and path.exists() and path.read_bytes() != text.encode():
        force([str(path)])
    return []


def files_of_jobs():
    """The inputs and outputs of every job that the targets need, even of jobs that need not run."""
    paths = []
    for job in workflow.dag.jobs:
        paths += [str(path) for path in (*job.input, *job.output)]
    return paths


def has_finished(job):
    """Whether all the outputs of a job exist, and were made with the present config and code."""
    outputs = [str(path) for path in job.output]
    return all(Path(path).exists() for path in outputs) and not outdated_among(outputs)


def require_current_results():
    """Fail a finished run if any of its results was not made with the present config and code."""
    if workflow.remote_execution_settings.immediate_submit:
        return  # the jobs have yet to run
    results = []
    for job in workflow.dag.jobs:
        if job.input.get("stamp"):
            results.extend(job.output)

    # A shared file system may take a while to show the receipts that other hosts wrote.
    deadline = time.monotonic() + workflow.execution_settings.latency_wait
    outdated = outdated_among(results)
    while outdated and time.monotonic() < deadline:
        time.sleep(1)
        outdated = outdated_among(outdated)
    if outdated:
        names = listed(sorted(outdated), MOST_FILES_NAMED)
        refuse(
            f"these files were not made with this config and code: {names}. "
            "Run again to make them, with no option such as --touch that keeps jobs from running."
        )
