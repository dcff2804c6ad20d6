# A failed job loses its declared outputs, so these declare only a done file, which says why any case failed.
# Each dataset is written atomically into cases/, under a hash of its case, and survives.
# Under a cap on time a job goes on in further parts, each from the checkpoint of the one before.


rule solve:
    """Solve a batch of cases that are too cheap for a job each."""
    input:
        studies.tasks,
    output:
        f"{WORK}/jobs/{{study}}/batch-{{batch,[^/]+}}/{{part,[0-9]+}}.done",
    log:
        f"{WORK}/jobs/{{study}}/batch-{{batch}}/{{part}}.log",
    conda:
        session.environment
    threads: estimated.threads
    resources:
        mem_mb=estimated.memory,
        heatsweep_mb=estimated.share_of_memory,
        runtime=estimated.minutes,
        attempt=estimated.attempt,
    params:
        python=session.python,
    shell:
        "exec {params.python:q} solve_cases {output:q} {threads} {resources.attempt} 2> {log:q}"


session.share_overrides("solve", ["solve_case"])


rule solve_case:
    """Solve one case: one that is worth a job, or whose field.nc is asked for."""
    input:
        studies.tasks,
    output:
        f"{WORK}/jobs/{{study}}/{CASE}/{{part,[0-9]+}}.done",
    log:
        f"{WORK}/jobs/{{study}}/{CASE}/{{part}}.log",
    conda:
        session.environment
    threads: estimated.threads
    resources:
        mem_mb=estimated.memory,
        heatsweep_mb=estimated.share_of_memory,
        runtime=estimated.minutes,
        attempt=estimated.attempt,
    params:
        python=session.python,
    shell:
        "exec {params.python:q} solve_cases {output:q} {threads} {resources.attempt} 2> {log:q}"


checkpoint leg_ended:
    """Have Snakemake look again once a part of a job has ended."""
    input:
        f"{WORK}/jobs/{{job}}/{{part}}.done",
    output:
        touch(f"{WORK}/jobs/{{job}}/{{part,[0-9]+}}.ended"),
    localrule: True


rule job_finished:
    """Ask for further parts of a job until it is finished."""
    input:
        studies.last_part,
    output:
        touch(f"{WORK}/jobs/{{job}}/finished"),
    localrule: True
