"""Writes one case's line of the table. Snakemake provides the name `snakemake`."""

from pathlib import Path

import xarray

job = snakemake  # noqa: F821

with xarray.open_dataset(job.input[0]) as case:
    is_hot = (case.u > 60).astype(float)
    share = is_hot.integrate(["x", "y"]) / xarray.ones_like(is_hot).integrate(["x", "y"])
Path(job.output[0]).write_text(f"{job.wildcards.material},{job.wildcards.resolution},{float(share):.3f}\n")
