# The paper's figures 1 to 7, two that go beyond it, and the one that a preset draws instead.

FIGURES = {
    "fig1_feasible_regions": ("draw_regions", rules.feasible_regions.output),
    "fig2_waveform_comparison": ("draw_filters", rules.comparison_filters.output),
    "fig3_bessel_roots": ("draw_filters", rules.root_filters.output),
    "fig4_higher_order_filter": ("draw_filters", rules.higher_order_filters.output),
    "fig6_expansion_terms": ("draw_terms", term_files("detuning")),
}
for figure in SPECTRA_SHOWN:
    families = PLAN.families if figure == "methods" else PLAN.amplitude_families
    data = family_files("spectra", shown_in(figure, PLAN.sweeps), families)
    FIGURES[figure] = (f"draw_spectra-{figure}", data)

for figure, (script, data) in FIGURES.items():

    rule:
        name:
            figure
        input:
            stamp(script),
            data,
        output:
            reported(
                f"results/figures/{figure}.png",
                figure,
                "Figures",
                figure=figure.removeprefix("fig").replace("_", " "),
            ),
            f"results/figures/{figure}.pdf",
        log:
            f"results/logs/figures/{figure}.log",
        benchmark:
            f"results/benchmarks/figures/{figure}.tsv"
        resources:
            **STAGES.demand(script.partition("-")[0]),
        shell:
            JOB
