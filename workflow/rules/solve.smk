# A failed job loses its declared outputs, so this declares only a done file.
# Each case's dataset is written atomically beside it, and survives.
rule solve:
    input:
        wiring.batch,
    output:
        wiring.work("jobs/{leg}.done"),
    log:
        wiring.work("jobs/{leg}.log"),
    threads: wiring.threads
    resources:
        mem_mb=wiring.memory,
        runtime=wiring.minutes,
        attempt=wiring.attempt,
    params:
        run=wiring.command,
    shell:
        "exec {params.run:q} solve {output:q} {threads} {resources.attempt} 2> {log:q}"


# Under a cap on time, a job may need restart jobs. These two rules ask for them until it is finished.
checkpoint leg_ended:
    input:
        wiring.work("jobs/{leg}.done"),
    output:
        touch(wiring.work("jobs/{leg}.ended")),
    localrule: True


rule job_finished:
    input:
        wiring.further_restarts,
    output:
        touch(wiring.work("jobs/{job}.finished")),
    localrule: True
