"""The Python side of the Snakemake workflow: it plans a run, launches it, and holds what each job runs."""
