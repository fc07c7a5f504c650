# docs/cluster.md explains these, and how to add an account and a partition.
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
