# The files of one case, which are made when they are asked for.
# `.case.json` has the case's stations and answers, and is rewritten only when they change.

from heatsweep.results.folders import by_case

FORMAT = "|".join(by_case.FORMATS)
OTHER_FIGURE = "|".join(sorted({*by_case.FIGURES} - {"contours", "streamlines"}))


rule field:
    """A case's dataset of u(x, y, t), under a name that never changes."""
    input:
        studies.solved_case,
    output:
        f"{STUDY}/{CASE}/field.nc",
    log:
        f"{WORK}/logs/{{study}}/{CASE}/field.log",
    localrule: True
    conda:
        session.environment
    params:
        python=session.python,
    shell:
        "exec {params.python:q} link_field {input:q} 2> {log:q}"


rule station_table:
    """A case's table of times and stations."""
    input:
        field=f"{STUDY}/{CASE}/field.nc",
        stations=studies.description_of_case,
    output:
        csv=f"{STUDY}/{CASE}/stations.csv",
        markdown=f"{STUDY}/{CASE}/stations.md",
    log:
        f"{WORK}/logs/{{study}}/{CASE}/stations.log",
    localrule: True
    conda:
        session.environment
    params:
        python=session.python,
    shell:
        "exec {params.python:q} write_station_table {output.csv:q} 2> {log:q}"


rule contours:
    """A case's isotherms: over a plate, over slices of a solid, or over a rod's length and time."""
    input:
        field=f"{STUDY}/{CASE}/field.nc",
        stations=studies.description_of_case,
    output:
        f"{STUDY}/{CASE}/contours.{{format,{FORMAT}}}",
    log:
        f"{WORK}/logs/{{study}}/{CASE}/contours.{{format}}.log",
    localrule: True
    conda:
        session.environment
    params:
        python=session.python,
    shell:
        "exec {params.python:q} draw_figure {output:q} 2> {log:q}"


rule streamlines:
    """The paths that heat takes through a case."""
    input:
        field=f"{STUDY}/{CASE}/field.nc",
        stations=studies.description_of_case,
    output:
        f"{STUDY}/{CASE}/streamlines.{{format,{FORMAT}}}",
    log:
        f"{WORK}/logs/{{study}}/{CASE}/streamlines.{{format}}.log",
    localrule: True
    conda:
        session.environment
    params:
        python=session.python,
    shell:
        "exec {params.python:q} draw_figure {output:q} 2> {log:q}"


rule case_figure:
    """Any other figure of one case, such as its profiles, histories or surface."""
    input:
        field=f"{STUDY}/{CASE}/field.nc",
        stations=studies.description_of_case,
    output:
        f"{STUDY}/{CASE}/{{figure,{OTHER_FIGURE}}}.{{format,{FORMAT}}}",
    log:
        f"{WORK}/logs/{{study}}/{CASE}/{{figure}}.{{format}}.log",
    localrule: True
    conda:
        session.environment
    params:
        python=session.python,
    shell:
        "exec {params.python:q} draw_figure {output:q} 2> {log:q}"
