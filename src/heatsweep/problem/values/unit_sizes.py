"""The size in SI, and the dimension, of every single unit that `spellings.py` names.

The names and definitions are pint's, and a test compares each with it. Pint itself takes half a second to load.
"""

from heatsweep.problem.values.spellings import PREFIXES

Dimension = tuple[int, int, int, int]  # powers of length, mass, time, temperature

_YEAR = 365.25 * 86400  # Julian
_POUND = 0.45359237
_POUND_FORCE = _POUND * 9.80665
_BTU = 1055.056  # of ISO 31-4

_SIZES: dict[Dimension, dict[str, float]] = {
    (0, 0, 0, 0): {"percent": 0.01},
    (1, 0, 0, 0): {
        "m": 1.0,
        "meter": 1.0,
        "cm": 0.01,
        "mm": 0.001,
        "micron": 1e-6,
        "angstrom": 1e-10,
        "thou": 2.54e-5,
        "in": 0.0254,
        "ft": 0.3048,
        "yard": 0.9144,
        "mile": 1609.344,
    },
    (3, 0, 0, 0): {"liter": 1e-3, "cubic_centimeter": 1e-6},
    (0, 1, 0, 0): {
        "kg": 1.0,
        "g": 1e-3,
        "gram": 1e-3,
        "tonne": 1e3,
        "lb": _POUND,
        "pound": _POUND,
        "ounce": _POUND / 16,
        "grain": _POUND / 7000,
        "short_ton": 2000 * _POUND,
        "long_ton": 2240 * _POUND,
        "slug": _POUND_FORCE / 0.3048,
    },
    (0, 0, 1, 0): {
        "s": 1.0,
        "second": 1.0,
        "min": 60.0,
        "h": 3600.0,
        "day": 86400.0,
        "week": 7 * 86400.0,
        "fortnight": 14 * 86400.0,
        "month": _YEAR / 12,
        "year": _YEAR,
        "century": 100 * _YEAR,
        "millennium": 1000 * _YEAR,
    },
    (0, 0, 0, 1): {"K": 1.0, "kelvin": 1.0, "degC": 1.0, "degF": 5 / 9, "degR": 5 / 9},  # as differences
    (1, 0, -1, 0): {"kilometer_per_hour": 1000 / 3600, "mile_per_hour": 0.44704, "knot": 1852 / 3600},
    (1, 1, -2, 0): {"newton": 1.0},
    (2, 1, -2, 0): {
        "J": 1.0,
        "joule": 1.0,
        "kJ": 1e3,
        "erg": 1e-7,
        "watthour": 3600.0,
        "cal": 4.184,
        "calorie": 4.184,
        "kcal": 4184.0,
        "cal_th": 4.184,
        "cal_it": 4.1868,
        "Btu": _BTU,
        "Btu_th": 4184 * _POUND * 5 / 9,
        "Btu_it": 4186.8 * _POUND * 5 / 9,
        "therm": 1e5 * _BTU,
    },
    (2, 1, -3, 0): {"W": 1.0, "watt": 1.0, "kW": 1e3, "horsepower": 550 * 0.3048 * _POUND_FORCE},
    (0, 1, -2, 0): {"langley": 41840.0},
}

# By name, with any prefix. Which of these a study may use is for `spellings.py` to say.
SINGLE_UNITS: dict[str, tuple[float, Dimension]] = {
    prefix + name: (factor * size, dimension)
    for dimension, sizes in _SIZES.items()
    for name, size in sizes.items()
    for prefix, factor in PREFIXES.values()
}
