"""A beginner's slips. Each gets one short message, with its cause and its remedy."""

import pytest
from support import load

import heatsweep

ROD = {
    "domain": "{x: [0, 10]}",
    "materials": "{bar: {conductivity: 50, density: 7800, specific_heat: 450}}",
    "initial": "0",
    "boundaries": "{left: {temperature: 100}, right: insulated}",
    "time": "{end: 60}",
    "sweep": "{material: bar, resolution: 10}",
    "errors": "false",
}


def rod(**changes):
    return load("".join(f"{key}: {value}\n" for key, value in (ROD | changes).items()))


def only_fault(**changes):
    with pytest.raises(heatsweep.StudyError) as caught:
        rod(**changes)
    [fault] = caught.value.faults
    assert len(fault.message) < 200
    return fault


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("100sin(πx/10)", "100*sin(pi*x/10)"),
        ("100*sin(pi x/10)", "100*sin(pi*x/10)"),
        ("x(10 - x)", "x*(10 - x)"),
        ("4(x+1)(x+2)", "4*(x+1)*(x+2)"),
        ("1e2e^(-x)", "1e2*e^(-x)"),
        ("x² + 3ax", "x^2 + 3*a*x"),
        ("1.5x10^3", "1.5*10^3"),
    ],
)
def test_a_product_without_its_sign_is_written_out(typed, meant):
    assert only_fault(initial=typed, parameters="{a: 1}").message.endswith(f"a product needs its *. Write {meant}")
    assert rod(initial=meant, parameters="{a: 1}").cases


@pytest.mark.parametrize(
    ("changes", "line", "said"),
    [
        ({"initial": "sin x"}, 3, "as in sin(x)"),
        ({"initial": "sin(x"}, 3, "brackets do not pair up"),
        ({"initial": "sin(x/L)"}, 3, "under `parameters`"),
        ({"initial": "5 min"}, 3, "not a unit of temperature"),
        ({"initial": "3 x 4"}, 3, "not a unit of temperature"),
        ({"source": "q*x"}, 8, "x, t, T"),
        ({"boundaries": "{others: {temperature:100}}"}, 4, "needs a space after it. Write temperature: 100"),
        ({"boundaries": "{others: {temperature = 100}}"}, 4, "not =. Write temperature: 100"),
        ({"boundaries": "{others: {temperature 100}}"}, 4, "Write temperature: 100"),
        ({"boundaries": "{left: insulated, right:insulated}"}, 4, "Write right: insulated"),
        ({"domain": "{x:[0, 10]}"}, 1, "Write domain: {x: [0, 10]}"),
        ({"time": "\n  end:60\n  step: 1"}, 6, "Write end: 60"),
        ({"time": "\n  end: 60\n  step:1"}, 7, "Write step: 1"),
        ({"time": "\n  end:60\n  step:1"}, 5, "Write end: 60"),
        ({"time": "{end: 60 step: 1}"}, 5, "comma between two keys"),
        ({"time": "{end: 60"}, 5, "still open on line 6"),
        ({"title": "Rod, L=10: hot"}, 8, "quotes round text"),
        ({"regions": "\n  -material: steel\n   x: [0, 1]"}, 9, "Write - material: steel"),
        ({"time": "{{end: 60}}"}, 5, "a key must be a plain name"),
        ({"time": "\n\tend: 60"}, 6, "a tab"),
        ({"time": "\n  end: 60\n   step: 1"}, 7, "indentation"),
        ({"time": "\n   end: 60\n  step: 1"}, 7, "indentation"),
        ({"time": "\nend: 60\nstep: 1"}, 5, "Indent `end`, `step` to"),
        ({"boundaries": "\nleft: insulated\nright: insulated"}, 4, "Indent `left`, `right` to"),
        ({"boundaries": "\n  left:\n  temperature: 1\n  right: insulated"}, 5, "Indent `temperature` to"),
        ({"materials": "\nbar: {diffusivity: 1e-5}"}, 2, "Indent `bar` to"),
        ({"boundaries": "{temperature: 1}"}, 4, "goes under its side"),
        ({"alpha": "1"}, 8, "materials: {NAME: {diffusivity: "),
        ({"diffusivity": "1"}, 8, "does not belong here"),
        ({"dt": "1"}, 8, "time: {end: 60, step: "),
        ({"T0": "1"}, 8, "Did you mean 'initial'"),
        ({"domain": "{x: [0, 10], t: [0, 60]}"}, 1, "time: {end: "),
        ({"time": "{end: 60, steps: 10}"}, 5, "for 100 steps"),
        ({"time": "60"}, 5, "time: {end: 60}"),
        ({"materials": "{bar: {k: 50, diffusivity: 1e-5}}"}, 2, "Did you mean 'conductivity'"),
        ({"sweep": "{material: bar, dx: 1}"}, 6, "{spacing: "),
        ({"sweep": "{material: bar, resolution: 0.5}"}, 6, "{spacing: 0.5}"),
        ({"sweep": "{material: bar, resolution: 2 cm}"}, 6, "{spacing: 2 cm}"),
        ({"sweep": "{material: bar, resolution: -2}"}, 6, "must be positive"),
        ({"sweep": "{material: bar, method: liebmann}"}, 6, "'liebmann' is for steady"),
        ({"sweep": "{material: bar, method: liebman}"}, 6, "Did you mean 'liebmann'"),
        ({"sweep": "{material: stainless}"}, 6, "Did you mean 'stainless-steel'"),
        ({"sweep": "{material: wood}"}, 6, "Did you mean 'timber'"),
    ],
)
def test_a_slip_is_named_on_its_line(changes, line, said):
    fault = only_fault(**changes)
    assert said in fault.message
    assert fault.line == line


@pytest.mark.parametrize(
    "changes",
    [
        *({"sweep": f"{{material: {name}}}"} for name in ("fog", "soil", "cobre", "glass wool")),
        {"materials": "{bar: {diffusivity: 1e-5, emissivity: 1}}"},
        {"colour": "red"},
    ],
)
def test_there_is_no_far_fetched_hint_and_no_long_list(changes):
    message = only_fault(**changes).message
    assert "Did you mean" not in message
    assert "Expected one of" not in message


def test_a_key_that_may_be_empty_takes_nothing_from_the_keys_below_it():
    plain = "domain: {x: [0, 1]}\nsweep: {material: tin}\nboundaries: {others: {temperature: 1}}\n"
    assert load(f"parameters:\nsource: 5\nmaterials:\n{plain}").cases[0].problem.source == 5


def of_material(properties, length=10):
    return rod(materials=f"{{bar: {{{properties}}}}}", domain=f"{{x: [0, {length}]}}").warnings


@pytest.mark.parametrize("length", [1, 10])
@pytest.mark.parametrize(
    ("properties", "said"),
    [
        ("diffusivity: 0.835", "bar.diffusivity: no real material has a diffusivity of 0.835 m2/s"),
        ("diffusivity: 0.25 m2/s", "bar.diffusivity: "),
        ("conductivity: 237, density: 2700, specific_heat: 0.9", "bar.specific_heat: "),
        ("conductivity: 1.4, density: 2300, specific_heat: 1", "bar.specific_heat: "),
        ("conductivity: 237, density: 2700 g/cm3, specific_heat: 900", "bar.density: "),
        ("conductivity: 237 W/cmK, density: 2700, specific_heat: 900", "bar.conductivity: "),
        ("conductivity: 237, density: 2.7, specific_heat: 900", "bar: no real material has a diffusivity"),
    ],
)
def test_a_property_that_no_material_has_is_warned_of(properties, said, length):
    [warning] = of_material(properties, length)
    assert said in warning


@pytest.mark.parametrize(
    ("properties", "length"),
    [
        ("diffusivity: 0.25", 1),
        ("diffusivity: 1/pi^2", 1),
        ("conductivity: 6, density: 2, specific_heat: 12", "pi"),
        ("diffusivity: 1", 40),
        ("conductivity: 2.37, density: 1, specific_heat: 1", 10),
        ("conductivity: 0.026, density: 1.2, specific_heat: 1005", 10),
        ("conductivity: 5e4, density: 2700, specific_heat: 900", 10),
        ("conductivity: 100, density: 1.2, specific_heat: 1005", 10),
        ("conductivity: 0.04, density: 1e-6, specific_heat: 840", 10),
        ("conductivity: 50, density: 1, specific_heat: 3.5e6", 10),
        ("conductivity: 50, density: 3.5e6, specific_heat: 1", 10),
    ],
)
def test_scaled_equations_gases_and_modelling_devices_pass(properties, length):
    assert not of_material(properties, length)
