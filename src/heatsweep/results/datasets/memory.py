"""A dataset built in memory."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from heatsweep.results.datasets.layout import Layout
from heatsweep.results.datasets.source import OpenDataset

if TYPE_CHECKING:
    import xarray as xr


class MemorySink:
    """A `Sink` that fills arrays, and takes over those that the solve offers. Once filled, it is a `DatasetSource`."""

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

    def open(self) -> AbstractContextManager[OpenDataset]:
        variables = {}
        for name, variable in self.layout.variables.items():
            variables[name] = np.asarray(self.fields.get(name, variable.data)).view()
            variables[name].flags.writeable = False  # as a file's values cannot be changed by its readers
        attrs = {key: one.item() if isinstance(one, np.generic) else one for key, one in self.layout.attrs.items()}
        return nullcontext(OpenDataset(variables, attrs))

    def dataset(self) -> "xr.Dataset":
        import xarray as xr

        variables = {}
        for name, variable in self.layout.variables.items():
            attrs = {key: value for key, value in variable.attrs.items() if key != "coordinates"}
            encoding = {} if name in self.fields else {"_FillValue": None}  # so that to_netcdf keeps to CF
            variables[name] = xr.Variable(variable.dims, self.fields.get(name, variable.data), attrs, encoding)
        dataset = xr.Dataset(variables, attrs=self.layout.attrs)
        return dataset.set_coords([name for name in ("boundary_name", "fluid_name") if name in dataset])
