rule gather:
    input:
        manifest=wiring.manifest,
        done_files=wiring.done_files,
    output:
        wiring.result("{study}/summary.json"),
        wiring.result("{study}/sweep.nc"),
        wiring.result("{study}/stations.csv"),
        wiring.result("{study}/heat_flow.csv"),
        wiring.result("{study}/answers.csv"),
        wiring.result("{study}/convergence.csv"),
        directory(wiring.result("{study}/tables")),
        report(wiring.result("{study}/cases.csv"), category="{study}"),
        report(wiring.result("{study}/report.html"), category="{study}"),
        report(
            directory(wiring.result("{study}/figures")),
            patterns=["{figure}.png"],
            category="{study}",
        ),
    log:
        wiring.work("logs/gather-{study}.log"),
    localrule: True
    threads: wiring.gather_threads
    resources:
        mem_mb=wiring.gather_memory,
        runtime=60,
    params:
        run=wiring.command,
        plan=wiring.token,
    shell:
        "exec {params.run:q} gather {input.manifest:q} {threads} 2> {log:q}"


rule index:
    input:
        wiring.summaries,
    output:
        wiring.result("index.html"),
    log:
        wiring.work("logs/index.log"),
    localrule: True
    params:
        run=wiring.command,
    shell:
        "exec {params.run:q} index {output:q} 2> {log:q}"


# Fails if a case failed or an expectation is unmet. It comes last, so that it costs no result.
rule verdict:
    input:
        wiring.summaries,
        wiring.result("index.html"),
    output:
        wiring.work("verdict"),
    log:
        wiring.work("logs/verdict.log"),
    localrule: True
    params:
        run=wiring.command,
    shell:
        "exec {params.run:q} verdict {output:q} 2> {log:q}"
