"""The fields of many cases as one xarray Dataset, whose values stay in the cases' own datasets until they are used."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
from xarray.core import indexing

from heatsweep.api.selection import select_cases
from heatsweep.api.stores import Store
from heatsweep.errors import ResultsError
from heatsweep.mesh.transfer import LatticeReader
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.values.value import variables
from heatsweep.results.datasets.solution import StoredSolution
from heatsweep.results.datasets.source import DatasetSource, OpenDataset

FINEST = "finest"
_AXES = ("z", "y", "x", "r")  # in the order of a field's dimensions
_AT_EVERY_NODE = ("u", "liquid_fraction")  # a dataset has these on its mesh too, and the fluxes on its lattice alone
_MAPS = ("conductivity", *(f"conductivity_{axis}" for axis in "xyzr"), "source")  # which lack t if they never change
_FIELDS = ("u", "qx", "qy", "qz", "qr", "liquid_fraction", *_MAPS)


@dataclass(frozen=True, eq=False)
class _CaseFields:
    """What must be known of a case's dataset before any field is read."""

    name: str
    source: DatasetSource
    nodes: dict[str, np.ndarray]
    times: np.ndarray | None
    fields: tuple[str, ...]
    description: str  # the case, as JSON
    timeless: tuple[str, ...]  # those of its fields that have no saved times

    @classmethod
    def of(cls, store: Store, name: str) -> "_CaseFields":
        source = store.source(name)
        with source.open() as dataset:
            nodes = {axis: dataset[axis][:] for axis in _AXES if axis in dataset.variables}
            times = dataset["t"][:] if "t" in dataset.variables else None
            fields = tuple(field for field in _FIELDS if field in dataset.variables)
            timeless = tuple(field for field in fields if dataset[field].ndim == len(nodes))
            return cls(name, source, nodes, times, fields, dataset.attrs["case"], timeless)

    @property
    def has_smooth_fluxes(self) -> bool:
        """Whether the body conducts alike everywhere. Where it does not, a flux may jump between two nodes."""
        problem = adapter(Case).validate_json(self.description).problem
        in_space = [variables(own) & set(problem.axes) for own in problem.material.conductivity]
        return len(problem.materials) == 1 and not (problem.melts or problem.contacts or any(in_space))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.nodes.values()))

    def spans(self, other: "_CaseFields") -> bool:
        """Whether its nodes reach both ends of the other's along every axis."""
        return all(
            max(own[0] - theirs[0], theirs[-1] - own[-1]) <= 1e-12 * np.ptp(own)
            for own, theirs in zip(self.nodes.values(), other.nodes.values(), strict=True)
        )

    def has_nodes_of(self, other: "_CaseFields") -> bool:
        return self.shape == other.shape and all(
            np.allclose(own, theirs, rtol=0, atol=1e-12 * np.ptp(own))
            for own, theirs in zip(self.nodes.values(), other.nodes.values(), strict=True)
        )


def sweep_fields(store: Store, on: str | None, selection: Mapping[str, Any]) -> xr.Dataset:
    """Join the fields of the selected cases. See `Results.fields`."""
    every = store.sweep()["case"].compute()
    own = {key: value for key, value in selection.items() if key in every.coords}
    rest = {key: value for key, value in selection.items() if key not in own}
    names = select_cases(every, own)
    solved = set(store.solved)
    cases = {name: _CaseFields.of(store, name) for name in names.values.flat if name in solved}
    if not cases:
        reasons = [f"{name}: {store.unsolved[name]}" for name in names.values.flat if name in store.unsolved]
        raise ResultsError(f"no selected case was solved. {reasons[0] if reasons else 'The study excludes them'}")
    taken = [name for name in _FIELDS if name not in _MAPS or any(name in case.fields for case in cases.values())]
    names = names.rename({name: f"{name}_parameter" for name in taken if name in names.coords})
    first = next(iter(cases.values()))
    axes = [*first.nodes] if first.times is None else ["t", *first.nodes]
    if unknown := [key for key in rest if key not in axes]:
        known = ", ".join(map(str, [*every.coords, *axes]))
        raise ResultsError(f"there is no column or axis '{unknown[0]}' to select by. There are: {known}")
    grid = _shared_grid(store, list(cases.values()), on)
    if cropped := next((case for case in cases.values() if not grid.spans(case)), None):
        message = f"the nodes of {grid.name} cover only a part of {cropped.name}. To keep it whole, name it as `on`"
        warnings.warn(message, stacklevel=3)
    dataset = _joined(store, names, cases, grid)
    if "t" in rest and "save" in dataset.dims:
        raise ResultsError("these cases differ in their saved times. Select fewer, or go by `.isel(save=...)`")
    return dataset.sel({axis: _on_nodes(dataset[axis], wanted) for axis, wanted in rest.items()})


def _on_nodes(along: xr.DataArray, wanted: Any) -> Any:
    """The positions or times that are wanted, as the axis has them: a node at 0.07500000000000001 answers to 0.075."""
    if isinstance(wanted, slice):
        return wanted
    nodes = along.values
    nearest = nodes[abs(np.subtract.outer(np.asarray(wanted, dtype=float), nodes)).argmin(axis=-1)]
    if not np.allclose(nearest, wanted, rtol=0, atol=1e-12 * abs(nodes).max()):
        raise ResultsError(
            f"the fields have no {along.name} = {wanted}, and the nearest is {nearest}. "
            f"For values between, use `.interp({along.name}=...)` on them"
        )
    return nearest


def _shared_grid(store: Store, cases: list[_CaseFields], on: str | None) -> _CaseFields:
    """The case on whose nodes all the fields are given."""
    if on == FINEST:
        return max(cases, key=lambda case: (np.prod(case.shape), *map(np.ptp, case.nodes.values())))
    if on is not None:
        if on not in store.solved:
            raise ResultsError(
                f'`on` is "{FINEST}" or the name of a solved case, such as "{cases[0].name}", not "{on}"'
            )
        return _CaseFields.of(store, on)
    for case in cases:
        if not case.has_nodes_of(cases[0]):
            raise ResultsError(
                f"{cases[0].name} and {case.name} are on different grids. Select cases that share one, as with "
                f'`resolution=...`; or interpolate them with on="{FINEST}", or with the name of a case'
            )
    return cases[0]


def _joined(store: Store, names: xr.DataArray, cases: dict[str, _CaseFields], grid: _CaseFields) -> xr.Dataset:
    model = store.dataset(next(iter(cases)))
    coordinates = {name: xr.Variable(one.dims, one.values, one.attrs) for name, one in names.coords.items()}
    coordinates["case"] = xr.Variable(names.dims, names.values, names.attrs)
    over_time: tuple[str, ...] = ()
    saves: tuple[int, ...] = ()
    if "t" in model.dims:
        times = _times(names, cases)
        coordinates["t"] = xr.Variable(times.dims, times.values, model["t"].attrs)
        over_time, saves = (str(times.dims[-1]),), times.shape[-1:]
    coordinates |= {axis: xr.Variable(axis, nodes, model[axis].attrs) for axis, nodes in grid.nodes.items()}

    laid_out = np.empty(names.shape, dtype=object)
    laid_out.flat[:] = [cases.get(name) for name in names.values.flat]
    can_have_fluxes = all(case.has_nodes_of(grid) or case.has_smooth_fluxes for case in cases.values())
    fields = {}
    for field in _FIELDS if can_have_fluxes else _AT_EVERY_NODE:
        if holder := next((case for case in cases.values() if field in case.fields), None):
            is_timeless = all(field in case.timeless for case in cases.values() if field in case.fields)
            array = _SweepArray(laid_out, field, grid, () if is_timeless else saves)
            on_demand: Any = indexing.LazilyIndexedArray(array)
            dims = (*names.dims, *(() if is_timeless else over_time), *grid.nodes)
            attrs = store.dataset(holder.name)[field].attrs
            fields[field] = xr.Variable(dims, indexing.CopyOnWriteArray(on_demand), attrs)
            fields[field].encoding["preferred_chunks"] = dict.fromkeys(names.dims, 1)
    return xr.Dataset(fields, coordinates, {"title": store.title})


def _times(names: xr.DataArray, cases: dict[str, _CaseFields]) -> xr.Variable:
    """The saved times: along `t` if the cases share them, and otherwise over the sweep and along `save`."""
    schedules = {name: case.times for name, case in cases.items() if case.times is not None}
    first = next(iter(schedules.values()))
    if all(np.array_equal(own, first) for own in schedules.values()):
        return xr.Variable("t", first)
    times = np.full((*names.shape, max(map(len, schedules.values()))), np.nan)
    for at, name in np.ndenumerate(names.values):
        if name in schedules:
            times[at][: len(schedules[name])] = schedules[name]
    return xr.Variable((*names.dims, "save"), times)


class _SweepArray(xr.backends.BackendArray):
    """One field over a sweep, as (the sweep's dimensions, any saved times, the grid's dimensions).

    `cases` has the sweep's shape, and None where no case was solved. Such places read as NaN.
    """

    def __init__(self, cases: np.ndarray, field: str, grid: _CaseFields, saves: tuple[int, ...]) -> None:
        self.cases = cases
        self.field = field
        self.grid = grid
        self.shape = (*cases.shape, *saves, *grid.shape)
        self.dtype = np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        """Read the values at every combination of the indices that `key` has for each dimension."""
        picks = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        shape = [pick.size for pick in picks if np.ndim(pick)]
        picks = [np.atleast_1d(pick) for pick in picks]
        values = np.full([pick.size for pick in picks], np.nan)
        of_cases, within = picks[: self.cases.ndim], picks[self.cases.ndim :]
        for at in np.ndindex(values.shape[: self.cases.ndim]) if values.size else ():
            case = self.cases[tuple(pick[index] for pick, index in zip(of_cases, at, strict=True))]
            if case and self.field in case.fields:
                with NETCDF4_PYTHON_LOCK, case.source.open() as dataset:  # dask reads from several threads
                    self._fill(values[at], case, dataset, within)
        return values.reshape(shape)

    def _fill(self, out: np.ndarray, case: _CaseFields, dataset: OpenDataset, picks: list[np.ndarray]) -> None:
        """Fill `out` with one case's values, at the picked saved times and nodes."""
        if len(picks) == len(self.grid.shape):
            out, picks = out[None], [np.zeros(1, int), *picks]
        rows, *nodes = picks
        saved = np.flatnonzero(rows < (1 if case.times is None else len(case.times)))
        is_timeless = self.field in case.timeless
        if not saved.size:
            return
        if case.has_nodes_of(self.grid):
            box = tuple(slice(pick.min(), pick.max() + 1) for pick in nodes)
            block = dataset[self.field][box][None] if is_timeless else dataset[self.field][rows[saved], *box]
            out[saved] = block[:, *np.ix_(*(pick - pick.min() for pick in nodes))]
            return
        stored = StoredSolution(dataset.stored_case(), dataset)
        positions = [along[pick] for along, pick in zip(self.grid.nodes.values(), nodes, strict=True)]
        lattice = [np.unique(along) for along in positions]
        reader = LatticeReader(stored.solution.mesh, lattice)
        order = np.ix_(*map(np.searchsorted, lattice, positions))
        for place in saved:
            row = slice(rows[place], rows[place] + 1)
            if self.field in _AT_EVERY_NODE:
                out[place] = reader.from_every_node(stored.field(self.field, row)[0])[order]
            else:
                field = dataset[self.field][...] if is_timeless else dataset.at_times(self.field, row)[0]
                out[place] = reader.from_lattice(field)[order]
