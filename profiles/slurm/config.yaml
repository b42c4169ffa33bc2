# snakemake --workflow-profile profiles/slurm --default-resources slurm_partition=NAME
executor: slurm
slurm-status-command: squeue   # sacct never answers on a cluster without accounting
slurm-init-seconds-before-status-checks: 5
jobs: 100                    # in the queue at once
cores: 1                     # of one submission, so the jobs of a group run in turn
local-cores: 1
retries: 2                   # each with twice the memory and time
latency-wait: 60
scheduler: greedy
rerun-incomplete: true
rerun-triggers: [mtime, code]
group-components:            # small jobs that share a submission
  examples: 3
  tables: 4
  pruning: 4
  optimizing: 4
  simulating: 4
  reconstructing: 40
  expanding: 8
  plotting: 10
  measuring: 10
