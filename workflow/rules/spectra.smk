# Reconstructions of the simulated spectra.


rule bin_response:
    input:
        settings=stamp("response"),
        waveforms="results/waveforms/{family}.nc",
    output:
        "results/response/{family}.nc",
    log:
        "results/logs/response/{family}.log",
    benchmark:
        "results/benchmarks/response/{family}.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["waveforms"].mem_mb,
        runtime=DEMAND["waveforms"].runtime,
    shell:
        "{RUN}/response.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --waveforms {input.waveforms:q}"


rule reconstruct:
    input:
        settings=stamp("spectrum"),
        response=rules.bin_response.output,
        survival="results/survival/{family}/{scenario}.nc",
    output:
        "results/spectra/{family}/{scenario}.nc",
    log:
        "results/logs/spectra/{family}/{scenario}.log",
    benchmark:
        "results/benchmarks/spectra/{family}/{scenario}.tsv"
    threads: 1
    resources:
        mem_mb=DEMAND["spectrum"].mem_mb,
        runtime=DEMAND["spectrum"].runtime,
    shell:
        "{RUN}/spectrum.py --settings {input.settings:q} --output {output:q} --log {log:q}"
        " --response {input.response:q} --survival {input.survival:q}"
