"""Opens a dataset for xarray with its fields read on demand, so that damage found only then is a ResultsError too."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from heatsweep.errors import ResultsError
from heatsweep.results import netcdf
from heatsweep.results.datasets.reading import NETCDF_ERRORS, reads_through


def open_dataset(path: Path, if_damaged: str) -> xr.Dataset:
    """Open a dataset. Damage, found now or when a field is read, is a ResultsError with the message `if_damaged`.

    Raises OSError where the operating system cannot deliver the file.
    """
    try:
        dataset = _open(path)
    except NETCDF_ERRORS:
        _refuse_if_damaged(path, if_damaged)
        raise
    for name, variable in dataset.variables.items():
        if name not in dataset.indexes:  # which are read already
            stored = _StoredArray(variable.copy(deep=False), path.absolute(), if_damaged)
            on_demand: Any = indexing.LazilyIndexedArray(stored)
            # As in xarray's own backends, a field that is assigned to is first copied into memory.
            variable.data = indexing.CopyOnWriteArray(on_demand)
    return dataset


def _open(path: Path) -> xr.Dataset:
    # Through a manager, xarray can close a file and open it again, which a sweep of thousands needs.
    manager = xr.backends.CachingFileManager(netcdf.open_mapped, path.absolute())
    dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(manager), decode_times=False, cache=False)
    dataset.encoding["source"] = str(path.absolute())
    return dataset


def _refuse_if_damaged(path: Path, message: str) -> None:
    if not reads_through(path, needed=None):
        raise ResultsError(message) from None


class _StoredArray(xr.backends.BackendArray):
    """The values of a variable that is still in its file."""

    def __init__(self, variable: xr.Variable, path: Path, if_damaged: str) -> None:
        self.variable = variable
        self.path = path
        self.if_damaged = if_damaged
        self.shape = variable.shape
        self.dtype = variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        try:
            return self.variable[key].values
        except NETCDF_ERRORS:
            _refuse_if_damaged(self.path, self.if_damaged)
            raise
