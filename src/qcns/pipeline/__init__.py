"""Support for the Snakemake workflow: plans, stamps and receipts, job costs, and clusters."""
