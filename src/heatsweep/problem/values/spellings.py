"""The reviewed list of single units, as people spell them.

Pint knows hundreds more, and reads `gr` as a grain and `mil` as an angle. So this list decides what a word means. It
gives each unit pint's name, under which `unit_sizes.py` holds its size.
"""

# In any letter case.
_PLAIN = {
    "K": "k kelvin kelvins degk degkelvin",
    "degC": "c degc celsius degcelsius centigrade degcentigrade delta_degc",
    "degF": "f degf fahrenheit degfahrenheit delta_degf",
    "degR": "r degr rankine degrankine",
    "W": "w watt watts",
    "kW": "kw",
    "J": "j joule joules",
    "kJ": "kj",
    "Btu": "btu btus",
    "cal": "cal",
    "kcal": "kcal",
    "kg": "kg",
    "g": "g gr grs gm gms",
    "lb": "lb lbs lbm",
    "m": "m meter meters metre metres",
    "cm": "cm",
    "mm": "mm",
    "ft": "ft foot feet",
    "in": "in inch inches",
    "thou": "mil mils thou",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hs hour hours",
    "day": "day days",
}
ANY_CASE = {spelling: name for name, spellings in _PLAIN.items() for spelling in spellings.split()}

# In this letter case alone. Each unit's own name is a spelling too, with or without a plural s.
_RARER = {
    "micron": "",
    "angstrom": "Å",
    "yard": "yd yds",
    "mile": "mi",
    "day": "d",
    "week": "",
    "fortnight": "",
    "month": "",
    "year": "a yr yrs",
    "century": "centuries",
    "millennium": "millennia",
    "kiloyear": "ka kyr",
    "megayear": "Ma Myr",
    "gigayear": "Ga Gyr",
    "millisecond": "msec",
    "microsecond": "usec",
    "nanosecond": "nsec",
    "centimeter": "cms",
    "millimeter": "mms",
    "kilometer": "kms",
    "kilogram": "kgs",
    "pound": "",
    "ounce": "oz",
    "grain": "",
    "slug": "",
    "tonne": "t metric_ton",
    "short_ton": "",
    "long_ton": "",
    "cubic_centimeter": "cc",
    "liter": "L",
    "milliliter": "mL",
    "mile_per_hour": "mph",
    "kilometer_per_hour": "kph",
    "knot": "",
    "erg": "",
    "therm": "",
    "kiloBtu": "kBtu kBTU",
    "megaBtu": "MMBtu MMBTU",
    "Btu_it": "",
    "Btu_th": "",
    "cal_it": "",
    "cal_th": "",
    "horsepower": "hp",
    "langley": "",
    "newton": "N",
    "percent": "%",
}
# By symbol, each prefix's name and factor.
PREFIXES = {
    "f": ("femto", 1e-15),
    "p": ("pico", 1e-12),
    "n": ("nano", 1e-9),
    "u": ("micro", 1e-6),
    "m": ("milli", 1e-3),
    "c": ("centi", 1e-2),
    "d": ("deci", 1e-1),
    "k": ("kilo", 1e3),
    "M": ("mega", 1e6),
    "G": ("giga", 1e9),
    "T": ("tera", 1e12),
    "": ("", 1.0),
}
# Each unit's symbol, its names, and the prefixes that it takes.
_METRIC = (
    ("m", "meter metre", "pnumcdk"),
    ("s", "second", "fpnumkMG"),
    ("g", "gram gramme", "numkM"),
    ("l", "liter litre", "umcd"),
    ("W", "watt", "pnumkMGT"),
    ("J", "joule", "pnumkMGT"),
    ("Wh", "watthour watt_hour", "mkMG"),
    ("cal", "calorie", "umkMG"),
    ("K", "kelvin", "um"),
)


def _exact_case() -> dict[str, str]:
    """Maps every spelling of the metric and the rarer units to pint's name for the unit."""
    spellings: dict[str, str] = {}
    for symbol, names, prefixes in _METRIC:
        for prefix in ("", *prefixes):
            spelt = [PREFIXES[prefix][0] + name for name in names.split()]
            plurals = [f"{name}s" for name in spelt]
            spellings |= dict.fromkeys([prefix + symbol, *spelt, *plurals], spelt[0])
    for name, others in _RARER.items():
        spellings |= dict.fromkeys([name, f"{name}s", *others.split()], name)
    return spellings


EXACT_CASE = _exact_case()

_TONS = "a tonne of 1000 kg (t), a short ton of 907 kg (short_ton) or a long ton of 1016 kg (long_ton)"
# The readings of each word that has more than one.
AMBIGUOUS = {
    **dict.fromkeys(("ton", "tons", "Ton", "Tons", "TON", "tn"), _TONS),
    **dict.fromkeys(
        ("mBtu", "mBTU", "mbtu", "MBtu", "MBTU"), "a thousand Btu (kBtu), a million (MMBtu) or a thousandth"
    ),
    **dict.fromkeys(("mt", "mts", "MT"), "metres (m) or tonnes (t)"),
    **dict.fromkeys(("gal", "gallon", "gallons"), "a US gallon (3.785 L) or an imperial one (4.546 L)"),
    "Mm": "millimetres (mm) or megametres (1000 km)",
    "mw": "milliwatts (mW) or megawatts (MW)",
    "mj": "millijoules (mJ) or megajoules (MJ)",
}

# How datasets name the lengths and times that UDUNITS lacks or, as with its tropical year, defines otherwise.
UDUNITS = {
    "thou": "mil",
    "month": "30.4375 day",
    "year": "Julian_year",
    "century": "100 Julian_year",
    "millennium": "1000 Julian_year",
    "kiloyear": "1e3 Julian_year",
    "megayear": "1e6 Julian_year",
    "gigayear": "1e9 Julian_year",
}
