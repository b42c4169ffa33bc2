# What runs again. Each stage reads its config from a stamp, and each result has a receipt that names
# the stamps behind it. See qcns.pipeline.stamps and qcns.pipeline.receipts.

import time

from qcns.pipeline.future_dates import bring_to_present
from qcns.pipeline.receipts import Receipts
from qcns.pipeline.targets import check_job


def force(paths):
    """Have these files made again if the run needs them, as --forcerun would.

    Every other reason to run a job can be overruled by a date, a checksum or a user's profile.
    """
    workflow.dag.forcefiles.update(paths)


def settings_folder(run_folder=MAIN_FOLDER):
    """The path is taken from the rule, because a workflow that imports it may give it a prefix."""
    pattern = Path(rules.record_settings.output.stamp).parent
    return Path(str(pattern).replace("{run_folder}", run_folder))


def outdated_among(paths):
    return Receipts(settings_folder()).outdated(paths, STAMPS.digest)


def stamp(*stages):
    """The input function that gives a job its stamps, and forces it if its outputs are outdated.

    A stage is a script or `script-variant`. It may hold wildcards, or be a function of them.
    """

    def stamps_of_job(wildcards):
        names = [x(wildcards) if callable(x) else x.format(**wildcards) for x in stages]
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


def outputs_of(input_function, wildcards):
    """The outputs of the job that has called this input function."""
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
    """What a stamp should hold. A cluster job does not know, as it never writes one."""
    return STAMPS.text(folder_of_job(wildcards), wildcards.stage) if STAMPS else None


def renew_stamp(wildcards):
    """An input function with no files, which forces a stamp that the config has outdated."""
    path = settings_folder(folder_of_job(wildcards)) / f"{wildcards.stage}.json"
    text = stamp_text(wildcards)
    if text and path.exists() and path.read_bytes() != text.encode():
        force([str(path)])
    return []


def files_of_jobs():
    """The inputs and outputs of the targets and of all that they need, be it up to date or not."""
    return [str(path) for job in workflow.dag.jobs for path in (*job.input, *job.output)]


def has_finished(job):
    outputs = list(map(str, job.output))
    return all(Path(path).exists() for path in outputs) and not outdated_among(outputs)


def require_current_results():
    """The last guard: fail the run if a file that it was to make is not what the config asks for."""
    if workflow.remote_execution_settings.immediate_submit:
        return  # the jobs have yet to run
    results = [path for job in workflow.dag.jobs if job.input.get("stamp") for path in job.output]
    # A shared file system may take a while to show the receipts that other hosts wrote.
    deadline = time.monotonic() + workflow.execution_settings.latency_wait
    while (results := outdated_among(results)) and time.monotonic() < deadline:
        time.sleep(1)
    if results:
        refuse(
            f"these files were not made with this config and code: {listed(sorted(results), 3)}. "
            "Run again to make them, with no option such as --touch that keeps jobs from running."
        )
