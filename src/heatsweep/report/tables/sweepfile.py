"""sweep.nc: every reported value and each case's metrics, with the sweep's axes as dimensions."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.accuracy.convergence import SPATIAL, TEMPORAL, WHOLE
from heatsweep.accuracy.expectations import boundary_label
from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, HEAT_FLOWS, STATIONS
from heatsweep.report.common.names import sweep_columns, unused_name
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
    """As characters: CF allows no coordinate of strings, and xarray still makes these an index."""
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


def _groups(findings: Findings) -> dict[str, _Group]:
    units, case = findings.units, findings.study.cases[0]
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
    path = folder / "sweep.nc"
    try:
        with replacing(path) as partial, netcdf.create(partial) as file:
            _SweepFile(findings, file).write()
    except RuntimeError as error:  # as netCDF reports a failed write
        raise OSError(f"cannot write {path} ({error}). Check that the disk is not full") from None
    return path


class _SweepFile:
    """Every variable has the sweep's dimensions first. One of ours gives way to a parameter of the same name."""

    def __init__(self, findings: Findings, file: Any) -> None:
        self.findings = findings
        self.file = file
        self.labels: list[str] = []  # the variables that say what each row or sample is
        cases = findings.study.cases
        # What the rows set, and what is sampled, lies along one dimension each, so that the product is never sparse.
        self.joint = {"row": list(findings.study.by_row), "sample": findings.study.by_sample}
        self.joint = {key: names for key, names in self.joint.items() if getattr(cases[0], key)}
        crossed = [axis for axis in findings.axes if not any(axis in names for names in self.joint.values())]
        self.names = dict(zip(findings.axes, sweep_columns(findings.axes), strict=True))
        self.axes: dict[str, list[Any]] = {
            self.names[axis]: sorted(findings.axes[axis]) if axis in cases[0].parameters else findings.axes[axis]
            for axis in crossed
        }
        self.along = {
            key: names[0] if key == "sample" else unused_name(key, self.names.values())
            for key, names in self.joint.items()
        }
        self.axes |= {name: sorted({getattr(case, key) for case in cases}) for key, name in self.along.items()}
        self.dimensions = tuple(self.axes)
        self.shape = tuple(map(len, self.axes.values()))
        places = [{value: index for index, value in enumerate(along)} for along in self.axes.values()]
        self.index = {}
        for case in cases:
            values = [*(case.labels[axis] for axis in crossed), *(getattr(case, key) for key in self.joint)]
            self.index[case.name] = tuple(own[value] for own, value in zip(places, values, strict=True))
        schedules = {case.problem.saves for case in cases}
        self.saves = max(len(saves or [0]) for saves in schedules)
        # Where a parameter moves the saved times, they are numbered, and t is a variable over the sweep.
        self.over: tuple[str, ...] = ()
        if schedules != {None}:
            self.over = ("t",) if len(schedules) == 1 else ("save",)

    def write(self) -> None:
        findings, groups = self.findings, _groups(self.findings)
        self.file.setncatts(global_attrs(findings.study.title))
        names = {group: self._names(group) for group in groups}
        coordinates = dict(zip(self.dimensions, self.axes.values(), strict=True))
        coordinates |= {self._ours(groups[group].dimension): list(own.values()) for group, own in names.items()}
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
        return unused_name(name, [*self.dimensions, *self.names.values()])

    def _names(self, group: str) -> dict[str, str]:
        """A group's quantities, with what the study calls them."""
        study = self.findings.study
        if group == HEAT_FLOWS:
            return {name: boundary_label(study, name) for name in study.cases[0].problem.boundaries}
        if group == FOUND and (search := study.cases[0].search):
            return {name: name for name in search.unknowns}
        return {name: name for case in study.cases for name in (case.stations if group == STATIONS else case.answers)}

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
        """A row that leaves a parameter out may take its value from those that are swept or sampled."""
        cases = self.findings.study.cases
        for key, axes in self.joint.items():
            dimension = self.along[key]
            for axis in (axis for axis in axes if self.names[axis] != dimension):
                by_number = {getattr(case, key): case.labels[axis] for case in cases}
                dimensions: tuple[str, ...] = (dimension,)
                values = np.array([by_number[number] for number in self.axes[dimension]])
                if any(by_number[getattr(case, key)] != case.labels[axis] for case in cases):
                    dimensions, values = self.dimensions, np.full(self.shape, np.nan)
                    for case in cases:
                        values[self.index[case.name]] = case.labels[axis]
                if values.dtype.kind == "U":
                    _add_text(self.file, self.names[axis], dimensions, values, axis)
                else:
                    self._add_numbers(self.names[axis], dimensions, values)
                self.labels.append(self.names[axis])

    def _add(self, name: str, dimensions: tuple[str, ...], data: np.ndarray, attrs: dict[str, Any]) -> None:
        fill = np.nan if data.dtype == float else False
        dimensions = (*self.dimensions, *dimensions)
        variable = self.file.createVariable(self._ours(name), data.dtype, dimensions, zlib=True, fill_value=fill)
        variable.setncatts(attrs | ({"coordinates": " ".join(self.labels)} if self.labels else {}))
        variable[...] = data.reshape(variable.shape)

    def _write_cases(self) -> None:
        attrs = _metric_attrs(self.findings)
        metrics = {name: np.full(self.shape, np.nan) for name in attrs}
        status, names = np.zeros(self.shape, np.int8), np.full(self.shape, "", dtype=object)
        times = np.full((*self.shape, self.saves), np.nan)
        for outcome in self.findings.outcomes:
            at = self.index[outcome.case.name]
            status[at], names[at] = _STATUSES.index(outcome.status), outcome.case.name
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
        """A value over the whole run stands at every saved time."""
        values, errors = np.full((2, *self.shape, len(names), self.saves), np.nan)
        scopes = np.zeros(values.shape, np.int8)
        for outcome in self.findings.solved:
            columns = outcome.quantities.group(group)
            at: Any = (
                *self.index[outcome.case.name],
                [names.index(outcome.quantities.columns[i].name) for i in columns],
                slice(len(outcome.times)),
            )
            values[at], errors[at] = outcome.quantities.values[:, columns].T, outcome.errors[:, columns].T
            scopes[at] = sum((name == outcome.scopes[:, columns].T) * number for number, name in enumerate(_SCOPES))
        flags = _flags("what the estimate covers", ("none", *_SCOPES[1:]))
        for name, data, attrs in zip(how.variables, (values, errors, scopes), (*how.attrs, flags), strict=True):
            self._add(name, (self._ours(how.dimension), *self.over), data, attrs)


def _flags(name: str, meanings: tuple[str, ...]) -> dict[str, Any]:
    words = " ".join(meaning.replace(" ", "_") for meaning in meanings)
    return {"long_name": name, "flag_values": np.arange(len(meanings), dtype=np.int8), "flag_meanings": words}
