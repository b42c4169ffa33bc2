# The paper's figures 1 to 7, three that go beyond it, and the one that a preset draws instead.


rule fig1_feasible_regions:
    """Figure 1: how much of the feasible region each set of constraints keeps."""
    input:
        stamp=stamp("draw_regions"),
        regions="results/optimization/regions.nc",
    output:
        png=reported_figure("results/figures/fig1_feasible_regions.png"),
        pdf="results/figures/fig1_feasible_regions.pdf",
    log:
        "results/logs/figures/fig1_feasible_regions.log",
    benchmark:
        "results/benchmarks/figures/fig1_feasible_regions.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_regions"),
    params:
        epsilon=PLAN.settings["optimization"]["epsilon"],  # for the caption
    script:
        "../../scripts/draw_regions.py"


rule fig2_waveform_comparison:
    """Figure 2: three waveforms and their filter functions."""
    input:
        stamp=stamp("draw_filters"),
        filters="results/filters/comparison.nc",
    output:
        png=reported_figure("results/figures/fig2_waveform_comparison.png"),
        pdf="results/figures/fig2_waveform_comparison.pdf",
    log:
        "results/logs/figures/fig2_waveform_comparison.log",
    benchmark:
        "results/benchmarks/figures/fig2_waveform_comparison.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_filters"),
    script:
        "../../scripts/draw_filters.py"


rule fig3_bessel_roots:
    """Figure 3: sine probes whose amplitudes lie on the first three roots of J₀."""
    input:
        stamp=stamp("draw_filters"),
        filters="results/filters/roots.nc",
    output:
        png=reported_figure("results/figures/fig3_bessel_roots.png"),
        pdf="results/figures/fig3_bessel_roots.pdf",
    log:
        "results/logs/figures/fig3_bessel_roots.log",
    benchmark:
        "results/benchmarks/figures/fig3_bessel_roots.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_filters"),
    script:
        "../../scripts/draw_filters.py"


rule fig4_higher_order_filter:
    """Figure 4: the higher-order dephasing filter."""
    input:
        stamp=stamp("draw_filters"),
        filters="results/filters/higher_order.nc",
    output:
        png=reported_figure("results/figures/fig4_higher_order_filter.png"),
        pdf="results/figures/fig4_higher_order_filter.pdf",
    log:
        "results/logs/figures/fig4_higher_order_filter.log",
    benchmark:
        "results/benchmarks/figures/fig4_higher_order_filter.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_filters"),
    script:
        "../../scripts/draw_filters.py"


rule fig5_detuning_spectra:
    """Figure 5: reconstructed spectra under detuning."""
    input:
        stamp=stamp("draw_spectra-fig5_detuning_spectra"),
        spectra=spectra_in("fig5_detuning_spectra"),
    output:
        png=reported_figure("results/figures/fig5_detuning_spectra.png"),
        pdf="results/figures/fig5_detuning_spectra.pdf",
    log:
        "results/logs/figures/fig5_detuning_spectra.log",
    benchmark:
        "results/benchmarks/figures/fig5_detuning_spectra.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_spectra"),
    script:
        "../../scripts/draw_spectra.py"


rule fig6_expansion_terms:
    """Figure 6: the terms of the expansion against the detuning."""
    input:
        stamp=stamp("draw_terms"),
        terms=in_folder(MAIN_FOLDER, run_files.terms(PLAN, "detuning")),
    output:
        png=reported_figure("results/figures/fig6_expansion_terms.png"),
        pdf="results/figures/fig6_expansion_terms.pdf",
    log:
        "results/logs/figures/fig6_expansion_terms.log",
    benchmark:
        "results/benchmarks/figures/fig6_expansion_terms.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_terms"),
    script:
        "../../scripts/draw_terms.py"


rule fig7_dephasing_spectra:
    """Figure 7: reconstructed spectra under dephasing noise."""
    input:
        stamp=stamp("draw_spectra-fig7_dephasing_spectra"),
        spectra=spectra_in("fig7_dephasing_spectra"),
    output:
        png=reported_figure("results/figures/fig7_dephasing_spectra.png"),
        pdf="results/figures/fig7_dephasing_spectra.pdf",
    log:
        "results/logs/figures/fig7_dephasing_spectra.log",
    benchmark:
        "results/benchmarks/figures/fig7_dephasing_spectra.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_spectra"),
    script:
        "../../scripts/draw_spectra.py"


rule fig8_estimators:
    """Figure 8: the paper's estimator beside the log-ratio estimator."""
    input:
        stamp=stamp("draw_spectra-fig8_estimators"),
        spectra=spectra_in("fig8_estimators"),
    output:
        png=reported_figure("results/figures/fig8_estimators.png"),
        pdf="results/figures/fig8_estimators.pdf",
    log:
        "results/logs/figures/fig8_estimators.log",
    benchmark:
        "results/benchmarks/figures/fig8_estimators.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_spectra"),
    script:
        "../../scripts/draw_spectra.py"


rule fig9_combined_error:
    """Figure 9: the median error against detuning and T2."""
    input:
        stamp=stamp("draw_spectra-fig9_combined_error"),
        spectra=spectra_in("fig9_combined_error"),
    output:
        png=reported_figure("results/figures/fig9_combined_error.png"),
        pdf="results/figures/fig9_combined_error.pdf",
    log:
        "results/logs/figures/fig9_combined_error.log",
    benchmark:
        "results/benchmarks/figures/fig9_combined_error.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_spectra"),
    script:
        "../../scripts/draw_spectra.py"


rule fig10_random_starts:
    """Figure 10: the waveforms that are optimised from random starts, beside the sine probe."""
    input:
        stamp=stamp("draw_minima"),
        minima="results/optimization/minima.nc",
    output:
        png=reported_figure("results/figures/fig10_random_starts.png"),
        pdf="results/figures/fig10_random_starts.pdf",
    log:
        "results/logs/figures/fig10_random_starts.log",
    benchmark:
        "results/benchmarks/figures/fig10_random_starts.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_minima"),
    script:
        "../../scripts/draw_minima.py"


rule methods:
    """The simulated spectrum, as each family of probes measures it."""
    input:
        stamp=stamp("draw_spectra-methods"),
        spectra=spectra_in("methods"),
    output:
        png=reported_figure("results/figures/methods.png"),
        pdf="results/figures/methods.pdf",
    log:
        "results/logs/figures/methods.log",
    benchmark:
        "results/benchmarks/figures/methods.tsv"
    conda:
        "../../envs/jobs.yaml"
    resources:
        **resources_of("draw_spectra"),
    script:
        "../../scripts/draw_spectra.py"
