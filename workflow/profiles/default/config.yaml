# heatsweep holds its own lock, which the system lifts when a run dies. Snakemake's would need --unlock.
nolock: true
rerun-incomplete: true
keep-going: true
scheduler: greedy
