# Snakemake makes its cache in the home before it reads a Snakefile, so only a profile can find it another place.
__use_yte__: true
__definitions__:
  - from heatsweep.pipeline.processes.caches import use_writable_caches
  - use_writable_caches()
# heatsweep holds its own lock, which the system lifts when a run dies. Snakemake's would need --unlock.
nolock: true
rerun-incomplete: true
keep-going: true
scheduler: greedy
