"""Formulas under `answers` whose names have units: converted, left as typed, or refused, but never wrong."""

import pytest
from support import load, study

import heatsweep

PARAMETERS = {"d": "160 mm", "w": "500 mm", "k": "0.04 W/mK", "h": "10 W/m2K", "P": "2 kW", "U": 0.25}
PARAMETERS |= {"many": 50, "A": "12 m2", "dT": "20 degC", "alpha": "1 mm2/s", "tau": "1 h"}
Q = 0.04 * 20 / 0.16 * 0.5  # W/m, through the wall below


def wall(answers, **keys):
    return study(
        material={"conductivity": "k"},
        resolution=2,
        units={"length": "mm"},
        parameters=PARAMETERS,
        domain={"x": [0, "d"], "y": [0, "w"]},
        boundaries={"left": {"temperature": 0}, "right": {"temperature": 20}, "others": "insulated"},
        stations={"middle": {"x": "d/2", "y": 0}},
        answers={"Q": {"heat_flow": "right"}, **answers},
        **keys,
    )


def answer(formula, unit=None, **earlier):
    asked = {"value": formula, "unit": unit} if unit else formula
    loaded = load(wall({**earlier, "asked": asked}))
    return float(heatsweep.solve(loaded.cases[0]).answer_value.sel(answer="asked")), loaded.warnings


@pytest.mark.parametrize(
    ("formula", "unit", "right"),
    [
        ("1/(0.17 + d/k)", "W/m2K", 1 / 4.17),
        ("1/(0.17 + d/k)", None, 1 / 4.17),
        ("1/(1/h + d/k)", "Btu/hr-ft2-F", 1 / 4.1 / 5.678263),
        ("(d/k)/(0.17 + d/k)", None, 4 / 4.17),
        ("2*d/k", "m2K/W", 8),
        ("(d + 40)/k", "m2K/W", 5),
        ("h*d/k", None, 40),
        ("Q/20/w", "W/m2K", Q / 10),
        ("Q/dT - k/d*w", "W/mK", 0),
        ("Q/20 - k/d*w", "W/mK", 0),
        ("Q/w", "kW/m2", Q / 500),
        ("d*w", "m2", 0.08),
        ("P*tau", "kWh", 2),
        ("erf(d/(2*sqrt(alpha*tau)))", None, 0.940654),
        ("sqrt(alpha*tau)", "mm", 60),
        ("max(Q/w - h*(middle - 9.9), 0)", "W/m2", 4),
        ("25 + k/h", "mm", 29),
        ("max(k/h, 3)", "mm", 4),
        ("2 + d^2/alpha", "h", (2 + 25_600) / 3600),
        ("Q/w*d/many", "W/m", 2 * Q * 0.16 / 50),
        ("where(d/k > 5, 1, 2)", None, 2),
    ],
)
def test_is_converted_where_the_dimensions_settle_it(formula, unit, right):
    assert answer(formula, unit) == (pytest.approx(right, rel=1e-6, abs=1e-9), ())


@pytest.mark.parametrize(
    ("formula", "unit", "right"),
    [
        ("1/(0.17 + d/1000/k)", "W/m2K", 1 / 4.17),
        ("1/(0.17 + 1e-3*d/k)", None, 1 / 4.17),
        ("(d/1000 + w/1000)/k", "m2K/W", 16.5),
        ("Q/dT/(w/1000)", "W/m2K", Q / 10),
        ("1000*Q/(20*w)", "W/m2K", Q / 10),
        ("Q/20 - U*w/1000", "W/mK", 0),
        ("(d/1000)^2", "m2", 0.0256),
        ("d*w", "mm2", 80_000),
        ("d*w", None, 80_000),
        ("d/2 + 5", "mm", 85),
        ("d/w", None, 0.32),
        ("100*d/w", "%", 32),
        ("10.8*(middle - dT)", "W/m2", -108),
        ("1.9*(middle - dT)", "Btu/hr-ft2", -19),
        ("P/1000", "kW", 2),
        ("pi*d^2/4e6", "m2", 0.0201062),
        ("d/2000/k", "m2K/W", 2),
        ("h*A*3000*24/1000", "kWh/year", 8640),
        ("Q/20/0.5", "W/m2K", Q / 10),
        ("1.8*middle + 32", "degF", 50),
    ],
)
def test_stands_as_typed_where_that_is_right(formula, unit, right):
    assert answer(formula, unit) == (pytest.approx(right, rel=1e-6, abs=1e-9), ())


def test_a_factor_that_has_units_of_its_own_is_left_as_typed():
    assert answer("0.012*A*middle", "mm2")[0] == pytest.approx(1.44)


@pytest.mark.parametrize(
    ("formula", "unit", "cause"),
    [
        ("Q/20 - U*w", "W/mK", "dimensions do not say"),
        ("1/(0.17 + d/0.04)", "W/m2K", "dimensions do not say"),
        ("1.42*(dT/w)^0.25", "W/m2K", "dimensions do not say"),
        ("50*Q/w", "W/m2K", "factor of 50"),
        ("d/1000/k + w/k", "m2K/W", "factor of 0.001"),
        ("1/(0.68 + d/k)", "Btu/hr-ft2-F", "bare number is added"),
        ("k/d", "W/sq m K", "no unit to convert to"),
        ("Q/w*d/k", "degF", "another scale"),
    ],
)
def test_is_refused_with_the_remedy_where_it_could_be_read_in_two_ways(formula, unit, cause):
    with pytest.raises(heatsweep.StudyError, match=rf"answers\.asked: .*{cause}.*convert by hand"):
        answer(formula, unit)


def test_units_pass_from_one_answer_to_the_next():
    assert answer("1/(0.17 + R)", "W/m2K", R="d/k")[0] == pytest.approx(1 / 4.17)
    assert answer("Q/half", "W/m2", half="w/2")[0] == pytest.approx(4 * Q)
    assert answer("Q/metres", "W/m2", metres="w/1000")[0] == pytest.approx(2 * Q)
    assert answer("big/w", "W/m2", big={"heat_flow": "right", "unit": "kW/m"})[0] == pytest.approx(2 * Q)
    depth = {"isotherm": 5, "from": {"x": 0, "y": 0}, "to": {"x": "d", "y": 0}}
    assert answer("k*5/depth", "W/m2", depth=depth)[0] == pytest.approx(2 * Q)
    with pytest.raises(heatsweep.StudyError, match="a second time"):
        answer("1000*flux", "W/m2", flux="Q/w")


@pytest.mark.parametrize(
    ("formula", "unit", "right"),
    [
        ("68 - q/h", "degF", 68 - 6.339966 / 1.46),
        ("(inside - outside)/imperial", None, 5.678263),
        ("(inside - outside)/imperial", "R-value", 5.678263),
        ("(inside - outside)/imperial - 0.85", "hr-ft2-F/Btu", 4.828263),
        ("imperial*w*w/144", None, 633.9966),
    ],
)
def test_a_study_in_us_units(formula, unit, right):
    content = study(
        material={"conductivity": "1 W/mK"},
        units={"length": "in", "time": "h", "temperature": "degF"},
        parameters={"inside": "68 degF", "outside": "32 degF", "w": "120 in", "h": "1.46 Btu/hr-ft2-F"},
        domain={"x": [0, "1 m"]},
        boundaries={"left": {"temperature": "inside"}, "right": {"temperature": "outside"}},
        answers={"q": {"heat_flow": "left"}, "imperial": {"heat_flow": "left", "unit": "Btu/hr-ft2"}},
    )
    content["answers"]["asked"] = {"value": formula, "unit": unit} if unit else formula
    assert heatsweep.solve(load(content).cases[0]).answer_value[-1] == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("formula", ["1/(0.17 + d/0.04)", "U/d", "25 + k/h"])
def test_bare_numbers_that_may_hide_a_mix_of_units_are_warned_of(formula):
    [warning] = answer(formula)[1]
    assert "Give it a `unit`" in warning


def test_plain_arithmetic_is_left_alone_but_a_wrong_label_is_warned_of():
    value, [warning] = answer("Q", "kW/m")
    assert value == pytest.approx(Q)
    assert "Did you mean Q * 0.001?" in warning


def test_a_swept_number_is_never_taken_for_a_conversion():
    content = wall({"all": {"value": "U*Q/w", "unit": "W/m2"}}, sweep={"U": [1, 1000]})
    values = [float(heatsweep.solve(case).answer_value.sel(answer="all")) for case in load(content).cases]
    assert values == pytest.approx([2 * Q, 2000 * Q])


@pytest.mark.parametrize("expected", ["k/d", "0.25", "0.025 mW/(cm2 K)"])
def test_a_value_that_is_set_beside_a_formula_is_in_its_unit(expected):
    content = wall({"u": {"value": "Q/20/w", "unit": "W/m2K"}}, expect=[{"within": 1e-6, "answers": {"u": expected}}])
    assert load(content).expectations[0].answers["u"] == pytest.approx((0.25,))


def test_a_bare_length_that_looks_like_millimetres_is_warned_of():
    _, [warning] = answer("Q/20 - 500*k/d", "W/(m K)")
    assert "the 500 of" in warning and "counts as metres" in warning
    assert answer("Q/20 - w*k/d", "W/(m K)") == (pytest.approx(0, abs=1e-12), ())
