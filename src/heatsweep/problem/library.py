"""Built-in materials. Most have their values at room temperature."""

from typing import NamedTuple


class Entry(NamedTuple):
    """A material's properties, and where they come from. A formula is of T in °C, and is constant beyond `holds_for`.

    For values at room temperature, `holds_for` is a rough guide: beyond it they are likely to be a quarter out, or the
    material dries, chars or melts.
    """

    conductivity: float | str  # W/(m·K)
    density: float | str  # kg/m³
    specific_heat: float | str  # J/(kg·K)
    source: str
    holds_for: tuple[float, float]  # °C
    remark: str = ""


_ELEMENTS = "the mendeleev package 1.3.0"
_EN_12524 = "EN 12524, as the ht package lists it"
_ASHRAE = "ASHRAE 2013, as the ht package lists it"

_IN_FIRE = (20, 1200)
_STEEL_HEAT = (
    "where(T < 600, 425 + 0.773*T - 1.69e-3*T^2 + 2.22e-6*T^3, "
    "where(T < 735, 666 + 13002/(738 - min(T, 735)), where(T < 900, 545 + 17820/(max(T, 735) - 731), 650)))"
)
# The two limits of concrete's conductivity.
_LOWER_LIMIT = "1.36 - 0.136*T/100 + 0.0057*(T/100)^2"
_UPPER_LIMIT = "2 - 0.2451*T/100 + 0.0107*(T/100)^2"
_CONCRETE_DENSITY = (
    "2300*where(T < 115, 1, where(T < 200, 1 - 0.02*(T - 115)/85, "
    "where(T < 400, 0.98 - 0.03*(T - 200)/200, 0.95 - 0.07*(T - 400)/800)))"
)


def _concrete(conductivity: str, peak: float | None, remark: str) -> Entry:
    """Describes concrete of normal weight, whose moisture boils off as a `peak` of specific heat at 100 to 115 °C."""
    drying = f"where(T < 115, {peak}, {peak} - ({peak} - 1000)*(T - 115)/85)" if peak else "800 + T"
    heat = f"where(T < 100, 900, where(T < 200, {drying}, where(T < 400, 900 + T/2, 1100)))"
    return Entry(conductivity, _CONCRETE_DENSITY, heat, "EN 1992-1-2:2004", _IN_FIRE, f"2300 kg/m³, {remark}")


LIBRARY = {
    "aluminium": Entry(237, 2700, 897, _ELEMENTS, (-120, 500)),
    "copper": Entry(401, 8960, 385, _ELEMENTS, (-130, 800)),
    "silver": Entry(429, 10500, 235, _ELEMENTS, (-150, 800)),
    "gold": Entry(318, 19300, 129, _ELEMENTS, (-150, 700)),
    "iron": Entry(80.4, 7870, 449, _ELEMENTS, (-70, 300)),
    "nickel": Entry(90.9, 8900, 444, _ELEMENTS, (-80, 250)),
    "titanium": Entry(21.9, 4506, 523, _ELEMENTS, (-100, 500)),
    "tin": Entry(66.8, 7287, 227, _ELEMENTS, (-120, 220)),
    "lead": Entry(35.3, 11300, 130, _ELEMENTS, (-170, 310)),
    "silicon": Entry(149, 2330, 712, _ELEMENTS, (-20, 130)),
    "zinc": Entry(116, 7134, 388, _ELEMENTS, (-130, 400)),
    "tungsten": Entry(173, 19300, 132, _ELEMENTS, (-120, 400)),
    "steel": Entry(50, 7800, 450, _EN_12524, (-70, 350)),
    "stainless-steel": Entry(17, 7900, 460, _EN_12524, (-100, 350)),
    "brass": Entry(120, 8400, 380, _EN_12524, (-70, 300)),
    "glass": Entry(1.0, 2500, 750, _EN_12524, (-50, 250)),
    "concrete": Entry(1.65, 2200, 1000, _EN_12524, (-50, 200)),
    "timber": Entry(0.13, 500, 1600, _EN_12524, (-40, 100)),
    "plasterboard": Entry(0.25, 900, 1000, _EN_12524, (-40, 80)),
    "water": Entry(0.60, 1000, 4190, _EN_12524, (0, 100)),
    "ice": Entry(2.3, 920, 2000, _EN_12524, (-60, 0)),
    "softwood": Entry(0.13, 500, 1600, _EN_12524, (-40, 100)),
    "reinforced-concrete": Entry(2.3, 2300, 1000, _EN_12524, (-50, 200), "with 1% of steel"),
    "aluminium-alloy": Entry(160, 2800, 880, _EN_12524, (-70, 300)),
    "pvc": Entry(0.17, 1390, 900, _EN_12524, (-40, 70), "rigid"),
    "epdm": Entry(0.25, 1150, 1000, _EN_12524, (-40, 120)),
    "polyamide": Entry(0.25, 1150, 1600, _EN_12524, (-40, 120), "without glass fibre"),
    "still-air": Entry(0.025, 1.23, 1008, _EN_12524, (-40, 70)),
    "eps": Entry(0.0355, 20, 1470, _ASHRAE, (-40, 80)),
    "xps": Entry(0.026, 32.5, 1470, _ASHRAE, (-40, 75)),
    "pir": Entry(0.0235, 30, 1470, _ASHRAE, (-40, 100), "aged and unfaced, with the specific heat of faced board"),
    "mortar": Entry(0.97, 1600, 1000, f"{_ASHRAE}, with concrete's specific heat", (-50, 200)),
    "brick": Entry(0.895, 1920, 800, _ASHRAE, (-50, 300)),
    "mineral-wool": Entry(0.040, 32, 840, _ASHRAE, (-50, 200)),
    "oak": Entry(0.17, 705, 1630, _ASHRAE, (-40, 100)),
    "en1993-steel": Entry("where(T < 800, 54 - 0.0333*T, 27.3)", 7850, _STEEL_HEAT, "EN 1993-1-2:2005", _IN_FIRE),
    "en1992-concrete": _concrete(_LOWER_LIMIT, 1470, "1.5% moisture, and the lower limit of conductivity"),
    "en1992-concrete-dry": _concrete(_LOWER_LIMIT, None, "no moisture, and the lower limit"),
    "en1992-concrete-wet": _concrete(_LOWER_LIMIT, 2020, "3% moisture, and the lower limit"),
    "en1992-concrete-upper": _concrete(_UPPER_LIMIT, 1470, "1.5% moisture, and the upper limit"),
}
