# snakemake --profile profiles/generic
# For PBS, SGE and other schedulers. Keep the submit command that fits, and add your queue to it.
executor: cluster-generic

# PBS Pro
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o logs
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
# SGE, where memory is per slot
# cluster-generic-submit-cmd: >-
#   qsub -terse -V -cwd -j y -o logs -pe smp {threads}
#   -l h_vmem=$(({resources.mem_mb} / {threads}))M -l h_rt=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel

# Snakemake notices a job that the scheduler kills only through a command that takes the job's id
# and prints running, success or failed. Without one, it waits for such a job for ever.
# cluster-generic-status-cmd: ./job-status

jobs: 100  # in the queue at once
cores: 2  # the most that one of them asks for
retries: 2  # each asks for twice the memory and time, and resumes from the checkpoint
latency-wait: 60
group-components:
  short: 24  # runs of under a minute that share an allocation
