# snakemake --workflow-profile profiles/cluster, for PBS, SGE or LSF. See docs/cluster.md.
executor: cluster-generic
cluster-generic-submit-cmd: qcns-cluster submit {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: trap '' INT; qcns-cluster status   # Ctrl-C is for Snakemake alone
cluster-generic-cancel-cmd: qcns-cluster   # the plugin takes one word, and adds the jobs
jobs: 100                    # in the queue at once
cores: 1                     # of one submission, so the jobs of a group run in turn
local-cores: 1
retries: 2                   # each with twice the memory and time
latency-wait: 60
# All but Snakemake's source cache, which would be in a home that a node may not have.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
scheduler: greedy
rerun-incomplete: true
rerun-triggers: [mtime]
# Small jobs share a submission. Jobs that gather every scenario stay out: with them in a group,
# Snakemake's planning time grows with the square of the scenarios.
groups:
  feasible_regions: examples
  root_filters: examples
  higher_order_filters: examples
  waveform_table: tables
  bin_response: tables
  simulate: simulating
  join_parts: reconstructing
  reconstruct: reconstructing
  fig1_feasible_regions: plotting
  fig2_waveform_comparison: plotting
  fig3_bessel_roots: plotting
  fig4_higher_order_filter: plotting
group-components:
  examples: 3
  tables: 4
  simulating: 4
  reconstructing: 20
  plotting: 4
