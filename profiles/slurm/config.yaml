# docs/running.md says how to use this, and how to add an account and a partition.
executor: slurm
jobs: 100
# The small steps and the downloads stay on the login node.
local-cores: 2
# Each retry doubles the job's memory and time. Bad input is not retried.
retries: 2
# A shared disk can be slow to show a file that another host wrote.
latency-wait: 60
# It needs no accounting database. The plugin turns to sacct where Slurm forgets jobs too soon.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 20
# A script keeps odd characters in paths from being read by a second shell.
slurm-pass-command-as-script: true
# Most jobs take seconds, so several wait in the queue as one, which has up to 4 cores.
# A sweep's blocks last minutes, and each waits alone.
cores: 4
group-components: [populations=24, futures=8, climate=8]
groups:
  - resample_rates=populations
  - restrain_heat=populations
  - fit_heat=populations
  - analyse_kernels=populations
  - trace_growth=populations
  - compare_variants=populations
  - estimate_effects=populations
  - hindcast_census=populations
  - check_rates=populations
  - trace_acidification=populations
  - trace_signatures=populations
  - compare_levels=futures
  - analyse_system=futures
  - project_cover=futures
  - project_action=futures
  - project_variants=futures
  - project_truth=futures
  - split_risk=futures
  - split_variance=futures
  - extract_sst=climate
