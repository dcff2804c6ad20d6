"""What each of Snakemake's jobs runs."""
