# nrcrystal run --profile profiles/pbs
# For PBS Pro and OpenPBS, with job history turned on. Add your queue to the submit command.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o logs
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-status-cmd: nrcrystal job-status pbs
cluster-generic-cancel-cmd: qdel

jobs: 100  # in the queue at once
cores: 2  # the most that one of them asks for
retries: 2  # each asks for twice the memory and time, and resumes from the checkpoint
latency-wait: 60
group-components:
  short: 24  # runs of under a minute that share an allocation, one after another
