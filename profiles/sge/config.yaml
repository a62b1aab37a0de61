# nrcrystal run --profile profiles/sge
# For Grid Engine. Add your queue to the submit command, and check the name of the parallel
# environment. h_vmem is per slot, and limits virtual memory, of which libraries and threads reserve
# up to a gigabyte that they never use.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -terse -V -cwd -j y -o logs -pe smp {threads} -v MALLOC_ARENA_MAX=2
  -l h_vmem=$((({resources.mem_mb} + 1500) / {threads} + 100))M -l h_rt=$(({resources.runtime} * 60))
cluster-generic-status-cmd: nrcrystal job-status sge
cluster-generic-cancel-cmd: qdel

jobs: 100  # in the queue at once
cores: 2  # the most that one of them asks for
retries: 2  # each asks for twice the memory and time, and resumes from the checkpoint
latency-wait: 60
group-components:
  short: 24  # runs of under a minute that share an allocation, one after another
