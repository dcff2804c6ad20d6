"""sweep.nc: every reported value and each case's metrics, with the sweep's axes as dimensions."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.accuracy.convergence import SPATIAL, TEMPORAL, WHOLE
from heatsweep.accuracy.expectations import boundary_label, column_name
from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, HEAT_FLOWS, STATIONS
from heatsweep.problem.cases.columns import sweep_columns, unused_name
from heatsweep.problem.cases.study import Study
from heatsweep.results import netcdf
from heatsweep.results.atomic import replacing
from heatsweep.results.datasets.layout import (
    HEAT_FLOW_UNITS,
    described,
    global_attrs,
    parameter_attrs,
    temperature,
    udunits,
)

_STATUSES = ("excluded", "ok", "skipped", "failed")
_SCOPES = ("", WHOLE, SPATIAL, TEMPORAL)


def _add_text(file: Any, name: str, dims: tuple[str, ...], texts: np.ndarray, meaning: str) -> None:
    """Adds a variable of texts, stored as characters.

    The CF conventions allow no coordinate of strings, and xarray still makes these an index.
    """
    encoded = np.char.encode(texts.astype(str), "utf-8")
    encoded = encoded.astype(f"S{max(1, encoded.dtype.itemsize)}")
    length = file.createDimension(unused_name(f"{name}_length", file.dimensions), encoded.dtype.itemsize)
    variable = file.createVariable(name, "S1", (*dims, length.name), zlib=True)
    variable[...] = encoded.view("S1").reshape(*encoded.shape, length.size)
    variable.setncatts({"long_name": meaning, "_Encoding": "utf-8"})


def _metric_attrs(findings: Findings) -> dict[str, dict[str, str]]:
    units = findings.units
    return {
        "iterations": described("iterations", "1"),
        "steps": described("time steps", "1"),
        "solve_seconds": described("time spent solving", "s"),
        "mean_temperature": temperature("mean temperature at the last saved time", units),
        "error_max": temperature("largest error", units, "difference"),
        "error_l2": temperature("root-mean-square error", units, "difference"),
        "energy_imbalance": described("energy imbalance", "1"),
        "nodes": described("nodes", "1"),
        "time_step": described("longest time step", udunits(units.time)),
    }


@dataclass(frozen=True)
class _Group:
    """How one group of quantities is stored: its dimension, and its variables for the values, errors and scopes."""

    dimension: str
    variables: tuple[str, str, str]
    attrs: tuple[dict[str, str], dict[str, str]]

    @property
    def best_variables(self) -> tuple[str, str]:
        """Those for the best values and their errors."""
        prefix = self.variables[1].removesuffix("error_estimate")
        return f"{prefix}best", f"{prefix}best_error"


def _groups(study: Study) -> dict[str, _Group]:
    case = study.cases[0]
    units = case.problem.units
    flow = HEAT_FLOW_UNITS[case.problem.unmodelled_axes]
    groups = {
        STATIONS: _Group(
            "station",
            ("temperature", "error_estimate", "error_scope"),
            (temperature("station temperature", units), temperature("estimated error", units, "difference")),
        ),
        HEAT_FLOWS: _Group(
            "boundary",
            ("heat_flow", "heat_flow_error_estimate", "heat_flow_error_scope"),
            (described("heat flow into the body", flow), described("estimated error of the heat flow", flow)),
        ),
    }
    if case.answers:
        groups[ANSWERS] = _Group(
            "answer",
            ("answer_value", "answer_error_estimate", "answer_error_scope"),
            ({"long_name": "answer, in its answer_unit"}, {"long_name": "estimated error of the answer"}),
        )
    if case.search and case.search.unknowns:
        groups[FOUND] = _Group(
            "parameter",
            ("found_value", "found_error_estimate", "found_error_scope"),
            (
                {"long_name": "value found, in its parameter's unit"},
                {"long_name": "estimated error of the value found"},
            ),
        )
    return groups


def write_sweep(findings: Findings, folder: Path) -> Path:
    """Writes sweep.nc into `folder`, and returns its path."""
    path = folder / "sweep.nc"
    try:
        with replacing(path) as partial, netcdf.create(partial) as file:
            _SweepFile(findings, file).write()
    except RuntimeError as error:  # as netCDF reports a failed write
        raise OSError(f"cannot write {path} ({error}). Check that the disk is not full") from None
    return path


def sweep_content(findings: Findings) -> bytes:
    """What sweep.nc would hold, made without a file."""
    file = netcdf.create_in_memory()
    _SweepFile(findings, file).write()
    return bytes(file.close())


def restore_errors(outcomes: list[Outcome], study: Study, sweep: Any) -> None:
    """Gives outcomes the errors that a sweep.nc holds. `sweep` is that file as an xarray Dataset.

    They cannot be worked out again from an archive, which leaves out the reference solves.
    """
    taken = [*sweep["case"].dims, *sweep_columns(study.cases[0].labels)]
    names = sweep["case"].values
    places = {names[at]: at for at in np.ndindex(names.shape)}
    for group, how in _groups(study).items():
        stored = [unused_name(name, taken) for name in how.variables[1:]]
        if not all(name in sweep for name in stored):  # the first release had errors only for stations
            continue
        errors, scopes = (sweep[name].values for name in stored)
        listed = list(sweep[unused_name(how.dimension, taken)].values)
        for outcome in outcomes:
            for index in outcome.quantities.group(group):
                at = (*places[outcome.case.name], listed.index(column_name(study, outcome.quantities.columns[index])))
                rows = slice(len(outcome.times))
                outcome.errors[:, index] = np.atleast_1d(errors[at])[rows]
                outcome.scopes[:, index] = np.array(_SCOPES, dtype=object)[np.atleast_1d(scopes[at])[rows]]


class _SweepFile:
    """Lays a study's results out in an open netCDF file.

    Every variable has the sweep's dimensions first. Where one of ours is named like a parameter,
    ours gives way.
    """

    def __init__(self, findings: Findings, file: Any) -> None:
        self.findings = findings
        self.file = file
        self.labels: list[str] = []  # the variables that say what each row or sample is
        cases = findings.study.cases
        # What the rows set, and what is sampled, lies along one dimension each, so that the product is never sparse.
        # The keys are the attributes of a case that number it along that dimension.
        self.joint: dict[str, list[str]] = {}
        if cases[0].row:
            self.joint["row"] = list(findings.study.by_row)
        if cases[0].sample:
            self.joint["sample"] = findings.study.by_sample
        joined = {axis for axes in self.joint.values() for axis in axes}
        crossed = [axis for axis in findings.axes if axis not in joined]

        # What the file calls each axis of the sweep, and each joint dimension.
        self.names = dict(zip(findings.axes, sweep_columns(findings.axes), strict=True))
        self.along = {
            key: axes[0] if key == "sample" else unused_name(key, self.names.values())
            for key, axes in self.joint.items()
        }

        self.axes: dict[str, list[Any]] = {}  # the coordinates along each dimension
        for axis in crossed:
            values = findings.axes[axis]
            self.axes[self.names[axis]] = sorted(values) if axis in cases[0].parameters else values
        for key, name in self.along.items():
            self.axes[name] = sorted({getattr(case, key) for case in cases})
        self.dimensions = tuple(self.axes)
        self.shape = tuple(map(len, self.axes.values()))

        places = [{value: index for index, value in enumerate(along)} for along in self.axes.values()]
        self.index = {}  # where each case lies, by its name
        for case in cases:
            coordinates = [case.labels[axis] for axis in crossed]
            coordinates += [getattr(case, key) for key in self.joint]
            self.index[case.name] = tuple(own[value] for own, value in zip(places, coordinates, strict=True))

        schedules = {case.problem.saves for case in cases}
        self.saves = max(len(saves or [0]) for saves in schedules)
        # Where a parameter moves the saved times, they are numbered, and t is a variable over the sweep.
        self.over: tuple[str, ...] = ()
        if schedules != {None}:
            self.over = ("t",) if len(schedules) == 1 else ("save",)

    def write(self) -> None:
        findings = self.findings
        groups = _groups(findings.study)
        self.file.setncatts(global_attrs(findings.study.title))
        names = {group: self._names(group) for group in groups}
        coordinates = dict(zip(self.dimensions, self.axes.values(), strict=True))
        for group, how in groups.items():
            coordinates[self._ours(how.dimension)] = list(names[group].values())
        for dimension in self.over:
            saves = findings.study.cases[0].problem.saves or ()
            coordinates[dimension] = list(saves) if dimension == "t" else list(range(1, self.saves + 1))
        self._write_coordinates(coordinates)
        self._write_joint_labels()
        self._write_cases()
        for group, how in groups.items():
            self._write_group(group, how, list(names[group]))
        if ANSWERS in groups:
            units = np.array([answer.unit for answer in findings.study.cases[0].answers.values()])
            _add_text(self.file, self._ours("answer_unit"), (self._ours("answer"),), units, "unit of each answer")

    def _ours(self, name: str) -> str:
        """The name under which one of our own variables or dimensions is stored."""
        return unused_name(name, [*self.dimensions, *self.names.values()])

    def _names(self, group: str) -> dict[str, str]:
        """A group's quantities, with what the study calls them."""
        study = self.findings.study
        if group == HEAT_FLOWS:
            return {name: boundary_label(study, name) for name in study.cases[0].problem.boundaries}
        if group == FOUND and (search := study.cases[0].search):
            return {name: name for name in search.unknowns}
        if group == STATIONS:
            return {name: name for case in study.cases for name in case.stations}
        return {name: name for case in study.cases for name in case.answers}

    def _time_attrs(self) -> dict[str, str]:
        return described("time", udunits(self.findings.units.time))

    def _write_coordinates(self, coordinates: dict[str, list[Any]]) -> None:
        for dimension, along in coordinates.items():
            self.file.createDimension(dimension, len(along))
        for dimension, along in coordinates.items():
            if not along or isinstance(along[0], str):
                _add_text(self.file, dimension, (dimension,), np.array(along), dimension)
            else:
                self._add_numbers(dimension, (dimension,), np.array(along))

    def _add_numbers(self, name: str, dimensions: tuple[str, ...], numbers: np.ndarray) -> None:
        study = self.findings.study
        axis = next((axis for axis, own in self.names.items() if own == name), name)
        attrs = self._time_attrs() if name == "t" else described(name, "1")
        if unit := study.parameter_units.get(axis):
            attrs = parameter_attrs(name, unit)
        variable = self.file.createVariable(name, "i4" if name in self.along.values() else "f8", dimensions)
        variable.setncatts(attrs)
        variable[:] = numbers

    def _write_joint_labels(self) -> None:
        """Writes the parameters and labels that lie along the dimensions of rows and samples."""
        for key, axes in self.joint.items():
            for axis in axes:
                name = self.names[axis]
                if name == self.along[key]:
                    continue
                dimensions, values = self._joint_values(key, axis)
                if values.dtype.kind == "U":
                    _add_text(self.file, name, dimensions, values, axis)
                else:
                    self._add_numbers(name, dimensions, values)
                self.labels.append(name)

    def _joint_values(self, key: str, axis: str) -> tuple[tuple[str, ...], np.ndarray]:
        """Returns the dimensions and the values of one axis of the rows or samples.

        A row that leaves a parameter out may take its value from those that are swept or sampled.
        That parameter then varies over the whole sweep.
        """
        cases = self.findings.study.cases
        by_number = {getattr(case, key): case.labels[axis] for case in cases}
        if all(by_number[getattr(case, key)] == case.labels[axis] for case in cases):
            dimension = self.along[key]
            return (dimension,), np.array([by_number[number] for number in self.axes[dimension]])
        values = np.full(self.shape, np.nan)
        for case in cases:
            values[self.index[case.name]] = case.labels[axis]
        return self.dimensions, values

    def _add(self, name: str, dimensions: tuple[str, ...], data: np.ndarray, attrs: dict[str, Any]) -> None:
        """Adds a variable over the sweep's dimensions, followed by `dimensions`."""
        fill = np.nan if data.dtype == float else False
        dimensions = (*self.dimensions, *dimensions)
        variable = self.file.createVariable(self._ours(name), data.dtype, dimensions, zlib=True, fill_value=fill)
        variable.setncatts(attrs | ({"coordinates": " ".join(self.labels)} if self.labels else {}))
        variable[...] = data.reshape(variable.shape)

    def _write_cases(self) -> None:
        attrs = _metric_attrs(self.findings)
        metrics = {name: np.full(self.shape, np.nan) for name in attrs}
        status = np.zeros(self.shape, np.int8)
        names = np.full(self.shape, "", dtype=object)
        times = np.full((*self.shape, self.saves), np.nan)
        for outcome in self.findings.outcomes:
            at = self.index[outcome.case.name]
            status[at] = _STATUSES.index(outcome.status)
            names[at] = outcome.case.name
            times[at][: len(outcome.times)] = outcome.case.problem.saves or np.nan
            for name, number in outcome.metrics.items():
                metrics[name][at] = number
        _add_text(self.file, "case", self.dimensions, names, "case")
        self._add("status", (), status, _flags("status", _STATUSES))
        if self.over == ("save",):
            self._add("t", self.over, times, self._time_attrs())
        for name, own in attrs.items():
            self._add(name, (), metrics[name], own)

    def _write_group(self, group: str, how: _Group, names: list[str]) -> None:
        """Writes a group's values, errors and scopes. A value over the whole run stands at every saved time."""
        values, errors, best, best_errors = np.full((4, *self.shape, len(names), self.saves), np.nan)
        scopes = np.zeros(values.shape, np.int8)
        for outcome in self.findings.solved:
            columns = outcome.quantities.group(group)
            places = [names.index(outcome.quantities.columns[index].name) for index in columns]
            at: Any = (*self.index[outcome.case.name], places, slice(len(outcome.times)))
            values[at] = outcome.quantities.values[:, columns].T
            errors[at] = outcome.errors[:, columns].T
            best[at] = outcome.best.values[:, columns].T
            best_errors[at] = outcome.best.errors[:, columns].T
            own_scopes = outcome.scopes[:, columns].T
            scopes[at] = np.select([own_scopes == scope for scope in _SCOPES], range(len(_SCOPES)))
        flags = _flags("what the estimate covers", ("none", *_SCOPES[1:]))
        for name, data, attrs in zip(how.variables, (values, errors, scopes), (*how.attrs, flags), strict=True):
            self._add(name, (self._ours(how.dimension), *self.over), data, attrs)
        meanings = f"best estimate of the {how.attrs[0]['long_name']}", "estimated error of the best estimate"
        for name, data, attrs, meaning in zip(
            how.best_variables, (best, best_errors), how.attrs, meanings, strict=True
        ):
            self._add(name, (self._ours(how.dimension), *self.over), data, attrs | {"long_name": meaning})


def _flags(name: str, meanings: tuple[str, ...]) -> dict[str, Any]:
    """The CF attributes of a variable whose values are indices into `meanings`."""
    words = " ".join(meaning.replace(" ", "_") for meaning in meanings)
    return {"long_name": name, "flag_values": np.arange(len(meanings), dtype=np.int8), "flag_meanings": words}
