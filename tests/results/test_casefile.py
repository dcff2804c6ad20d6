import tracemalloc

import numpy as np
import pytest
import xarray as xr
from support import case

import heatsweep
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.results.datasets.casefile import FileSink
from heatsweep.results.datasets.reading import is_whole, reads_through
from heatsweep.solving.entry import solve_into
from heatsweep.solving.one_case.options import RunOptions

PLATE = {"domain": {"x": [0, 2], "y": [0, 1]}, "boundaries": {"others": {"temperature": "x"}}, "initial": 0}


def stored(one, path):
    with FileSink(path) as sink:
        solve_into(one, sink, RunOptions(1, path.parent / "checkpoints"))
    return path


@pytest.mark.parametrize("resolution", [4, 200, 600])
def test_the_file_holds_what_solve_returns(tmp_path, resolution):
    one = case(resolution=resolution, time={"end": 1, "save": {"every": 0.1}}, **PLATE)
    file, memory = xr.load_dataset(stored(one, tmp_path / "a.nc")), heatsweep.solve(one)
    memory = memory.drop_dims("station")  # a file outlives changes to the stations
    xr.testing.assert_equal(file, memory)
    assert (file.u.dims, file.u.dtype, file.format_version) == (("t", "y", "x"), np.float64, 1)
    assert adapter(Case).validate_json(file.case).problem == one.problem


@pytest.mark.parametrize(("unit", "axis"), [("ms", "T"), ("month", "T"), ("year", "T"), ("s", None), ("hours", None)])
def test_time_is_marked_where_paraview_does_not_know_its_unit(tmp_path, unit, axis):
    steel = {"conductivity": "50 W/(m*K)", "density": "8000 kg/m^3", "specific_heat": "500 J/(kg*K)"}
    one = case(material=steel, units={"time": unit}, initial=0, time={"end": 1})
    assert xr.load_dataset(stored(one, tmp_path / "a.nc")).t.attrs.get("axis") == axis


@pytest.mark.slow
def test_memory_does_not_grow_with_the_saved_times(tmp_path):
    peaks = []
    for count in (30, 30, 300):
        one = case(resolution=200, time={"end": 1, "save": {"every": 1 / count}}, **PLATE)
        tracemalloc.start()
        stored(one, tmp_path / "a.nc")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_damage_is_noticed(tmp_path):
    path = stored(case(resolution=100, **PLATE), tmp_path / "a.nc")
    data = path.read_bytes()
    assert is_whole(path) and reads_through(path)
    for length in (0, 20, len(data) // 2, len(data) - 1):
        path.write_bytes(data[:length])
        assert not is_whole(path)
    path.write_bytes(data[:60_000] + bytes(100) + data[60_100:])
    assert not reads_through(path)
