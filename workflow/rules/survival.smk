# Monte Carlo simulation of each family in each scenario.


def simulation_stamp(wildcards):
    return stamp("simulate-dephased" if "t2" in wildcards.scenario else "simulate-static")


if PLAN.keeps_moments:

    rule simulate_part:
        input:
            settings=simulation_stamp,
            waveforms="results/waveforms/{family}.nc",
        output:
            "results/moments/{family}/{scenario}/{part}.nc",
        log:
            "results/logs/moments/{family}/{scenario}/{part}.log",
        benchmark:
            "results/benchmarks/moments/{family}/{scenario}/{part}.tsv"
        threads: 1
        resources:
            mem_mb=DEMAND["simulate"].mem_mb,
            runtime=DEMAND["simulate"].runtime,
        shell:
            "{RUN}/simulate.py --settings {input.settings:q} --output {output:q} --log {log:q}"
            " --waveforms {input.waveforms:q} --scenario {wildcards.scenario} --part {wildcards.part}"

    rule join_parts:
        input:
            settings=stamp("survival"),
            parts=expand(
                rules.simulate_part.output,
                part=[f"{n + 1}of{PLAN.parts}" for n in range(PLAN.parts)],
                allow_missing=True,
            ),
        output:
            "results/survival/{family}/{scenario}.nc",
        log:
            "results/logs/survival/{family}/{scenario}.log",
        benchmark:
            "results/benchmarks/survival/{family}/{scenario}.tsv"
        threads: 1
        resources:
            mem_mb=DEMAND["survival"].mem_mb,
            runtime=DEMAND["survival"].runtime,
        shell:
            "{RUN}/survival.py --settings {input.settings:q} --output {output:q} --log {log:q}"
            " --parts {input.parts:q} --label {wildcards.family}/{wildcards.scenario}"

else:

    rule simulate:
        input:
            settings=lambda wildcards: [simulation_stamp(wildcards), stamp("survival")],
            waveforms="results/waveforms/{family}.nc",
        output:
            "results/survival/{family}/{scenario}.nc",
        log:
            "results/logs/survival/{family}/{scenario}.log",
        benchmark:
            "results/benchmarks/survival/{family}/{scenario}.tsv"
        threads: 1
        resources:
            mem_mb=DEMAND["simulate"].mem_mb,
            runtime=DEMAND["simulate"].runtime,
        shell:
            "{RUN}/simulate.py --settings {input.settings:q} --output {output:q} --log {log:q}"
            " --waveforms {input.waveforms:q} --scenario {wildcards.scenario}"
