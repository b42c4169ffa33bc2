"""Starting a run on a cluster: give the jobs their config, and add retries and clean stopping."""

import json
from pathlib import Path
from typing import Any

from qcns.pipeline.cluster.patience import say
from qcns.pipeline.cluster.signals import answer_signals
from qcns.pipeline.cluster.slurm import SupervisedSlurm
from qcns.pipeline.cluster.supervision import HasFinished, Supervised, SupervisedGeneric
from qcns.pipeline.runs import Runs, folder_of_job

# The key in a cluster job's config under which the job finds the checked settings of its run.
PLANNED_SETTINGS = "qcns_planned_settings"


def start_on_cluster(workflow: Any, runs: Runs, has_finished: HasFinished) -> None:
    """Prepare a Snakemake `workflow` for running its jobs on a cluster.

    The jobs get the checked configs in `runs`. Snakemake's executor is extended to wait for a busy
    scheduler, and to cancel the queued jobs when the run stops. `has_finished(job)` tells from a
    job's files whether its work is done. Nothing happens if all the jobs are local.
    """
    remote_job = next((job for job in workflow.dag.needrun_jobs() if not job.is_local), None)
    if workflow.local_exec or remote_job is None:
        return
    _warn_of_unknown_rules(workflow)
    executor = workflow.scheduler.get_executor(remote_job)
    _hand_settings_to_jobs(runs, workflow, Path(executor.tmpdir))
    supervision = _supervision_for(workflow)
    if supervision and not workflow.remote_execution_settings.immediate_submit:
        _supervise(executor, supervision, has_finished)
        answer_signals()


def _warn_of_unknown_rules(workflow: Any) -> None:
    """Warn if --set-resources names a rule that does not exist, which Snakemake would ignore."""
    rules = {rule.name for rule in workflow.rules}
    overridden = set(workflow.resource_settings.overwrite_resources)
    for name in sorted(overridden - rules):
        say(
            f"warning: --set-resources names {name}, which is no rule of the workflow, so that "
            "setting is ignored. --list-rules shows the names of the rules."
        )


def _hand_settings_to_jobs(runs: Runs, workflow: Any, folder: Path) -> None:
    """Write the checked configs in `runs` to `folder`, and make the `workflow`'s jobs read them.

    Each job starts its own Snakemake, which would otherwise read the user's config files, and those
    may have changed since the run began.
    """
    run_folders = (folder_of_job(job.wildcards) for job in workflow.dag.needrun_jobs())
    handed_over = runs.hand_over(run_folders, folder.absolute())
    config_file = folder / "config.json"
    config_file.write_text(json.dumps({PLANNED_SETTINGS: handed_over}))
    workflow.config_settings.configfiles = [config_file]


def _supervision_for(workflow: Any) -> type[Supervised] | None:
    """Return the class that adds retries and clean stopping to the `workflow`'s cluster executor.

    There is one for Snakemake's Slurm plugin, and one for its generic cluster plugin when that
    submits through `qcns-cluster`. For any other executor, return None.
    """
    plugin = workflow.executor_plugin.name
    if plugin == "slurm":
        return SupervisedSlurm
    if plugin == "cluster-generic":
        submit_command = workflow.executor_settings.submit_cmd or ""
        status_command = workflow.executor_settings.status_cmd or ""
        if "qcns-cluster" in submit_command and "qcns-cluster" in status_command:
            return SupervisedGeneric
    return None


def _supervise(executor: Any, supervision: type[Supervised], has_finished: HasFinished) -> None:
    """Make the methods of the class `supervision` override those of Snakemake's live `executor`.

    They add retries and clean stopping on a cluster. `has_finished(job)` tells them from a job's
    files whether its work is done.
    """
    # The executor polls already, so it needs the new attributes before it gets the new methods.
    supervision.begin(executor, has_finished)
    plugin_class = type(executor)
    executor.__class__ = type(plugin_class.__name__, (supervision, plugin_class), {})
