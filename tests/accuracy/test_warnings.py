"""Each kind of warning is said once for a study, and only if the user can act on it."""

import re
from dataclasses import replace

import pytest
from support import EXAMPLES, ROOT, findings, load, solve, study

from heatsweep.accuracy.estimates.estimator import UNBOUNDED
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.warnings import planning_warnings, study_warnings
from heatsweep.repeats import once_each
from heatsweep.report.common.text import by_reason

RINGING = {"method": "crank-nicolson", "initial": 0, "time": {"end": 0.1, "step": 0.05}, "errors": False}


def said_of(found):
    return study_warnings(found, [])


def test_a_warning_of_every_resolution_is_said_once_with_the_numbers_of_the_worst():
    [line] = planning_warnings(load(study(resolution=[10, 40, 20], **RINGING)))
    assert line.startswith("m_crank-nicolson_40 (and 2 more): the step (Fourier number 80) is stable")


def test_a_skip_of_every_resolution_is_said_once():
    cases = load(study(resolution=[2, 10, 20], **RINGING | {"method": "explicit"})).cases
    [line] = by_reason({case.name: case.skip for case in cases if case.skip})
    assert line.startswith("m_explicit_20 (and 1 more): unstable: the step 0.05 s has Fourier number 20,")


def test_warnings_that_share_a_case_are_counted_apart():
    found = findings(study(resolution=[2, 4, 8]))
    hot = "'{}' reaches {} degC, but the library's values hold only to 500"
    warnings = [hot.format("tin", 900), f"{hot.format('tin', 1e3)}; a load jumps at T = 3", hot.format("lead", 600)]
    for outcome, warning in zip(found.outcomes, warnings, strict=True):
        outcome.warning = warning
    assert said_of(found) == [
        f"m_auto_4 (and 1 more): {hot.format('tin', 1e3)}",
        "m_auto_4: a load jumps at T = 3",
        f"m_auto_8: {hot.format('lead', 600)}",
    ]


def test_a_warning_of_every_sample_is_said_once_but_each_place_has_its_own():
    samples = {"samples": 8, "parameters": {"a": {"uniform": [0.7, 0.9]}}}
    keys = {"domain": {"x": [0, 10]}, "parameters": {"a": 0.8}, "uncertain": samples, "errors": False}
    [line] = planning_warnings(load(study(material={"diffusivity": "a"}, **keys)))
    assert "no real material" in line
    places = ["s.yaml:3: regions[1].power: is 5", "s.yaml:3: regions[2].power: is 5"]
    assert once_each(places) == places


def test_a_sliver_is_one_warning():
    cut = {"name": "air", "x": [0.2, 0.8], "surface": "insulated"}
    parts = [{"material": "m", "x": span} for span in ([0.2, 0.4], [0.4001, 0.6], [0.6001, 0.8])]
    plate = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"others": {"temperature": 0}}, "errors": False}
    [line] = planning_warnings(load(study(regions=[cut, *parts], **plate)))
    assert "a sliver" in line and line.endswith("a cut-out of its own")


def test_a_flow_without_a_limit_is_noted_only_with_its_case():
    sides = {"left": {"temperature": 1}, "others": {"temperature": 0}}
    found = findings(study(domain={"x": [0, 1], "y": [0, 1]}, boundaries=sides, resolution=[8, 16, 32], errors=False))
    assert all(UNBOUNDED in outcome.warnings for outcome in found.solved)
    assert not said_of(found)


def test_a_lost_reference_is_said_once():
    found = findings(study(resolution=[2, 4, 8]))
    lost = [Outcome(case, "failed", f"no convergence in {case.resolution} steps") for case in found.study.cases]
    found.study = replace(found.study, reference_series=tuple((case.name,) for case in found.study.cases))
    [line] = study_warnings(found, lost)
    assert line == "m_auto_8 (and 2 more): this reference solve failed: no convergence in 8 steps"


@pytest.mark.parametrize(("method", "step"), [("explicit", 0.0045), ("crank-nicolson", 0.02)])
def test_an_oscillation_is_warned_of_unless_it_is_over_before_any_result(method, step):
    def keys(first, **more):
        return {"method": method, "initial": 0, "time": {"end": 40 * step, "step": step, "save": [first]}, **more}

    def warns(**given):
        return any("oscillate" in line for line in planning_warnings(load(study(errors=False, **given))))

    assert warns(**keys(4 * step))
    assert warns(**keys(40 * step, answers={"most": {"peak": "p1"}}))
    assert warns(**keys(40 * step, boundaries={"others": {"temperature": "t > 0.1"}}))
    assert not warns(**keys(40 * step))
    u = solve(**keys(40 * step)).u.values[-1]
    assert (u[2:] - 2 * u[1:-1] + u[:-2]).min() > -1e-4  # a rod that is warming has no wiggle: it is convex


LISTED = re.findall(r"studies/(\S+)\.yaml", (ROOT / "config" / "config.yaml").read_text())


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[] if "rod" in name else [pytest.mark.slow, pytest.mark.sampled]) for name in LISTED],
)
def test_the_listed_examples_warn_only_of_what_they_are_meant_to_show(name):
    lines = said_of(findings(EXAMPLES / f"{name}.yaml"))
    assert ["oscillate" in line for line in lines] == ([True, True] if name == "warming-plate" else [])
