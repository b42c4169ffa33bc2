"""Support for the Snakemake workflow: which jobs to run or repeat, their costs, and clusters."""
