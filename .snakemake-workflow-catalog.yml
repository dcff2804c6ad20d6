usage:
  mandatory-flags:
    desc: Jobs run in the environment that runs Snakemake, so install heatsweep there first.
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
