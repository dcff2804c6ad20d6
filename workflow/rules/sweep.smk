# The files of a whole study: first its tables, then its figures, then its report.

session.share_overrides("gather", ["sweep_tables", "figures", "study_report"])


rule sweep_tables:
    """Every case's values with their errors, as CSV and netCDF. It also links each field.nc, and prints the findings."""
    input:
        manifest=studies.manifest,
        solved=studies.solved_cases,
    output:
        f"{STUDY}/sweep.nc",
        f"{STUDY}/stations.csv",
        f"{STUDY}/heat_flow.csv",
        f"{STUDY}/answers.csv",
        f"{STUDY}/convergence.csv",
        directory(f"{STUDY}/tables"),
        report(f"{STUDY}/cases.csv", category="{study}"),
        findings=f"{WORK}/gathering/{{study}}/findings.pickle",
    log:
        f"{WORK}/logs/{{study}}/tables.log",
    localrule: True
    conda:
        session.environment
    threads: estimated.gathering_threads
    resources:
        mem_mb=estimated.gathering_memory,
        heatsweep_mb=estimated.gathering_share,
    params:
        python=session.python,
    shell:
        "exec {params.python:q} write_sweep_tables {input.manifest:q} {threads} 2> {log:q}"


rule figures:
    """The figures of the featured case and of the sweep."""
    input:
        manifest=studies.manifest,
        findings=f"{WORK}/gathering/{{study}}/findings.pickle",
    output:
        report(
            directory(f"{STUDY}/figures"),
            patterns=["{name}.png"],
            category="{study}",
        ),
        captions=f"{WORK}/gathering/{{study}}/illustrations.pickle",
    log:
        f"{WORK}/logs/{{study}}/figures.log",
    localrule: True
    conda:
        session.environment
    threads: estimated.gathering_threads
    resources:
        mem_mb=estimated.gathering_memory,
        heatsweep_mb=estimated.gathering_share,
    params:
        python=session.python,
    shell:
        "exec {params.python:q} draw_figures {input.manifest:q} {threads} 2> {log:q}"


rule study_report:
    """One page with the findings, the problem as it was understood, and the figures."""
    input:
        manifest=studies.manifest,
        findings=f"{WORK}/gathering/{{study}}/findings.pickle",
        figures=f"{STUDY}/figures",
        captions=f"{WORK}/gathering/{{study}}/illustrations.pickle",
    output:
        report(f"{STUDY}/report.html", category="{study}"),
        summary=f"{WORK}/gathering/{{study}}/summary.json",
    log:
        f"{WORK}/logs/{{study}}/report.log",
    localrule: True
    conda:
        session.environment
    resources:
        mem_mb=estimated.gathering_memory,
        heatsweep_mb=estimated.gathering_share,
    params:
        python=session.python,
    shell:
        "exec {params.python:q} write_report {input.manifest:q} 2> {log:q}"


rule gather:
    """All of a study's results. Their summary replaces the one that listed only the tables."""
    input:
        rules.sweep_tables.output,
        rules.figures.output,
        f"{STUDY}/report.html",
        summary=f"{WORK}/gathering/{{study}}/summary.json",
    output:
        update(f"{STUDY}/summary.json"),
    log:
        f"{WORK}/logs/{{study}}/gather.log",
    localrule: True
    conda:
        session.environment
    shell:
        "(cp -- {input.summary:q} {input.summary:q}.new && mv -- {input.summary:q}.new {output:q}) 2> {log:q}"


rule index:
    """A page that lists the studies."""
    input:
        studies.summaries,
    output:
        RESULTS / "index.html",
    log:
        f"{WORK}/logs/index.log",
    localrule: True
    conda:
        session.environment
    params:
        python=session.python,
    shell:
        "exec {params.python:q} write_index {output:q} 2> {log:q}"


rule verdict:
    """Fail if a case failed or an expectation is unmet. It comes last, so that it costs no result."""
    input:
        studies.summaries,
        RESULTS / "index.html",
    output:
        f"{WORK}/verdict",
    log:
        f"{WORK}/logs/verdict.log",
    localrule: True
    conda:
        session.environment
    params:
        python=session.python,
    shell:
        "exec {params.python:q} check_outcome {output:q} 2> {log:q}"
