"""The headline, the digits and the words with which a report leads."""

import re

import pytest
from in_process import run_here
from support import EXAMPLES, findings, load, rows, study, write

from heatsweep.report.common.choice import Featured
from heatsweep.report.common.naming import shortened
from heatsweep.report.page.headline import headline
from heatsweep.report.page.sketch import sketches
from heatsweep.report.page.statement import statement
from heatsweep.report.page.summary import PageSummary

PLATE = {"x": [0, 1], "y": [0, 1]}
SIDES = {
    "left": {"temperature": 100},
    "right": {"convection": {"resistance": 0.13, "ambient": 0}},
    "others": "insulated",
}


def cells(table):
    return [row for _, row in table.rows]


def test_the_headline_quotes_what_the_other_answers_lead_to_and_names_its_case():
    questions = {"loss": {"heat_flow": "left"}, "cold": {"min": "right"}, "mean": {"mean": "body"}}
    questions |= {"U": "loss/100", "f": "cold/100"}
    said = headline(Featured(findings(study(domain=PLATE, boundaries=SIDES, answers=questions, resolution=[4, 8, 16]))))
    assert re.findall(r"(\w+) = ", said) == ["U", "f", "mean"]
    assert f"U = {1 / 1.13:.5f} ±" in said and said.endswith("(best estimate for m, auto, resolution 16).")


def test_a_value_that_settles_is_quoted_at_the_end_and_cases_are_not_compared_at_the_start():
    keys = {"parameters": {"start": 0}, "initial": "start", "sweep": {"material": "m", "start": [0, 50]}}
    choice = Featured(
        findings(study(**keys, time={"end": 10}, answers={"usual": {"mean": "body"}}, resolution=[4, 8, 16]))
    )
    assert "at t = 10 s" in headline(choice)
    assert "at t = 0.5 s" in PageSummary(choice).comparisons()[0].title


def test_tables_have_five_digits_and_neither_insulated_sides_nor_invented_stations():
    sides = SIDES | {"left": {"temperature": 246543.21}}
    content = study(domain=PLATE, boundaries=sides, answers={"cold": {"min": "right"}}, resolution=[4, 8, 16])
    content.pop("stations", None)
    answers, flows = PageSummary(Featured(findings(content))).first()
    assert flows.heads[1:] == ["left", "right"] and cells(flows)[0][1:] == ["218180 ± 1", "-218180 ± 1"]
    assert "cold is at x = 1" in answers.note


def test_no_one_sample_stands_for_an_uncertain_study():
    asked = {"samples": 32, "parameters": {"a": {"uniform": [10, 20]}}}
    sides = {"left": {"temperature": "a"}, "right": "insulated"}
    keys = {"parameters": {"a": 0}, "boundaries": sides, "initial": 0, "time": {"end": 1}, "uncertain": asked}
    choice = Featured(findings(study(**keys, errors=False)))
    page = PageSummary(choice)
    assert [table.title for table in page.first()] == ["Spread over the samples"]
    assert page.histories() == page.comparisons() == []
    assert choice.featured.case.parameters["a"] == pytest.approx(15, abs=0.4) and "32 samples of" in headline(choice)


def test_the_statement_echoes_what_was_typed_and_names_the_sides_one_way():
    material = {"conductivity": "0.5 W/(cm K)", "density": 7800, "specific_heat": 450}
    sides = SIDES | {"left": {"convection": {"h": "1/0.04", "ambient": "212 degF"}}}
    loaded = load(study(domain=PLATE, boundaries=sides, material=material, initial=0, time={"end": 1}))
    said = dict(statement(loaded, loaded.cases[0]))
    assert [label for label in said if label.startswith("Side")] == [
        f"Side {side}" for side in ("left", "right", "bottom", "top")
    ]
    assert said["Side right"] == "convection, resistance = 0.13 m²·K/W, to 0 °C"
    assert said["Side left"] == "convection, h = 1/0.04 W/(m²·K) (25 W/(m²·K)), to 212 °F (100 °C)"
    assert said["Material m"] == "k = 0.5 W/(cm K) (50 W/(m·K)), ρ = 7800 kg/m³, c = 450 J/(kg·K)"


def test_one_key_s_words_are_not_put_in_the_mouth_of_another():
    sides = {"left": {"convection": {"resistance": 0.04, "ambient": "32 degF"}}}
    sides["right"] = {"convection": {"h": 25, "ambient": 0}}
    questions = {"late": "2*t", "last": {"peak": "late"}}
    loaded = load(study(boundaries=sides, initial=5, time={"end": 10, "save": [1]}, answers=questions))
    said = dict(statement(loaded, loaded.cases[0]))
    assert said["Side right"] == "convection, h = 25 W/(m²·K), to 0 °C"
    assert "of a run to 10 s" in said["Time"] and said["Answer late"] == "2 * t"


def test_the_headline_counts_the_samples_that_have_no_value():
    asked = {"samples": 16, "parameters": {"a": {"uniform": [10, 20]}}}
    keys = {"parameters": {"a": 0}, "initial": 0, "time": {"end": 9}, "uncertain": asked, "errors": False}
    keys |= {"boundaries": {"left": {"temperature": "a"}, "right": "insulated"}, "stations": {"far": {"x": 1}}}
    said = headline(Featured(findings(study(**keys, answers={"alarm": {"time_to": "far", "reaches": 17.5}}))))
    assert "only 4 of the 16 samples give it a value" in said


def test_a_thin_part_is_drawn_last_and_in_full_colour():
    loaded = load(EXAMPLES / "roof-bridge.yaml")
    [sketch] = sketches(loaded, loaded.cases[0])
    assert sketch.areas[-1][1:] == (sketch.materials["aluminium"], True) and not sketch.areas[0][2]


def test_long_names_stay_distinct():
    names = [f"thermocouple under the {which} bolt of the flange" for which in ("first", "second")]
    names += ["thermocouple under the first bolt of the flange, spare", "short"]
    short = shortened(names, 20)
    assert len(set(short.values())) == 4 and max(map(len, short.values())) <= 21


@pytest.mark.parametrize("domain", [{"x": [0, 1]}, PLATE])
@pytest.mark.parametrize("time", [{}, {"initial": 0, "time": {"end": 50, "save": [1, 50]}}])
def test_small_bodies_are_tabled_node_by_node(tmp_path, domain, time):
    sides = {"others": {"temperature": "8*x"}}
    write(tmp_path / "s.yaml", study(domain=domain, boundaries=sides, resolution=4, errors=False, **time))
    run_here("s.yaml", cwd=tmp_path)
    table = rows(tmp_path / "results" / "s" / "tables" / f"m_auto_4{'-nodes' if time else ''}.csv")
    last = list(table[-1].values())[1:] if time or "y" in domain else [row["temperature"] for row in table]
    assert list(map(float, last)) == pytest.approx([0, 2, 4, 6, 8], abs=1e-6)
