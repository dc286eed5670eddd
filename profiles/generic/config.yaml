# PBS or LSF: floodjpm run STUDY --profile generic
# Threads, memory, scratch and run time follow from the study. Threads stay as they are on a retry, while
# memory, scratch and time double, time up to 2 days.
# floodjpm asks qstat or bjobs for each job's state. For another scheduler, set cluster-generic-status-cmd.
# None of these commands has been tried on a real PBS or LSF.

# ---- Your site: keep one pair, and add your queue and account to it ----
# PBS Pro and OpenPBS. Each site has its own name for scratch: put it in pbs_scratch below.
cluster-generic-submit-cmd: >-
  scratch={resources.pbs_scratch}; qsub -N floodjpm-{rule} -j oe -V
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb${{scratch:+:$scratch={resources.disk_mb}mb}}
  -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
# LSF
# cluster-generic-submit-cmd: >-
#   sh -c 'bsub -J floodjpm-{rule} -n {threads} -W {resources.runtime}
#   -R "span[hosts=1] rusage[mem={resources.mem_mb}MB,tmp={resources.disk_mb}MB]" < "$0"
#   | sed -E "s/[^<]*<([0-9]+)>.*/\1/"'
# cluster-generic-cancel-cmd: bkill
jobs: 200 # at most this many jobs queued or running
default-resources:
  tmpdir: system_tmpdir # node-local scratch; or a path, as in "'/local/scratch'"
  pbs_scratch: "''" # as in "'scratch_local'"; while it is empty, no scratch is asked for
  disk_mb: 100 # for the rules that make no run directories

# ---- The rest seldom changes ----
executor: cluster-generic
retries: 2
latency-wait: 60
local-cores: 1
quiet: [host, reason]
