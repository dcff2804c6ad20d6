# The usual way to sweep: a job for each case, each a short script of NumPy, SciPy and netCDF4.
rule all:
    input:
        expand("cases/{start}.nc", start=range(1, config["count"] + 1)),


rule rod:
    output:
        "cases/{start}.nc",
    shell:
        "{config[python]:q} {workflow.basedir:q}/one_rod.py {wildcards.start} {output}"
