"""Plans, batches, and what each Snakemake job runs."""
