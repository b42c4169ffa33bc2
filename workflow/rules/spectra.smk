# From each family of probes, through its simulation in each scenario, to a spectrum.


def simulation_stamp(wildcards):
    return stamp("simulate-dephased" if "t2" in wildcards.scenario else "simulate-static")


rule waveform_table:
    input:
        stamp("waveform_table-{family}"),
    output:
        "results/waveforms/{family}.nc",
    log:
        "results/logs/waveforms/{family}.log",
    benchmark:
        "results/benchmarks/waveforms/{family}.tsv"
    wildcard_constraints:
        family="|".join(ANALYTIC_FAMILIES),
    resources:
        **STAGES.demand("waveform_table"),
    shell:
        JOB


# The sums are stored to be joined, or to spare a simulation when the shots change.
if PLAN.parts > 1 or PLAN.settings["simulation"]["shots"]:

    rule simulate_part:
        input:
            simulation_stamp,
            "results/waveforms/{family}.nc",
        output:
            "results/moments/{family}/{scenario}/{part}.nc",
        log:
            "results/logs/moments/{family}/{scenario}/{part}.log",
        benchmark:
            "results/benchmarks/moments/{family}/{scenario}/{part}.tsv"
        resources:
            **STAGES.demand("simulate"),
        shell:
            JOB

    rule join_parts:
        input:
            stamp("join_parts"),
            [
                f"results/moments/{{family}}/{{scenario}}/{n + 1}of{PLAN.parts}.nc"
                for n in range(PLAN.parts)
            ],
        output:
            "results/survival/{family}/{scenario}.nc",
        log:
            "results/logs/survival/{family}/{scenario}.log",
        benchmark:
            "results/benchmarks/survival/{family}/{scenario}.tsv"
        resources:
            **STAGES.demand("join_parts"),
        shell:
            JOB

else:

    rule simulate:
        input:
            simulation_stamp,
            stamp("join_parts"),
            "results/waveforms/{family}.nc",
        output:
            "results/survival/{family}/{scenario}.nc",
        log:
            "results/logs/survival/{family}/{scenario}.log",
        benchmark:
            "results/benchmarks/survival/{family}/{scenario}.tsv"
        resources:
            **STAGES.demand("simulate"),
        shell:
            JOB


rule bin_response:
    input:
        stamp("bin_response"),
        "results/waveforms/{family}.nc",
    output:
        "results/response/{family}.nc",
    log:
        "results/logs/response/{family}.log",
    benchmark:
        "results/benchmarks/response/{family}.tsv"
    resources:
        **STAGES.demand("bin_response"),
    shell:
        JOB


rule reconstruct:
    input:
        stamp("reconstruct"),
        rules.bin_response.output,
        "results/survival/{family}/{scenario}.nc",
    output:
        "results/spectra/{family}/{scenario}.nc",
    log:
        "results/logs/spectra/{family}/{scenario}.log",
    benchmark:
        "results/benchmarks/spectra/{family}/{scenario}.tsv"
    resources:
        **STAGES.demand("reconstruct"),
    shell:
        JOB
