# From each family of probes, through its simulation in each scenario, to a spectrum.


rule waveform_table:
    """The table of one analytic family of probes."""
    input:
        stamp=stamp("waveform_table-{family}"),
    output:
        waveforms="results/waveforms/{family}.nc",
    log:
        "results/logs/waveforms/{family}.log",
    benchmark:
        "results/benchmarks/waveforms/{family}.tsv"
    wildcard_constraints:
        family="|".join(ANALYTIC_FAMILIES),
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("waveform_table"),
    script:
        "../../scripts/waveform_table.py"


rule own_waveforms:
    """The table of a family that the config takes from a file."""
    input:
        stamp=stamp("own_waveforms-{family}"),
    output:
        waveforms="results/waveforms/{family}.nc",
    log:
        "results/logs/waveforms/{family}.log",
    benchmark:
        "results/benchmarks/waveforms/{family}.tsv"
    wildcard_constraints:
        family=OWN_FAMILY,
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("own_waveforms"),
    script:
        "../../scripts/own_waveforms.py"


# The sums are stored to be joined, or to spare a simulation when the shots change.
STORES_SUMS = PLAN.parts > 1 or PLAN.settings["simulation"]["shots"]
if STORES_SUMS:
    SIMULATED = "moments/{family}/{scenario}/{part}"
    SIMULATION_OUTPUT = {"moments": f"results/{SIMULATED}.nc"}
    SIMULATION_STAGES = [simulation_stage]
else:
    SIMULATED = "survival/{family}/{scenario}"
    SIMULATION_OUTPUT = {"survival": f"results/{SIMULATED}.nc"}
    SIMULATION_STAGES = [simulation_stage, "join_parts"]


rule simulate:
    """One family in one scenario: its survival probabilities, or a share of the sums for them."""
    input:
        stamp=stamp(*SIMULATION_STAGES),
        waveforms="results/waveforms/{family}.nc",
    output:
        **SIMULATION_OUTPUT,
    log:
        f"results/logs/{SIMULATED}.log",
    benchmark:
        f"results/benchmarks/{SIMULATED}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("simulate"),
    params:
        shared=SHARED,
    script:
        "../../scripts/simulate.py"


rule simulate_part:
    """A share of the sums, where a user names such a file or this rule. Otherwise, see simulate."""
    input:
        stamp=stamp(simulation_stage),
        waveforms="results/waveforms/{family}.nc",
    output:
        moments="results/moments/{family}/{scenario}/{part}.nc",
    log:
        "results/logs/moments/{family}/{scenario}/{part}.log",
    benchmark:
        "results/benchmarks/moments/{family}/{scenario}/{part}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("simulate"),
    params:
        shared=SHARED,
    script:
        "../../scripts/simulate.py"


rule join_parts:
    """The survival probabilities of one family in one scenario, from the stored sums."""
    input:
        stamp=stamp("join_parts"),
        parts=expand(
            "results/moments/{{family}}/{{scenario}}/{n}of{parts}.nc",
            n=range(1, PLAN.parts + 1),
            parts=PLAN.parts,
        ),
    output:
        survival="results/survival/{family}/{scenario}.nc",
    log:
        "results/logs/survival/{family}/{scenario}.log",
    benchmark:
        "results/benchmarks/survival/{family}/{scenario}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("join_parts"),
    script:
        "../../scripts/join_parts.py"


ruleorder: simulate > join_parts


if STORES_SUMS and "simulate_part" in rules_in_options():

    ruleorder: simulate_part > simulate

else:

    ruleorder: simulate > simulate_part


rule bin_response:
    """The matrix that takes a binned spectrum to the overlap of each probe."""
    input:
        stamp=stamp("bin_response"),
        waveforms="results/waveforms/{family}.nc",
    output:
        response="results/response/{family}.nc",
    log:
        "results/logs/response/{family}.log",
    benchmark:
        "results/benchmarks/response/{family}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("bin_response"),
    script:
        "../../scripts/bin_response.py"


rule reconstruct:
    """The spectrum from one simulation, beside the true one."""
    input:
        stamp=stamp("reconstruct"),
        waveforms="results/waveforms/{family}.nc",
        response="results/response/{family}.nc",
        survival="results/survival/{family}/{scenario}.nc",
    output:
        spectrum="results/spectra/{family}/{scenario}.nc",
    log:
        "results/logs/spectra/{family}/{scenario}.log",
    benchmark:
        "results/benchmarks/spectra/{family}/{scenario}.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("reconstruct"),
    params:
        shared=SHARED,
    script:
        "../../scripts/reconstruct.py"
