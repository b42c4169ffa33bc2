"""What the workflow does as a run on a cluster starts."""

import json
from pathlib import Path
from typing import Any

from qcns.pipeline.cluster.patience import say
from qcns.pipeline.cluster.signals import answer_signals
from qcns.pipeline.cluster.slurm import SupervisedSlurm
from qcns.pipeline.cluster.supervision import HasFinished, Supervised, SupervisedGeneric
from qcns.pipeline.runs import Runs, folder_of_job

PLANNED_SETTINGS = "qcns_planned_settings"  # the key under which a job finds them in its config


def start_on_cluster(workflow: Any, runs: Runs, has_finished: HasFinished) -> None:
    """Give the jobs the settings of their `runs`, and look after them. Local jobs need neither.

    `has_finished` tells by its files whether a job has done its work.
    """
    remote_job = next((job for job in workflow.dag.needrun_jobs() if not job.is_local), None)
    if workflow.local_exec or remote_job is None:
        return
    _question_overrides(workflow)
    executor = workflow.scheduler.get_executor(remote_job)
    _pass_on(runs, workflow, Path(executor.tmpdir))
    supervision = _supervision_for(workflow)
    if supervision and not workflow.remote_execution_settings.immediate_submit:
        # The executor polls already, so its new state comes before its new methods.
        supervision.begin(executor, has_finished)
        plugin = type(executor)
        executor.__class__ = type(plugin.__name__, (supervision, plugin), {})
        answer_signals()


def _question_overrides(workflow: Any) -> None:
    """Snakemake ignores an override for a rule that does not exist."""
    rules = {rule.name for rule in workflow.rules}
    for name in sorted(set(workflow.resource_settings.overwrite_resources) - rules):
        say(f"warning: --set-resources names {name}, which is no rule. See --list-rules.")


def _pass_on(runs: Runs, workflow: Any, folder: Path) -> None:
    """Each job starts a Snakemake, which would read the user's files as they are by then.

    It gets the checked settings in their place, in a `folder` that goes when the run ends.
    """
    with_work = (folder_of_job(job.wildcards) for job in workflow.dag.needrun_jobs())
    handed = runs.hand_over(with_work, folder.absolute())
    planned = folder / "config.json"
    planned.write_text(json.dumps({PLANNED_SETTINGS: handed}))
    workflow.config_settings.configfiles = [planned]


def _supervision_for(workflow: Any) -> type[Supervised] | None:
    """A profile with another plugin, or with a site's own commands, gets none."""
    plugin = workflow.executor_plugin.name
    if plugin == "slurm":
        return SupervisedSlurm
    if plugin == "cluster-generic":
        commands = workflow.executor_settings.submit_cmd, workflow.executor_settings.status_cmd
        if all("qcns-cluster" in (command or "") for command in commands):
            return SupervisedGeneric
    return None
