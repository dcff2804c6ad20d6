"""Makes random conductivities, solves each, and stacks conductivity and temperature in training.nc."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

import heatsweep

SAMPLES = 500
PIXELS = 64
CORRELATION = 4  # pixels


def random_conductivity(sample: int) -> np.ndarray:
    """A lognormal field. Each sample has its own seed, so that it stays the same when more are added."""
    noise = np.random.default_rng(sample).normal(size=(PIXELS, PIXELS))
    smooth = gaussian_filter(noise, CORRELATION, mode="wrap")
    return np.exp(smooth / smooth.std())


def write_conductivities(path: Path) -> None:
    centres = (np.arange(PIXELS) + 0.5) / PIXELS
    conductivity = xr.DataArray(
        [random_conductivity(sample) for sample in range(SAMPLES)],
        dims=("sample", "y", "x"),
        coords={"y": ("y", centres, {"units": "m"}), "x": ("x", centres, {"units": "m"})},
        attrs={"units": "W/(m K)"},
        name="k",
    )
    conductivity.to_netcdf(path)


if __name__ == "__main__":
    here = Path(__file__).parent
    write_conductivities(here / "k.nc")
    with heatsweep.run(here / "fields.yaml", out=here / "results") as results:
        training = results.fields()[["conductivity", "u"]].squeeze(drop=True)
        training.to_netcdf(here / "training.nc")
        print(training)
