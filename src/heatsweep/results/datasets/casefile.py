"""A case's netCDF file: written a frame at a time, and never half there."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.results import netcdf
from heatsweep.results.atomic import partial_name, publish
from heatsweep.results.datasets.layout import Layout

_CHUNK = 131_072  # values
_SHARED_CHUNK = 4096  # values, up to which several frames share a chunk


def _chunk_shape(shape: tuple[int, ...], is_transient: bool) -> list[int]:
    """Divide a field evenly into chunks of up to `_CHUNK` values, which keep its last dimensions whole if they can."""
    chunk: list[int] = []
    for size in reversed(shape):
        most = max(1, _CHUNK // math.prod(chunk))
        chunk.insert(0, math.ceil(size / math.ceil(size / most)))
    if is_transient:  # frames arrive one by one, so only small ones share a chunk
        chunk[0] = min(chunk[0], max(1, _SHARED_CHUNK // math.prod(chunk[1:])))
    return chunk


def add_variables(file: Any, layout: Layout) -> None:
    """Add a layout to an open file, with the data of all but its fields.

    Everything is defined first and written afterwards, since each switch between the two flushes the file.
    """
    for name, variable in layout.variables.items():
        data = variable.data
        shape = layout.shape(name) if data is None else np.shape(data)
        for dim, size in zip(variable.dims, shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        if data is None:
            chunks = _chunk_shape(shape, variable.dims[0] == "t")
            stored = file.createVariable(
                name, "f8", variable.dims, fletcher32=True, chunksizes=chunks, fill_value=np.nan, chunk_cache=8 * _CHUNK
            )
        else:
            stored = file.createVariable(name, str if data.dtype == object else data.dtype, variable.dims)
        stored.setncatts(variable.attrs)
    file.setncatts(layout.attrs)
    for name, variable in layout.variables.items():
        if variable.data is not None:
            file[name][...] = variable.data


class FileSink:
    """A `Sink` that writes a file. Use it in a `with` block: the file gets its name if that ends without an error."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.partial = partial_name(path)
        self.file: Any = None

    def __enter__(self) -> "FileSink":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            self._close()
            if error is None:
                publish(self.partial, self.path)
        except (OSError, RuntimeError):
            if error is None:
                raise
        finally:
            self.partial.unlink(missing_ok=True)

    def _close(self) -> None:
        file, self.file = self.file, None
        if file is not None:
            file.close()

    def begin(self, layout: Layout) -> None:
        self._close()
        self.file = netcdf.create(self.partial)
        add_variables(self.file, layout)
        self.file.set_auto_maskandscale(False)
        is_transient = "t" in layout.variables
        frames = {}  # the shape of each field at one time
        for name, variable in layout.variables.items():
            if variable.data is None:
                frames[name] = layout.shape(name)[1:] if is_transient else layout.shape(name)
        self.last = layout.shape("u")[0] - 1
        # Small frames are gathered, since each write costs more than solving a step of them.
        most = max(1, _CHUNK // max(map(math.prod, frames.values())))
        self.gathered = min(self.last + 1, most) if is_transient else 1
        if self.gathered == 1:  # each frame is written at once, so fields of one shape can share a buffer
            shared = {frame: np.empty((1, *frame)) for frame in set(frames.values())}
            self.buffers = {name: shared[frame] for name, frame in frames.items()}
        else:
            self.buffers = {name: np.empty((self.gathered, *frame)) for name, frame in frames.items()}

    def put(self, name: str, frame: int | None, fill: Callable[[np.ndarray], Any]) -> None:
        buffer = self.buffers[name]
        slot = (frame or 0) % self.gathered
        fill(buffer[slot])
        if frame is None:
            self.file[name][...] = buffer[0]
        elif slot == self.gathered - 1 or frame == self.last:
            self.file[name][frame - slot : frame + 1] = buffer[: slot + 1]

    def reuse(self, array: np.ndarray) -> None:
        """Decline the array, since one buffer serves every field already."""

    def finish(self, rest: Layout) -> None:
        add_variables(self.file, rest)
