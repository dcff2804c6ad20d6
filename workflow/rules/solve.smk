# A failed job loses its declared outputs, so this declares only a receipt.
# Each case's dataset is written atomically beside it, and survives.
rule solve:
    input:
        wiring.work("jobs/{job}.json"),
    output:
        wiring.work("jobs/{job}.done"),
    log:
        wiring.work("jobs/{job}.log"),
    conda:
        "../../environment.yml"
    threads: wiring.threads
    resources:
        mem_mb=wiring.memory,
        runtime=wiring.minutes,
        attempt=wiring.attempt,
    params:
        run=wiring.command,
    shell:
        "{params.run:q} solve {input:q} {threads} {resources.attempt} 2> {log:q}"
