import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatsweep.study.errors import Refusal
from heatsweep.study.values import units
from heatsweep.study.values.units import Units, si_size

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
    units.FILM: {1: "W/m2K|W/m²K|W/(m²·K)|W/m^2/K|W/m**2 K|W/m2°C|W/(m^2 deg C)", 1e4: "W/cm2K"},
    units.SPECIFIC_HEAT: {1: "J/kgK|J/kg/K|J/(kg·°C)|J/KgC", 1e3: "kJ/kg.K|J/gK", 4184: "cal/(g*degC)"},
    units.DIFFUSIVITY: {1e-4: "cm2/s|cm²/s|cm^2/sec", 1e-6: "mm2/s", 1 / 3600: "m2/h"},
    units.LENGTH: {1e-6: "µm|μm|um|micron", 0.0254: "in|inches", 1e-3: "mm|millimeter"},
    units.TIME: {1e-3: "ms", 60: "min", 3600: "h|hours", 86400: "d|day"},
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
        ("m", units.TIME),
        ("C", units.LENGTH),
        ("nan", units.LENGTH),
    ],
)
def test_refusals(spelling, quantity):
    with pytest.raises(Refusal):
        si_size(spelling, quantity)


@pytest.mark.parametrize(
    ("number", "unit"), [(100, "C"), (100, "°C"), (100, "℃"), (212, "F"), (212, "º F"), (373.15, "K"), (671.67, "degR")]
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
    assert si_size(spelling, units.FILM) == pytest.approx(power[1] / length[1] ** 2 / degree[1])


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(st.text("WmKkgsCF°/*()^-12 .µ", max_size=10))
def test_any_text_is_a_size_or_a_refusal(text):
    try:
        assert 0 < si_size(text, units.CONDUCTIVITY) < 1e100
    except Refusal as refusal:
        assert str(refusal)
