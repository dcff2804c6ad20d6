"""Where a case's dataset is, so that tables and figures read one in a file and one in memory alike."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.results.datasets.reading import blocks_of_times, open_case


@dataclass(frozen=True)
class OpenDataset:
    """A case's dataset that is open for reading. Indexing one of its `variables` gives a plain array."""

    variables: Mapping[str, Any]
    attrs: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.variables[name]

    def stored_case(self) -> Case:
        """The part of the case that was solved."""
        case: Case = adapter(Case).validate_json(self.attrs["case"])
        return case

    def blocks(self, name: str) -> Iterator[slice]:
        """Divide the saved times into blocks over which a field is small enough to hold."""
        return blocks_of_times(self[name].shape) if "t" in self.variables else iter([slice(0, 1)])

    def at_times(self, name: str, rows: slice) -> np.ndarray:
        """Read a field at some of the saved times. A steady one comes as one time."""
        return np.asarray(self[name][rows] if "t" in self.variables else self[name][...][None])


class DatasetSource(Protocol):
    """A case's dataset, which can be opened any number of times."""

    def open(self) -> AbstractContextManager[OpenDataset]: ...


@dataclass(frozen=True)
class FileSource:
    """A dataset in a netCDF file. Damage that shows while it is open is a ResultsError."""

    path: Path
    is_mapped: bool = False  # see `netcdf.open_mapped`

    @contextmanager
    def open(self) -> Iterator[OpenDataset]:
        with open_case(self.path, self.is_mapped) as file:
            for variable in file.variables.values():
                if variable.ndim > 1:  # each chunk is read once, so a large cache would only take memory
                    variable.set_var_chunk_cache(size=1 << 20)
            attrs = {key: one.item() if isinstance(one, np.generic) else one for key, one in file.__dict__.items()}
            yield OpenDataset(file.variables, attrs)
