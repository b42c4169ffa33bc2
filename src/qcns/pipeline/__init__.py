"""What the Snakemake rules and their scripts stand on."""
