import cf_units
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatsweep.problem.values import units
from heatsweep.problem.values.spellings import ANY_CASE, EXACT_CASE
from heatsweep.problem.values.unit_sizes import SINGLE_UNITS
from heatsweep.problem.values.units import Units, si_size
from heatsweep.refusals import Refusal
from heatsweep.results.datasets.layout import udunits

BTU_CONDUCTIVITY = 1055.056 / 3600 / 0.3048 * 1.8
SPELLINGS = {
    units.CONDUCTIVITY: {
        1: "W/mK|W/(m·K)|W/m/K|W/m.K|W/m K|W/m-K|W/m*K|w/mk|W/m°C|W/(m C)|W m^-1 K^-1|W·m⁻¹·K⁻¹|W m-1 K-1|W/mC|W/Km",
        100: "W/cmK|W/(cm*degC)",
        1e-3: "mW/mK",
        1e3: "kW/mK|W/mmK",
        BTU_CONDUCTIVITY: "BTU/hr-ft-F|Btu/(h ft °F)|Btu/h/ft/degF|BTU/hrftF",
        BTU_CONDUCTIVITY / 12: "Btu*in/(h*ft^2*F)",
        418.4: "cal/(s*cm*C)",
    },
    units.HEAT_TRANSFER: {1: "W/m2K|W/m²K|W/(m²·K)|W/m^2/K|W/m**2 K|W/m2°C|W/(m^2 deg C)", 1e4: "W/cm2K"},
    units.SPECIFIC_HEAT: {1: "J/kgK|J/kg/K|J/(kg·°C)|J/KgC", 1e3: "kJ/kg.K|J/gK", 4184: "cal/(g*degC)"},
    units.DIFFUSIVITY: {1e-4: "cm2/s|cm²/s|cm^2/sec", 1e-6: "mm2/s", 1 / 3600: "m2/h"},
    units.LENGTH: {
        1e-6: "µm|μm|um|micron",
        2.54e-5: "mil|mils|thou",
        1e-9: "nm|nanometres",
        0.0254: "in|inches",
        1e-3: "mm|millimeter",
    },
    units.TIME: {1e-3: "ms", 60: "min", 3600: "h|hours|hs", 86400: "d|day"},
    units.DENSITY: {1e3: "gr/cm3|g/cc|gm/cm³|t/m3|tonne/m3|kg/L|kg/dm3|Mg/m3|g/ml", 16.018463: "lb/ft3"},
    units.LATENT_HEAT: {3600: "Wh/kg", 1e6: "MJ/kg", 4184: "cal/gr"},
    units.SOURCE: {1e6: "MW/m3|W/cm³", 1e-3: "mW/m3"},
}


@pytest.mark.parametrize(
    ("quantity", "spelling", "size"),
    [(q, text, size) for q, sizes in SPELLINGS.items() for size, texts in sizes.items() for text in texts.split("|")],
)
def test_spellings(quantity, spelling, size):
    assert si_size(spelling, quantity) == pytest.approx(size, rel=1e-6)


@pytest.mark.parametrize(
    ("spelling", "quantity"),
    [
        *((text, units.CONDUCTIVITY) for text in ("W/m2K", "W/m", "W/(m*K", "furlongs of W", "2 W/mK", "W/m^99", "")),
        ("mw/m3", units.SOURCE),
        ("barn/m", units.LENGTH),
        ("pc", units.LENGTH),
        ("ct/cm3", units.DENSITY),
        ("m", units.TIME),
        ("C", units.LENGTH),
        ("nan", units.LENGTH),
    ],
)
def test_refusals(spelling, quantity):
    with pytest.raises(Refusal):
        si_size(spelling, quantity)


@pytest.mark.parametrize(
    ("number", "unit"),
    [
        (100, "C"),
        (100, "°C"),
        (100, "℃"),
        (212, "F"),
        (212, "º F"),
        (100, "Deg C"),
        (100, "oC"),
        (100, "deg. C"),
        (373.15, "K"),
        (671.67, "degR"),
    ],
)
def test_temperatures_are_on_their_scale(number, unit):
    scale, offset = Units().conversion(unit, units.TEMPERATURE)
    assert number * scale + offset == pytest.approx(100)


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([("W", 1), ("kW", 1e3), ("mW", 1e-3)]),
    st.sampled_from([("m", 1), ("cm", 0.01), ("mm", 1e-3), ("ft", 0.3048), ("in", 0.0254)]),
    st.sampled_from([("K", 1), ("°C", 1), ("C", 1), ("F", 5 / 9), ("degF", 5 / 9)]),
    st.sampled_from(["2", "^2", "²", "**2"]),
    st.sampled_from(["{}/{}{}{}", "{}/({}{}*{})", "{}/{}{}/{}", "{} / ({}{}·{})", "{}/{}{} {}"]),
)
def test_every_way_of_writing_a_film_coefficient(power, length, degree, squared, form):
    spelling = form.format(power[0], length[0], squared, degree[0])
    assert si_size(spelling, units.HEAT_TRANSFER) == pytest.approx(power[1] / length[1] ** 2 / degree[1])


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(st.text("WmKkgsCF°/*()^-12 .µ", max_size=10))
def test_any_text_is_a_size_or_a_refusal(text):
    try:
        assert 0 < si_size(text, units.CONDUCTIVITY) < 1e100
    except Refusal as refusal:
        assert str(refusal)


@pytest.mark.parametrize(
    ("spelling", "quantity", "readings"),
    [("ton/m3", units.DENSITY, "1000 kg.*907 kg.*1016 kg"), ("mBtu/h-ft-F", units.CONDUCTIVITY, "thousand.*million")],
)
def test_an_ambiguous_unit_is_refused_with_its_readings(spelling, quantity, readings):
    with pytest.raises(Refusal, match=f"ambiguous.*{readings}"):
        si_size(spelling, quantity)


@pytest.mark.parametrize("quantity", [units.LENGTH, units.TIME])
def test_udunits_knows_every_unit_that_a_dataset_can_have_and_agrees_on_its_size(quantity):
    words = [word for word in (*ANY_CASE, *EXACT_CASE) if units.measures(word, quantity)]
    assert len(words) > 50
    for word in words:
        name, size = units.base_unit(word, quantity)
        assert cf_units.Unit(udunits(name)).convert(1.0, quantity.si) == pytest.approx(size, rel=1e-9), word
        assert quantity == units.TIME or si_size(udunits(name), quantity) == pytest.approx(size)


def test_every_listed_unit_has_pint_s_size_and_dimension():
    registry = pint.UnitRegistry()
    for name in {*ANY_CASE.values(), *EXACT_CASE.values()}:
        difference = f"delta_{name}" if name in ("degC", "degF") else name
        base = registry.Quantity(1.0, registry.get_name(difference)).to_base_units()
        size, dimension = SINGLE_UNITS[name]
        assert size == pytest.approx(base.magnitude, rel=1e-15, abs=0), name
        assert dimension == tuple(base.dimensionality[f"[{of}]"] for of in ("length", "mass", "time", "temperature"))
