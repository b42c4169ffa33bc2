"""Write the stamp of one stage."""

from qcns.datasets.atomic import write_text

write_text(snakemake.output.stamp, snakemake.params.text)
write_text(snakemake.log[0], snakemake.params.text)
