# Slurm: floodjpm run STUDY --profile slurm
# Threads, memory, scratch and run time follow from the study. Threads stay as they are on a retry, while
# memory, scratch and time double, time up to 2 days. Scratch is asked for (--tmp) if Slurm knows that of all nodes.

# ---- Your site ----
jobs: 200 # at most this many jobs queued or running
default-resources:
  # slurm_account: my_project
  # slurm_partition: compute
  tmpdir: system_tmpdir # node-local scratch; or a path, as in "'/local/scratch'"
# To overrule a rule's estimate:
# set-resources:
#   hydraulics: {mem_mb: 8000, runtime: 1440}

# ---- The rest seldom changes ----
executor: slurm
retries: 2
latency-wait: 60
local-cores: 1
slurm-status-command: squeue # works with or without accounting
slurm-init-seconds-before-status-checks: 10
quiet: [host, reason]
