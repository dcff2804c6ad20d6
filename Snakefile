configfile: "config/config.yaml"


include: "workflow/Snakefile"


rule default:
    input:
        rules.all.input,
