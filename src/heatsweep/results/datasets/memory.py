"""A dataset built in memory."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from heatsweep.results.datasets.layout import Layout


class MemorySink:
    """A `Sink` that fills arrays, and takes over those that the solve offers."""

    def begin(self, layout: Layout) -> None:
        self.layout = layout
        self.offered: list[np.ndarray] = []
        self.fields: dict[str, np.ndarray] = {}

    def put(self, name: str, frame: int | None, fill: Callable[[np.ndarray], Any]) -> None:
        if name not in self.fields:
            shape = self.layout.shape(name)
            fits = self.offered and self.offered[-1].size == math.prod(shape)
            self.fields[name] = self.offered.pop().reshape(shape) if fits else np.empty(shape)
        fill(self.fields[name] if frame is None else self.fields[name][frame])

    def reuse(self, array: np.ndarray) -> None:
        self.offered.append(array)

    def finish(self, rest: Layout) -> None:
        self.layout.variables |= rest.variables
        self.layout.attrs |= rest.attrs

    def dataset(self) -> xr.Dataset:
        variables = {}
        for name, variable in self.layout.variables.items():
            attrs = {key: value for key, value in variable.attrs.items() if key != "coordinates"}
            encoding = {} if name in self.fields else {"_FillValue": None}  # so that to_netcdf keeps to CF
            variables[name] = xr.Variable(variable.dims, self.fields.get(name, variable.data), attrs, encoding)
        dataset = xr.Dataset(variables, attrs=self.layout.attrs)
        return dataset.set_coords("boundary_name") if "boundary_name" in dataset else dataset
