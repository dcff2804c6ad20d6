"""Planning does little work for large studies, and the solve makes the checks that it leaves out."""

import pytest
from in_process import run_here
from support import study, write

import heatsweep
from heatsweep.errors import SolveError, StudyError
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.values import breakpoints, expression
from heatsweep.problem.values.value import Formula
from heatsweep.solving.keys import case_key
from heatsweep.solving.planning import large_grids, like_cases
from heatsweep.solving.validation import validate
from heatsweep.study.sections import parameters

SIDES = {"x_min": {"temperature": 1}, "others": {"temperature": 0}}
PLATE = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": SIDES}
BLOCK = {"domain": {"x": [0, 1], "y": [0, 1], "z": [0, 1]}, "boundaries": SIDES}
DISC = {"regions": [{"material": "oak", "circle": {"centre": [0.5, 0.5], "radius": 0.2}}]}
WEDGE = {"regions": [{"material": "oak", "polygon": [[0.2, 0.2], [0.7, 0.3], [0.4, 0.8]]}]}
BOX = {"regions": [{"material": "oak", "x": [0.2, 0.4], "y": [0.2, 0.4]}]}
IN_TIME = {"initial": 0, "time": {"end": 1}}


def calls_of(monkeypatch, owner, name):
    """Returns a list that gains the arguments of each later call."""
    calls, function = [], getattr(owner, name)

    def counted(*arguments):
        calls.append(arguments)
        return function(*arguments)

    monkeypatch.setattr(owner, name, counted)
    return calls


def swept(values, **keys):
    return study(**keys, parameters={"a": 1}, sweep={"a": values}, errors=False)


@pytest.fixture
def no_budget(monkeypatch):
    """Only the first of like cases is tried."""
    monkeypatch.setattr(like_cases, "_BUDGET_SECONDS", 0.0)


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(large_grids, "_MOST_SECONDS", 0.0)


@pytest.mark.parametrize(
    ("keys", "resolution"),
    [
        (PLATE | DISC, 4000),
        (PLATE | DISC | IN_TIME, 3000),
        (BLOCK | WEDGE, 300),
        (PLATE | BOX, 7000),
        (PLATE | {"source": "x*y"}, 7000),
        ({}, 40_000_000),
    ],
    ids=["disc", "transient", "prism", "box", "source", "rod"],
)
def test_a_fine_grid_is_priced_without_being_made(monkeypatch, keys, resolution):
    of = Mesh.of

    def coarse_only(problem, spec):
        assert min(spec.spacing) * resolution > 2
        return of(problem, spec)

    monkeypatch.setattr(Mesh, "of", coarse_only)
    validated = validate(study(**keys, resolution=resolution))
    [case] = validated.study.cases
    assert case.has_deferred_checks and validated.costs[case.name].memory > 1e9


def test_a_fine_grid_keeps_the_faults_and_skips_that_a_coarse_one_shows():
    with pytest.raises(StudyError, match="no unique solution"):
        validate(study(**PLATE | DISC | {"boundaries": {"others": "insulated"}}, resolution=4000))
    [direct] = validate(study(**PLATE | BOX, method="direct", resolution=4000)).study.cases
    assert "elimination on 16,008,001 nodes" in direct.skip
    [adi] = validate(study(**PLATE | DISC | IN_TIME, method="adi", resolution=2000)).study.cases
    assert "no shape" in adi.skip


def test_a_fine_uniform_grid_is_still_skipped_for_an_unstable_step():
    keys = PLATE | {"initial": 0, "time": {"end": 1, "step": 0.5}}
    [case] = validate(study(**keys, method="explicit", resolution=4000)).study.cases
    assert case.skip.startswith("unstable")


def test_a_pole_on_a_node_of_a_coarse_grid_alone_is_no_fault():
    assert validate(study(**PLATE, source="1/(x - 0.5)", resolution=4001)).costs


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": "1/(x - 0.1875)"}, "source: the expression is not finite at x = 0.1875"),
        ({"method": "explicit", "initial": 0, "time": {"end": 1, "step": 0.1}}, "unstable: the step"),
        ({"method": "explicit", **IN_TIME, "limits": {"steps": 100}}, "steps"),
    ],
    ids=["fault", "skip", "limit"],
)
def test_the_solve_on_a_large_grid_finds_what_planning_could_not(all_large, keys, message):
    [case] = validate(study(**keys, resolution=16, errors=False)).study.cases
    with pytest.raises(SolveError, match=message):
        heatsweep.solve(case)


@pytest.mark.parametrize("source", ["exp(-a*x^2)", "sin(a*t)", "exp(-(x - a*t)^2)"])
def test_more_like_cases_take_no_more_meshes_or_scans(monkeypatch, source):
    monkeypatch.setattr(like_cases, "_BUDGET_SECONDS", 0.1)
    meshes, scans = calls_of(monkeypatch, Mesh, "of"), calls_of(monkeypatch, breakpoints, "Scan")
    validate(swept(list(range(1, 6)), source=source, **IN_TIME))
    few_meshes, few_scans = len(meshes), len(scans)
    validated = validate(swept(list(range(1, 51)), source=source, **IN_TIME))
    assert len(validated.costs) == 50
    assert len(meshes) <= 2 * few_meshes and len(scans) <= 2 * few_scans


def test_small_cases_without_formulas_are_all_tried():
    assert not any(case.has_deferred_checks for case in validate(swept(list(range(100)), source="a")).study.cases)


@pytest.mark.parametrize(
    "keys",
    [
        {"material": {"conductivity": "a + x"}},
        {"source": "sqrt(a + x)"},
        {"boundaries": {"left": {"convection": {"h": "a + t", "ambient": 0}}, "right": "insulated"}, **IN_TIME},
    ],
    ids=["property", "source", "surface"],
)
def test_a_faulty_case_that_was_not_tried_fails_in_its_solve(no_budget, keys):
    _, faulty = validate(swept([1, -0.5], **keys)).study.cases
    with pytest.raises(SolveError, match=r"is (not|negative)"):
        heatsweep.solve(faulty)


def test_a_case_that_was_not_tried_gets_its_warnings_from_its_solve(no_budget):
    _, narrow = validate(swept([1, 0.001], source="exp(-((x - 0.33)/a)^2)")).study.cases
    assert "narrower than the grid's spacing" in heatsweep.solve(narrow).warning


def test_cases_that_may_be_unstable_are_all_tried(no_budget):
    keys = {"material": {"diffusivity": "a"}, "method": "explicit", "initial": "x", "time": {"end": 1, "step": 0.001}}
    assert [bool(case.skip) for case in validate(swept([1, 2, 100], **keys)).study.cases] == [False, False, True]


@pytest.mark.parametrize(
    "text", ["x > 0.3", "sign(x - 0.3)", "floor(3*x)", "ceil(3*x)", "x % 0.3", "abs(x - 0.3)", "exp(-x)*sin(40*x)"]
)
def test_the_partial_scans_agree_with_the_whole_one(text):
    value = Formula(text)
    whole = breakpoints.breakpoints((value,), "x", 0.0, 1.0)
    suspects, total_variation = breakpoints.signs_of_peaks(value, "x", 0.0, 1.0)
    assert breakpoints.jumps_along(value, "x", 0.0, 1.0).tolist() == whole.jumps.tolist()
    assert (suspects.tolist(), total_variation) == (whole.suspects.tolist(), whole.total_variation)


@pytest.mark.parametrize("text", ["p{1} + 1", "(p{1} + p{0})/2 + 1"], ids=["chain", "diamond"])
def test_parameters_that_build_on_each_other_are_each_read_a_few_times(monkeypatch, text):
    count = 300
    defined = {f"p{n}": text.format(n - 2, n - 1) for n in reversed(range(2, count))} | {"p0": 0, "p1": 1}
    readings = calls_of(monkeypatch, parameters, "split_unit")
    nominal = validate(study(parameters=defined, errors=False)).study.nominal
    assert nominal[f"p{count - 1}"] > count / 2
    assert len(readings) < 10 * count


@pytest.mark.parametrize("text", ["a{1} + 0", "(a{1} + a{0})/2"], ids=["chain", "diamond"])
def test_answers_that_build_on_each_other_are_each_evaluated_a_few_times(monkeypatch, text):
    count = 100
    answers = {f"a{n}": text.format(n - 2, n - 1) for n in range(2, count)} | {"top": {"peak": f"a{count - 1}"}}
    evaluations = calls_of(monkeypatch, expression, "evaluate")
    keys = {"stations": {"a0": {"x": 1}, "a1": {"x": 1}}, "answers": answers, "errors": False}
    [case] = validate(study(**keys, **IN_TIME)).study.cases
    assert float(heatsweep.solve(case).answer_value.sel(answer="top")[-1]) == pytest.approx(1)
    assert len(evaluations) < 30 * count


def test_progress_rises_to_one():
    shares = []
    validate(study(parameters={"a": 1}, sweep={"a": [1, 2, 3]}, source="a"), progress=shares.append)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1) and len(set(shares)) > 6


def test_a_dataset_s_key_and_warning_do_not_depend_on_whether_its_case_was_tried(monkeypatch):
    content = swept([1, 2], source="a*where(T < 5, x, 0)")
    tried = validate(content).study.cases[1]
    monkeypatch.setattr(like_cases, "_BUDGET_SECONDS", 0)
    deferred = validate(content).study.cases[1]
    assert deferred.has_deferred_checks and not tried.has_deferred_checks
    assert case_key(tried) == case_key(deferred)
    assert heatsweep.solve(tried).warning == heatsweep.solve(deferred).warning


def test_a_case_that_only_its_solve_can_skip_fails_no_run(all_large, tmp_path):
    content = study(method=["explicit", "implicit"], resolution=16, initial=0, time={"end": 1, "step": 0.1})
    assert "1 solved, 0 reused, 1 skipped, 0 failed" in run_here(write(tmp_path / "s.yaml", content), cwd=tmp_path)
