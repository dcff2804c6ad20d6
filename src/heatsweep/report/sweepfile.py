"""sweep.nc: station temperatures and each case's figures, with the sweep's axes as dimensions."""

from pathlib import Path
from typing import Any

import numpy as np

from heatsweep import netcdf
from heatsweep.analysis.convergence import SPATIAL, TEMPORAL, WHOLE
from heatsweep.analysis.expectations import boundary_label
from heatsweep.analysis.findings import Findings
from heatsweep.report.names import sweep_columns, unused_name
from heatsweep.store.atomic import replacing
from heatsweep.store.layout import HEAT_FLOW_UNITS, described, global_attrs, temperature, udunits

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


def _figure_attrs(findings: Findings) -> dict[str, dict[str, str]]:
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


def write_sweep(findings: Findings, folder: Path) -> Path:
    try:
        return _write_sweep(findings, folder)
    except RuntimeError as error:  # as netCDF reports a failed write
        raise OSError(f"cannot write {folder / 'sweep.nc'} ({error}). Check that the disk is not full") from None


def _write_sweep(findings: Findings, folder: Path) -> Path:
    study, units, problem = findings.study, findings.units, findings.study.cases[0].problem
    axes: dict[str, list[Any]] = {
        axis: sorted(values) if axis in study.cases[0].parameters else values for axis, values in findings.axes.items()
    }
    stations = list(dict.fromkeys(name for case in study.cases for name in case.stations))
    schedules = {case.problem.saves for case in study.cases}
    # Where a parameter moves the saved times, they are numbered, and t is a variable over the sweep.
    over = () if problem.saves is None else ("t",) if len(schedules) == 1 else ("save",)
    count = max(len(saves or [0]) for saves in schedules)
    sweep, shape = tuple(sweep_columns(axes)), tuple(map(len, axes.values()))

    figures = {name: np.full(shape, np.nan) for name in _figure_attrs(findings)}
    values, estimates = np.full((2, *shape, len(stations), count), np.nan)
    flows, times = np.full((*shape, len(problem.boundaries), count), np.nan), np.full((*shape, count), np.nan)
    status, names = np.zeros(shape, np.int8), np.full(shape, "", dtype=object)
    scopes = np.full(values.shape, "", dtype=object)
    positions = {axis: {value: index for index, value in enumerate(along)} for axis, along in axes.items()}
    for outcome in findings.outcomes:
        at = tuple(positions[axis][value] for axis, value in outcome.case.labels.items())
        status[at], names[at], saved = _STATUSES.index(outcome.status), outcome.case.name, len(outcome.times)
        times[at][:saved] = outcome.case.problem.saves or np.nan
        for name, number in outcome.metrics.items():
            figures[name][at] = number
        if outcome.is_ok:
            own = [stations.index(name) for name in outcome.case.stations]
            for table, source in (
                (values, outcome.temperature),
                (estimates, outcome.estimate),
                (scopes, outcome.scope),
            ):
                table[at][own, :saved] = source.T
            flows[at][:, :saved] = np.nan if outcome.heat_flow is None else outcome.heat_flow.T

    with replacing(folder / "sweep.nc") as partial, netcdf.create(partial) as file:
        file.setncatts(global_attrs(study.title))
        boundaries = [boundary_label(study, name) for name in problem.boundaries]
        coordinates = {**dict(zip(sweep, axes.values(), strict=True)), "station": stations, "boundary": boundaries}
        coordinates |= {dim: list(problem.saves or ()) if dim == "t" else list(range(1, count + 1)) for dim in over}
        for dim, along in coordinates.items():
            file.createDimension(dim, len(along))
        for dim, along in coordinates.items():
            if not along or isinstance(along[0], str):
                _add_text(file, dim, (dim,), np.array(along), dim)
            else:
                variable = file.createVariable(dim, "f8", (dim,))
                variable.setncatts(described("time", udunits(units.time)) if dim == "t" else described(dim, "1"))
                variable[:] = along

        def add(name: str, dims: tuple[str, ...], data: np.ndarray, attrs: dict[str, Any]) -> None:
            fill = np.nan if data.dtype == float else False
            variable = file.createVariable(name, data.dtype, (*sweep, *dims), zlib=True, fill_value=fill)
            variable.setncatts(attrs)
            variable[...] = data.reshape(variable.shape)

        _add_text(file, "case", sweep, names, "case")
        add("status", (), status, _flags("status", _STATUSES))
        add("temperature", ("station", *over), values, temperature("station temperature", units))
        add("error_estimate", ("station", *over), estimates, temperature("estimated error", units, "difference"))
        scope = sum((scopes == name) * number for number, name in enumerate(_SCOPES))
        add(
            "error_scope",
            ("station", *over),
            np.array(scope, np.int8),
            _flags("what the estimate covers", ("none", *_SCOPES[1:])),
        )
        flow_units = HEAT_FLOW_UNITS[problem.unmodelled_axes]
        add("heat_flow", ("boundary", *over), flows, described("heat flow into the body", flow_units))
        if over == ("save",):
            add("t", over, times, described("time", udunits(units.time)))
        for name, attrs in _figure_attrs(findings).items():
            add(name, (), figures[name], attrs)
    return folder / "sweep.nc"


def _flags(name: str, meanings: tuple[str, ...]) -> dict[str, Any]:
    words = " ".join(meaning.replace(" ", "_") for meaning in meanings)
    return {"long_name": name, "flag_values": np.arange(len(meanings), dtype=np.int8), "flag_meanings": words}
