# From each family of probes, through its simulation in each scenario, to a spectrum.

from qcns.config.slices import ANALYTIC_FAMILIES


rule waveform_table:
    """The table of one analytic family of probes."""
    input:
        stamp=stamp("waveform_table-{family}"),
    output:
        waveforms="<run_folder>/waveforms/{family}.nc",
    log:
        "<run_folder>/logs/waveforms/{family}.log",
    benchmark:
        "<run_folder>/benchmarks/waveforms/{family}.tsv"
    wildcard_constraints:
        family="|".join(ANALYTIC_FAMILIES),
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("waveform_table"),
    script:
        "../../scripts/waveform_table.py"


rule own_waveforms:
    """The table of a family of probes that comes from a user's own file."""
    input:
        stamp=stamp("own_waveforms-{family}"),
    output:
        waveforms="<run_folder>/waveforms/{family}.nc",
    log:
        "<run_folder>/logs/waveforms/{family}.log",
    benchmark:
        "<run_folder>/benchmarks/waveforms/{family}.tsv"
    wildcard_constraints:
        family=OWN_FAMILY_PATTERN,
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("own_waveforms"),
    script:
        "../../scripts/own_waveforms.py"


# A simulation either stores its Monte Carlo sums for the rule join_parts, or does the work of that
# rule too, and then needs its stamp.
if RUNS.stores_sums:
    SIMULATED = "moments/{family}/{scenario}/{part}"
    SIMULATION_OUTPUT = {"moments": f"<run_folder>/{SIMULATED}.nc"}
    SIMULATION_STAGES = [simulation_stage]
else:
    SIMULATED = "survival/{family}/{scenario}"
    SIMULATION_OUTPUT = {"survival": f"<run_folder>/{SIMULATED}.nc"}
    SIMULATION_STAGES = [simulation_stage, "join_parts"]


rule simulate:
    """Simulate one family in one scenario, for its survival probabilities or a part of its sums."""
    input:
        stamp=stamp(*SIMULATION_STAGES),
        waveforms="<run_folder>/waveforms/{family}.nc",
    output:
        **SIMULATION_OUTPUT,
    log:
        f"<run_folder>/logs/{SIMULATED}.log",
    benchmark:
        f"<run_folder>/benchmarks/{SIMULATED}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("simulate"),
    params:
        shared=SHARED_FOLDER,
    script:
        "../../scripts/simulate.py"


rule simulate_part:
    """A part of a simulation's sums, as from simulate. It runs only if a user asks for it."""
    input:
        stamp=stamp(simulation_stage),
        waveforms="<run_folder>/waveforms/{family}.nc",
    output:
        moments="<run_folder>/moments/{family}/{scenario}/{part}.nc",
    log:
        "<run_folder>/logs/moments/{family}/{scenario}/{part}.log",
    benchmark:
        "<run_folder>/benchmarks/moments/{family}/{scenario}/{part}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("simulate"),
    params:
        shared=SHARED_FOLDER,
    script:
        "../../scripts/simulate.py"


rule join_parts:
    """The survival probabilities of one family in one scenario, from the stored sums."""
    input:
        stamp=stamp("join_parts"),
        parts=in_own_run(lambda plan, job: run_files.parts(plan, job.family, job.scenario)),
    output:
        survival="<run_folder>/survival/{family}/{scenario}.nc",
    log:
        "<run_folder>/logs/survival/{family}/{scenario}.log",
    benchmark:
        "<run_folder>/benchmarks/survival/{family}/{scenario}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("join_parts"),
    script:
        "../../scripts/join_parts.py"


ruleorder: simulate > join_parts


if RUNS.stores_sums and "simulate_part" in rules_in_options():

    ruleorder: simulate_part > simulate

else:

    ruleorder: simulate > simulate_part


rule bin_response:
    """The matrix that takes a binned spectrum to the overlap of each probe."""
    input:
        stamp=stamp("bin_response"),
        waveforms="<run_folder>/waveforms/{family}.nc",
    output:
        response="<run_folder>/response/{family}.nc",
    log:
        "<run_folder>/logs/response/{family}.log",
    benchmark:
        "<run_folder>/benchmarks/response/{family}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("bin_response"),
    script:
        "../../scripts/bin_response.py"


rule reconstruct:
    """The noise spectrum that is reconstructed from one simulation, with the true spectrum."""
    input:
        stamp=stamp("reconstruct"),
        waveforms="<run_folder>/waveforms/{family}.nc",
        response="<run_folder>/response/{family}.nc",
        survival="<run_folder>/survival/{family}/{scenario}.nc",
    output:
        spectrum="<run_folder>/spectra/{family}/{scenario}.nc",
    log:
        "<run_folder>/logs/spectra/{family}/{scenario}.log",
    benchmark:
        "<run_folder>/benchmarks/spectra/{family}/{scenario}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("reconstruct"),
    params:
        shared=SHARED_FOLDER,
    script:
        "../../scripts/reconstruct.py"


rule tabulate_errors:
    """How far each family's spectrum is from the true one, in each scenario."""
    input:
        stamp=stamp("tabulate_errors"),
        spectra=in_own_run(lambda plan, _: run_files.of_every_case("spectra", plan)),
    output:
        errors="<run_folder>/errors.nc",
        table=reported_table("<run_folder>", "errors"),
    log:
        "<run_folder>/logs/errors.log",
    benchmark:
        "<run_folder>/benchmarks/errors.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("tabulate_errors"),
    script:
        "../../scripts/tabulate_errors.py"
