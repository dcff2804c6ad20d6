"""Numbers that are too many to be copied into each case's JSON, which names them by a digest instead.

A process that reads such JSON finds the numbers in a study that it has loaded, or in a folder that it was told to
`look_in`. It looks only when they are used, so a dataset can be read without them.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from pydantic_core import core_schema

from heatsweep.errors import ResultsError

_MOST_INLINE = 1000  # numbers of a table's column, or of an array's coordinates

_in_memory: "WeakValueDictionary[str, Bulk]" = WeakValueDictionary()
_folders: set[Path] = set()


class MissingNumbers(ResultsError):
    """The numbers of an array or a long table are needed, and only their digest is at hand."""


class Bulk:
    """An array that never changes, and is known by its `digest`. One of a single dimension reads like a tuple."""

    def __init__(self, digest: str, array: np.ndarray | None = None) -> None:
        self.digest = digest
        self._array = array
        self._holder = _in_memory.get(digest)  # the one through which others find the numbers, kept alive by this
        if array is not None:
            array.flags.writeable = False
            _in_memory.setdefault(digest, self)

    @classmethod
    def of(cls, numbers: Any) -> "Bulk":
        array = np.array(numbers, dtype="<f8", order="C")
        content = hashlib.sha256(repr(array.shape).encode())
        content.update(array.data)
        digest = content.hexdigest()[:32]
        known = _in_memory.get(digest)
        return cls(digest, array) if known is None else known

    @property
    def array(self) -> np.ndarray:
        if self._array is None:
            self._holder = self._found()
            self._array = self._holder.array
        return self._array

    def _found(self) -> "Bulk":
        if (known := _in_memory.get(self.digest)) is not None:
            return known
        for folder in _folders:
            with suppress(OSError, ValueError, EOFError):
                if (read := Bulk.of(np.load(folder / self.file_name))) == self:
                    return read
        raise MissingNumbers("an array or long table of the case is not with its results. Run the study again")

    @property
    def file_name(self) -> str:
        return f"{self.digest}.npy"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bulk) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Bulk({self.digest!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        with suppress(MissingNumbers):
            return Bulk, (self.digest, self.array)
        return Bulk, (self.digest,)

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        return self.array[index].tolist()

    def __iter__(self) -> Iterator[float]:
        return iter(self.array.tolist())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.array, dtype=dtype, copy=copy)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        from_digest = core_schema.no_info_after_validator_function(cls, core_schema.str_schema(pattern="^[0-9a-f]+$"))
        to_digest = core_schema.plain_serializer_function_ser_schema(_written, info_arg=True)
        return core_schema.json_or_python_schema(
            from_digest, core_schema.is_instance_schema(cls), serialization=to_digest
        )


def _written(bulk: Bulk, info: core_schema.SerializationInfo) -> str:
    """Returns the digest. A set that is given as pydantic's `context` collects all that are written."""
    digest = bulk.digest  # which fails for the other members of a union, so that pydantic goes on to those
    if info.context is not None:
        info.context.add(bulk)
    return digest


Series = tuple[float, ...] | Bulk


def series(numbers: np.ndarray) -> Series:
    """Keeps a few numbers as a tuple, and many in bulk."""
    return tuple(numbers.tolist()) if len(numbers) <= _MOST_INLINE else Bulk.of(numbers)


def look_in(folder: Path) -> None:
    """Lets this process find the numbers that are kept in `folder`."""
    _folders.add(folder.absolute())
