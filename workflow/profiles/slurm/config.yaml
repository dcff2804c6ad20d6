# Each job asks for the threads, memory and time that its cases are estimated to need.
executor: slurm
jobs: 100
# Each retry has twice the memory and three times the time, and resumes from the job's checkpoint.
retries: 2
# A shared file system may be slow to show another node's files.
latency-wait: 120
nolock: true
rerun-incomplete: true
keep-going: true
scheduler: greedy
# Most clusters also need:
# default-resources:
#   slurm_account: ...
#   slurm_partition: ...
