# Reproduce "Quantum Control Noise Spectroscopy with Optimal Suppression of Dephasing".

from pathlib import Path

ROOT = Path(workflow.snakefile).parent.absolute()
IS_IMPORTED = Path(workflow.main_snakefile).resolve() != Path(workflow.snakefile).resolve()


include: "workflow/rules/library.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/reruns.smk"
include: "workflow/rules/settings.smk"
include: "workflow/rules/optimization.smk"
include: "workflow/rules/spectra.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/measurements.smk"
include: "workflow/rules/sweeps.smk"


rule all:
    """All that the config asks for. A report without a run shows the files that exist."""
    input:
        files=default_files(only_existing=IS_REPORT and "--report-after-run" not in sys.argv),


rule optimization:
    """The pruned constraints, the optimised waveforms and the random starts."""
    input:
        files=TARGETS["optimization"],


rule waveforms:
    """The table of each family of probes."""
    input:
        files=TARGETS["waveforms"],


rule survival:
    """The simulated survival probabilities of each family in each scenario."""
    input:
        files=TARGETS["survival"],


rule spectra:
    """The spectrum from each simulation."""
    input:
        files=TARGETS["spectra"],


rule errors:
    """The table of how far each spectrum is from the true one."""
    input:
        files=TARGETS["errors"],


rule error_split:
    """Each of those errors, as the estimator's bias plus the effect of dephasing."""
    input:
        files=TARGETS["error_split"],


rule terms:
    """The terms of the paper's expansion."""
    input:
        files=TARGETS["terms"],


rule figures:
    """The paper's figures, or the one figure of a preset."""
    input:
        files=TARGETS["figures"],


rule claims:
    """The table of the paper's claims."""
    input:
        files=TARGETS["claims"],


rule measured:
    """The spectra and fits of the measurements in the config."""
    input:
        files=TARGETS["measured"],


rule budgets:
    """What limits the gates that those measurements name."""
    input:
        files=TARGETS["budgets"],


rule sweeps:
    """A dataset, a table and a figure for each sweep in the config."""
    input:
        files=sweep_files,


if IS_REPORT:
    config.update(PLAN.settings)
    write_front_page()

    report: str(FRONT_PAGE)


onstart:
    bring_to_present(files_of_jobs())
    keep_one_timer(workflow.scheduler)
    try:
        start_on_cluster(workflow, RUNS, has_finished)
    except InputError as error:
        refuse(error)
    show_progress(workflow, RUNS)


onerror:
    shutil.rmtree(SHARED, ignore_errors=True)
    name_failed_points(workflow, RUNS)


onsuccess:
    shutil.rmtree(SHARED, ignore_errors=True)
    require_current_results()
    asked_for = [path for files in TARGETS.values() for path in files]
    print(run_summary(files_of_jobs(), asked_for, RUNS.point_folders), file=sys.stderr)
    if {str(CLAIMS), str(ERRORS)} <= set(files_of_jobs()) and is_default(PLAN.settings):
        print(comparison_line(Path(MAIN_FOLDER), ROOT / "reference/values"), file=sys.stderr)
    if IS_REPORT:
        write_front_page()
