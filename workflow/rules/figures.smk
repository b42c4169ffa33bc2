# The paper's figures 1 to 7, and two that go beyond it.

DATA_OF_FIGURE = {
    "fig1_feasible_regions": rules.feasible_regions.output,
    "fig2_waveform_comparison": rules.comparison_filters.output,
    "fig3_bessel_roots": rules.root_filters.output,
    "fig4_higher_order_filter": rules.higher_order_filters.output,
    "fig6_expansion_terms": term_files("detuning"),
}

for figure in FIGURES:

    rule:
        name:
            figure
        input:
            settings=stamp(figure),
            data=DATA_OF_FIGURE.get(figure, scenario_files("spectra", PLAN.shown_in(figure))),
        output:
            report(
                f"results/figures/{figure}.png",
                caption=f"../report/{figure}.rst",
                category="Figures",
                labels={"figure": figure.removeprefix("fig").replace("_", " ")},
            ),
            f"results/figures/{figure}.pdf",
        log:
            f"results/logs/figures/{figure}.log",
        benchmark:
            f"results/benchmarks/figures/{figure}.tsv"
        threads: 1
        resources:
            mem_mb=DEMAND["summary"].mem_mb,
            runtime=DEMAND["summary"].runtime,
        shell:
            "{RUN}/figure.py --settings {input.settings:q} --output {output:q} --log {log:q}"
            " --data {input.data:q}"
