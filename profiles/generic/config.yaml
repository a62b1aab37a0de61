# nrcrystal run --profile profiles/generic
# A start for any other scheduler: put your own commands in place of these.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o logs
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel

# Snakemake notices a job that the scheduler kills only through a command that takes the job's id
# and prints running, success or failed. Without one, it waits for such a job for ever.
# cluster-generic-status-cmd: nrcrystal job-status pbs

jobs: 100  # in the queue at once
cores: 2  # the most that one of them asks for
retries: 2  # each asks for twice the memory and time, and resumes from the checkpoint
latency-wait: 60
group-components:
  short: 24  # runs of under a minute that share an allocation, one after another
