# Makes a bare `snakemake` work on this computer.
cores: all
scheduler: greedy            # every job takes one core, so there is nothing to optimise
scheduler-subsample: 200     # of the ready jobs, which a sweep has by the thousand
rerun-incomplete: true       # resume after an interruption
rerun-triggers: [mtime]      # results/settings tracks the config and the library
