# How firm is each verdict on the paper? These are the two sweeps behind docs/paper.md.
#
#     ./run snakemake sweeps --configfile examples/robustness.yaml
#
# Read claim_holds in results/sweeps/seeds.nc and readings.nc, or look at their figures.
sweeps:
  seeds:      # other noise traces, another order of pruning, and other random starts
    seed: [1, 2, 3, 4, 5]
  readings:   # other readings of the paper's dephasing term
    conventions.dephasing_scale: [0.5, 1]                # σz/2, or σz as printed
    conventions.detuning_scale: [1, 6.283185307179586]   # Δ in rad/µs, or in MHz
