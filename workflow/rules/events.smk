# What happens when a run starts, fails or succeeds. The Snakefile's handlers call these functions.

import shutil
import sys
from pathlib import Path

from qcns.errors import InputError
from qcns.paper.reference_check import comparison_line, is_default
from qcns.paper.summary import CLAIMS, ERRORS, run_summary
from qcns.pipeline.cluster.start import start_on_cluster
from qcns.pipeline.console import name_failed_points, show_progress
from qcns.pipeline.future_dates import bring_to_present
from qcns.pipeline.runs import MAIN_FOLDER
from qcns.pipeline.waking import keep_one_timer


def start_run():
    """Prepare the files, the scheduler and the terminal, before the first job of a run."""
    bring_to_present(files_of_jobs())
    keep_one_timer(workflow.scheduler)
    try:
        start_on_cluster(workflow, RUNS, has_finished)
    except InputError as error:
        refuse(error)
    show_progress(workflow, RUNS)


def end_failed_run():
    """Delete what the jobs of a failed run have shared, and name the sweeps' failed points."""
    shutil.rmtree(SHARED_FOLDER, ignore_errors=True)
    name_failed_points(workflow, RUNS)


def end_successful_run():
    """Delete what the jobs have shared, check that the results are current, and summarise them."""
    shutil.rmtree(SHARED_FOLDER, ignore_errors=True)
    require_current_results()
    files = files_of_jobs()
    print(run_summary(files, files_of_targets(TARGETS), RUNS.point_folders), file=sys.stderr)
    has_claims_and_errors = str(CLAIMS) in files and str(ERRORS) in files
    if has_claims_and_errors and is_default(PLAN.settings):
        print(comparison_line(Path(MAIN_FOLDER), ROOT / "reference/values"), file=sys.stderr)
    if IS_REPORT:
        write_front_page()
