# snakemake --workflow-profile profiles/cluster, for PBS, SGE or LSF. See docs/cluster.md.
executor: cluster-generic
# With trap, Ctrl-C is for Snakemake alone. With exec, Snakemake can then end a submission.
cluster-generic-submit-cmd: >-
  trap '' INT; exec qcns-cluster submit {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: trap '' INT; qcns-cluster status
cluster-generic-cancel-cmd: qcns-cluster   # the plugin takes one word, and adds the jobs
jobs: 100                    # in the queue at once
cores: 1                     # of one submission, so the jobs of a group run in turn
local-cores: 1
retries: 2                   # each with twice the memory and time
latency-wait: 60
# All but Snakemake's source cache, which would be in a home that a node may not have.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
scheduler: greedy
scheduler-subsample: 200     # of the ready jobs, which a sweep has by the thousand
rerun-incomplete: true
rerun-triggers: [mtime]
# Small jobs share a submission, those of a sweep's points too. A job that gathers every scenario
# never shares a group with its inputs, or planning would grow with the square of the scenarios.
groups:
  dpss_bases: bases
  join_constraints: joining
  join_optimized: joining
  comparison_filters: comparing
  random_starts: comparing
  feasible_regions: examples
  root_filters: examples
  higher_order_filters: examples
  waveform_table: tables
  bin_response: tables
  simulate: simulating
  join_parts: reconstructing
  reconstruct: reconstructing
  expansion_terms: expanding
  tabulate_errors: judging
  check_claims: judging
  fig1_feasible_regions: plotting
  fig2_waveform_comparison: plotting
  fig3_bessel_roots: plotting
  fig4_higher_order_filter: plotting
  fig10_random_starts: plotting
group-components:
  bases: 20
  joining: 20
  comparing: 10
  examples: 3
  tables: 4
  simulating: 4
  reconstructing: 20
  expanding: 4
  judging: 20
  plotting: 5
