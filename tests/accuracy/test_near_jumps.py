"""Stations that lie nearer to a jump of the temperature than an even grid's first node does."""

import numpy as np
import pytest
from scipy.special import erfinv
from support import findings, load, solve, study

from heatsweep.accuracy.estimates.estimator import UNRESOLVED

ANSWERS = {"hottest": {"peak": "s"}, "cooled": {"time_to": "s", "reaches": 500}}
QUENCHED = {"initial": 800, "boundaries": {"left": {"temperature": 20}, "right": "insulated"}}
JOINED = {"initial": 20, "regions": [{"x": [0.5, 1], "initial": 800}], "boundaries": {"others": "insulated"}}


def finest(x, resolution=None, **keys):
    content = study(time={"end": 0.3}, stations={"s": {"x": x}}, resolution=resolution, **{"answers": ANSWERS} | keys)
    if resolution is None:
        del content["sweep"]["resolution"]
    return findings(content).solved[-1]


@pytest.mark.parametrize("depth", [1e-5, 3e-3])
@pytest.mark.parametrize(("keys", "jump", "at_jump"), [(QUENCHED, 0, 20), (JOINED, 0.5, 410)])
def test_the_default_grids_part_a_station_from_the_jump(keys, jump, at_jump, depth):
    outcome = finest(jump + depth, **keys)
    columns = outcome.listed("answers")
    true = np.array([800, (depth / 2 / erfinv((500 - at_jump) / (800 - at_jump))) ** 2])
    assert (abs(outcome.quantities.values[-1, columns] - true) <= outcome.errors[-1, columns]).all()
    assert (outcome.errors[-1, columns] < 0.01 * true).all()


@pytest.mark.parametrize(("initial", "moment"), [(800, 0), ("steady", 0), (800, 0.1), ("stored", 0)])
def test_so_they_do_however_the_quench_is_written(initial, moment, tmp_path):
    face = f"where(t > {moment}, 20, 800)"
    if initial == "stored":
        solve(boundaries={"others": {"temperature": 800}}).to_netcdf(tmp_path / "hot.nc")
        initial, face = {"file": str(tmp_path / "hot.nc")}, 20
    outcome = finest(3e-3, initial=initial, boundaries={"left": {"temperature": face}, "right": "insulated"})
    columns = outcome.listed("answers")
    delay = (3e-3 / 2 / erfinv(480 / 780)) ** 2
    assert (abs(outcome.quantities.values[-1, columns] - [800, moment + delay]) <= outcome.errors[-1, columns]).all()
    assert outcome.errors[-1, columns[1]] < 0.01 * delay


def test_a_later_crossing_is_not_taken_for_the_first():
    boundaries = {"left": {"temperature": "20 + 3000*t"}, "right": "insulated"}
    outcome = finest(1e-4, initial=800, boundaries=boundaries)
    assert outcome.quantities.values[-1, outcome.listed("answers")[1]] == pytest.approx(6.615e-9, rel=0.01)


def test_typed_grids_that_do_not_part_them_give_no_estimate():
    outcome = finest(1e-6, [10, 20, 40], errors=False, **QUENCHED)
    assert set(outcome.notes[-1, outcome.listed("answers")]) == {UNRESOLVED}


def test_a_station_on_the_jump_asks_for_no_finer_grid():
    keys = QUENCHED | {"answers": {"hottest": {"peak": "s"}}}
    assert finest(0, **keys).case.mesh_spec == finest(0.5, **keys).case.mesh_spec


@pytest.mark.parametrize(("answer", "is_warned_of"), [({"peak": "s"}, True), ({"total": "s"}, False)])
def test_a_whole_edge_is_not_refined_for_one_station(answer, is_warned_of):
    insert = {"circle": {"centre": [0.5, 0.5], "radius": 0.2}, "initial": 300}
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "regions": [insert], "boundaries": {"others": "insulated"}}
    keys |= {"initial": 20, "time": {"end": 0.1}, "answers": {"a": answer}, "sweep": {"resolution": [20, 40, 80]}}
    near, far = (load(study(stations={"s": {"x": at, "y": at}}, grid="graded", **keys)) for at in (0.6414, 0.5))
    assert near.cases[-1].mesh_spec == far.cases[-1].mesh_spec
    assert ("too near to a jump" in near.cases[-1].early_warning) == is_warned_of


def test_a_smooth_initial_field_has_no_jump_to_warn_of():
    outside = {"name": "air", "circle": {"centre": [0, 0], "radius": 0.9}, "outside": True, "surface": "insulated"}
    keys = {"domain": {"x": [-1, 1], "y": [-1, 1]}, "regions": [outside], "boundaries": {"others": "insulated"}}
    keys |= {"initial": "20 + 100*exp(-((x + y)^2/0.2 + (x - y)^2/0.004))", "time": {"end": 0.01}}
    keys |= {"stations": {"s": {"x": 0.05, "y": 0.03}}, "answers": {"a": {"peak": "s"}}}
    assert "jump" not in load(study(resolution=[20, 40, 80], grid="graded", **keys)).cases[-1].early_warning
