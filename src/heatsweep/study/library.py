"""Built-in materials, at room temperature."""

from typing import NamedTuple


class Entry(NamedTuple):
    """A material's properties, and where they come from."""

    conductivity: float  # W/(m·K)
    density: float  # kg/m³
    specific_heat: float  # J/(kg·K)
    source: str


_ELEMENTS = "the mendeleev package 1.3.0"
_EN_12524 = "EN 12524, as the ht package lists it"
_ASHRAE = "ASHRAE 2013, as the ht package lists it"

LIBRARY = {
    "aluminium": Entry(237, 2700, 897, _ELEMENTS),
    "copper": Entry(401, 8960, 385, _ELEMENTS),
    "silver": Entry(429, 10500, 235, _ELEMENTS),
    "gold": Entry(318, 19300, 129, _ELEMENTS),
    "iron": Entry(80.4, 7870, 449, _ELEMENTS),
    "nickel": Entry(90.9, 8900, 444, _ELEMENTS),
    "titanium": Entry(21.9, 4506, 523, _ELEMENTS),
    "tin": Entry(66.8, 7287, 227, _ELEMENTS),
    "lead": Entry(35.3, 11300, 130, _ELEMENTS),
    "silicon": Entry(149, 2330, 712, _ELEMENTS),
    "zinc": Entry(116, 7134, 388, _ELEMENTS),
    "tungsten": Entry(173, 19300, 132, _ELEMENTS),
    "steel": Entry(50, 7800, 450, _EN_12524),
    "stainless-steel": Entry(17, 7900, 460, _EN_12524),
    "brass": Entry(120, 8400, 380, _EN_12524),
    "glass": Entry(1.0, 2500, 750, _EN_12524),
    "concrete": Entry(1.65, 2200, 1000, _EN_12524),
    "timber": Entry(0.13, 500, 1600, _EN_12524),
    "plasterboard": Entry(0.25, 900, 1000, _EN_12524),
    "water": Entry(0.60, 1000, 4190, _EN_12524),
    "ice": Entry(2.3, 920, 2000, _EN_12524),
    "brick": Entry(0.895, 1920, 800, _ASHRAE),
    "mineral-wool": Entry(0.040, 32, 840, _ASHRAE),
    "oak": Entry(0.17, 705, 1630, _ASHRAE),
}
