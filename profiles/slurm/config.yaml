# nrcrystal run --profile profiles/slurm
default-resources:
  slurm_account: FILL_IN
  slurm_partition: FILL_IN

executor: slurm
jobs: 100  # in the queue at once
cores: 2  # the most that one of them asks for
retries: 2  # each asks for twice the memory and time, and resumes from the checkpoint
latency-wait: 60
group-components:
  short: 24  # runs of under a minute that share an allocation, one after another
