"""Each check passes on a plain plate, and fails once the results are spoilt."""

from dataclasses import replace

import pytest

import heatsweep
from crossed.checks import CHECKS, sameness
from crossed.description import Body, Condition, Material, Patch, Region
from crossed.generator import Dice
from crossed.refusals import cause_of
from crossed.solving import Failure, Refusal

PLATE = Body(
    "cartesian",
    domain=((0, 1), (0, 1)),
    materials={"base": Material((1, 1), 1000), "second": Material((3, 3), 1000)},
    regions=(Region("core", {0: (0.2, 0.5)}, material="second", source=40),),
    patches=(
        Patch(0, 0, Condition(temperature=20), name="water"),
        Patch(0, 1, Condition(film=10, ambient=60), name="air"),
    ),
    periodic=(1,),
    stations=((0.71, 0.32),),
)


def spoil(monkeypatch):
    """Each solve is further off than the one before, so that no two agree."""
    true_solve, true_estimate, factors = heatsweep.solve, sameness.estimate, iter(range(2, 99))

    def solve(case, threads):
        dataset, factor = true_solve(case, threads=threads), next(factors)
        spoilt = dataset.keys() & {"heat_flow", "temperature", "answer_value"}
        return dataset.assign({name: factor * dataset[name] for name in spoilt})

    def estimate(body, study):
        factor = next(factors)
        return {name: (factor * value, error) for name, (value, error) in true_estimate(body, study).items()}

    monkeypatch.setattr(heatsweep, "solve", solve)
    monkeypatch.setattr(sameness, "estimate", estimate)


@pytest.mark.parametrize("name", CHECKS)
@pytest.mark.sampled
def test_spoilt_results_fail(name, monkeypatch):
    check, _ = CHECKS[name]
    assert check(PLATE, Dice(1)) is not False
    spoil(monkeypatch)
    with pytest.raises(Failure):
        check(PLATE, Dice(1))


def test_a_refusal_needs_a_cause_in_the_body():
    words = "nothing fixes the body's temperature"
    insulated = replace(PLATE, patches=(Patch(0, 0, Condition()), Patch(0, 1, Condition())))
    assert cause_of(Refusal(words, insulated, study={})) == words
    assert cause_of(Refusal(words, PLATE, study={})) is None
