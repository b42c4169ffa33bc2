# Reproduce "Quantum Control Noise Spectroscopy with Optimal Suppression of Dephasing".

from pathlib import Path

ROOT = Path(workflow.snakefile).parent.absolute()
# Whether a user's own workflow has imported this one as a module.
IS_IMPORTED = Path(workflow.main_snakefile).resolve() != Path(workflow.snakefile).resolve()


# The config, and the functions that the rules use. Each file needs those before it.
include: "workflow/rules/library.smk"
include: "workflow/rules/config.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/reruns.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/events.smk"
# The rules.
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
        files=default_files(only_existing=IS_REPORT_WITHOUT_RUN),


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
    """The noise spectrum that is reconstructed from each simulation."""
    input:
        files=TARGETS["spectra"],


rule errors:
    """The table of how far each spectrum is from the true one."""
    input:
        files=TARGETS["errors"],


rule error_split:
    """Each spectrum's error, as the estimator's bias plus the effect of dephasing."""
    input:
        files=TARGETS["error_split"],


rule terms:
    """The terms of the paper's expansion, for each family of probes."""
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
    """The error budgets of the gates that the config's measurements name."""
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
    start_run()


onerror:
    end_failed_run()


onsuccess:
    end_successful_run()
