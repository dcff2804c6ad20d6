import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatsweep.problem.values import expression
from heatsweep.refusals import Refusal


def value(text, **parameters):
    return expression.resolve(text, parameters, ())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3^2*2", 20),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("3² − 2×2", 5),
        ("where(1 < 2 <= 2, 5, 6) + min(3, 1, 2) + max(0,5)", 11),
        ("1 > 0 & 3 < 2 | 1 == 1", 1),
        ("(2 > 1) + (3 > 1)", 2),
        ("erf(1) + erfc(1) + log10(1e3)", 4),
        ("lambda*2", 6),
    ],
)
def test_meanings(text, expected):
    assert value(text, **{"lambda": 3}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        *("__import__('os')", "().__class__", "pi.real", "[1][0]", "lambda: 1", "1 if 1 else 2", "sin(x=1)", "'a'"),
        *("True", "1j", "0x10", "sin", "sin(1, 2)", "2 pi", "1,5", "1/0", "9^9^9^9", "(-8)^0.5", "1e999", "sin(*1)"),
        *("1+" * 900 + "1", "(" * 900 + "1" + ")" * 900, "-" * 1500 + "1", "1" * 3000, ""),
    ],
)
def test_refusals(text):
    with pytest.raises(Refusal):
        value(text)


def test_a_negative_parameter_stays_whole_under_a_power():
    text = expression.resolve("a^2*x", {"a": -3}, ["x"])
    assert expression.evaluate(expression.parse(text), {"x": 1.0}) == 9


def test_spacing_and_the_form_of_numbers_leave_no_trace():
    assert expression.resolve("1*x+2", {}, ["x"]) == expression.resolve("1.0 * (x) + 2e0", {}, ["x"])


def combine(children):
    pairs = st.tuples(children, children)
    return st.one_of(
        pairs.map(lambda p: (f"({p[0][0]} + {p[1][0]})", p[0][1] + p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]})-({p[1][0]})", p[0][1] - p[1][1])),
        pairs.map(lambda p: (f"(({p[0][0]})*({p[1][0]}))", p[0][1] * p[1][1])),
        pairs.map(lambda p: (f"max({p[0][0]}, {p[1][0]})", max(p[0][1], p[1][1]))),
        children.map(lambda c: (f"tanh({c[0]})^2", math.tanh(c[1]) ** 2)),
    )


LEAVES = st.one_of(
    st.floats(-9, 9).map(lambda number: (repr(number), number)), st.just(("x", 0.7)), st.just(("a", -2.0))
)


@settings(derandomize=True, deadline=None, database=None)
@given(st.recursive(LEAVES, combine, max_leaves=10))
def test_the_canonical_form_evaluates_as_python_does(pair):
    text, expected = pair
    resolved = expression.resolve(text, {"a": -2.0}, ["x"])
    found = expression.evaluate(expression.parse(str(resolved)), {"x": np.array(0.7)})
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-9)


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(st.text("0123456789.e+-*/^()<>=, xtpisn²&!_", max_size=14))
def test_any_text_is_a_finite_number_or_a_refusal(text):
    try:
        assert math.isfinite(value(text))
    except Refusal as refusal:
        assert str(refusal)
