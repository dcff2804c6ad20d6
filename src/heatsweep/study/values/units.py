"""Units as people spell them.

`W/mK` could be watts per millikelvin, and `C` a coulomb. So every reading of a spelling is listed, and the one with the
dimension that the key needs is taken. Pint supplies each single unit's size and dimension.
"""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from heatsweep.study.errors import Refusal
from heatsweep.study.parsing.text import plain_maths

Dimension = tuple[int, int, int, int]  # powers of length, mass, time, temperature
Reading = list[tuple[str, int]]  # pint's names, with their powers


@dataclass(frozen=True)
class Quantity:
    name: str
    dimension: Dimension
    si: str


LENGTH = Quantity("length", (1, 0, 0, 0), "m")
TIME = Quantity("time", (0, 0, 1, 0), "s")
TEMPERATURE = Quantity("temperature", (0, 0, 0, 1), "degC")
DEGREES = Quantity("temperature difference", (0, 0, 0, 1), "K")
GRADIENT = Quantity("temperature gradient", (-1, 0, 0, 1), "K/m")
CONDUCTIVITY = Quantity("conductivity", (1, 1, -3, -1), "W/(m*K)")
DENSITY = Quantity("density", (-3, 1, 0, 0), "kg/m^3")
SPECIFIC_HEAT = Quantity("specific heat", (2, 0, -2, -1), "J/(kg*K)")
DIFFUSIVITY = Quantity("diffusivity", (2, 0, -1, 0), "m^2/s")
LATENT_HEAT = Quantity("latent heat", (2, 0, -2, 0), "J/kg")
FLUX = Quantity("heat flux", (0, 1, -3, 0), "W/m^2")
FILM = Quantity("heat transfer coefficient", (0, 1, -3, -1), "W/(m^2*K)")
SOURCE = Quantity("heat source", (-1, 1, -3, 0), "W/m^3")
PURE = Quantity("pure number", (0, 0, 0, 0), "1")
# By the number of axes that are not modelled.
HEAT_FLOWS = tuple(Quantity("heat flow", (2 - n, 1, -3, 0), si) for n, si in enumerate(("W", "W/m", "W/m^2")))

# Each scale's degree in kelvins, and its reading at absolute zero.
SCALES = {"K": (1.0, 0.0), "degC": (1.0, -273.15), "degF": (5 / 9, -459.67), "degR": (5 / 9, 0.0)}

_SPELLINGS = {
    "K": "k kelvin kelvins degk",
    "degC": "c degc celsius degcelsius centigrade delta_degc",
    "degF": "f degf fahrenheit degfahrenheit delta_degf",
    "degR": "r degr rankine",
    "W": "w watt watts",
    "kW": "kw",
    "J": "j joule joules",
    "kJ": "kj",
    "Btu": "btu btus",
    "cal": "cal",
    "kcal": "kcal",
    "kg": "kg",
    "g": "g",
    "lb": "lb lbs lbm",
    "m": "m meter meters metre metres",
    "cm": "cm",
    "mm": "mm",
    "ft": "ft foot feet",
    "in": "in inch inches",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "day": "day days",
}
_KNOWN = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Pint reads the first as megametres and the trade means a thousand by the second.
_AMBIGUOUS = {"Mm": "write mm or km", "MBtu": "write kBtu", "MBTU": "write kBtu", "mw": "write mW or MW"}
# What may be run together without a sign, as in kgK or m2K.
_GLUED = re.compile("kg|mm|cm|ft|lbm|lb|hr|in|deg[cfkr]|[mgshkcf]", re.IGNORECASE)
_TOKEN = re.compile(
    r"(?P<word>[^\W\d]+|%)|\^?(?P<power>[-+]?[0-9]+)|\^\((?P<held>[-+]?[0-9]+)\)|(?P<sign>[/()])|[-*. ]"
)


@dataclass(frozen=True)
class Units:
    """The units of a study's bare lengths, times and temperatures, and their sizes in SI."""

    length: str = "m"
    time: str = "s"
    temperature: str = "degC"
    metres: float = 1.0
    seconds: float = 1.0

    @property
    def kelvins(self) -> float:
        return SCALES[self.temperature][0]

    @property
    def absolute_zero(self) -> float:
        return SCALES[self.temperature][1]

    @property
    def is_si(self) -> bool:
        return (self.metres, self.seconds, self.kelvins) == (1, 1, 1)

    def size(self, quantity: Quantity) -> float | None:
        """The SI size of the study's own unit of `quantity`; None where the quantity is kept in SI."""
        sizes = {LENGTH: self.metres, TIME: self.seconds, GRADIENT: self.kelvins / self.metres, PURE: 1.0}
        return self.kelvins if quantity in (TEMPERATURE, DEGREES) else sizes.get(quantity)

    def conversion(self, unit: str, quantity: Quantity) -> tuple[float, float]:
        """The scale and offset that take a number in `unit` to the unit in which cases keep `quantity`."""
        if quantity != TEMPERATURE:
            return si_size(unit, quantity) / (self.size(quantity) or 1.0), 0.0
        degree, zero = SCALES[temperature_scale(unit)]
        scale = degree / self.kelvins
        return scale, round(self.absolute_zero - zero * scale, 12)


def temperature_scale(unit: str) -> str:
    name = _KNOWN.get(_tidy(unit).lower())
    if name not in SCALES:
        raise Refusal(f"'{unit}' is not a unit of temperature. Expected degC, degF, K or degR")
    return name


def base_unit(unit: str, quantity: Quantity) -> tuple[str, float]:
    """The proper name and SI size of a study's unit of length or time."""
    size = si_size(unit, quantity)
    word = _tidy(unit)
    if not word.isalpha():
        raise Refusal(f"expected one plain unit of {quantity.name}, such as {quantity.si}, not '{unit}'")
    name = _KNOWN.get(word.lower()) or _registry().get_name(word)
    return {"micrometer": "um", "micron": "um", "millisecond": "ms", "kilometer": "km"}.get(name, name), size


@cache
def si_size(unit: str, quantity: Quantity) -> float:
    """The size of `unit` in SI, given that it measures `quantity`."""
    if unit == quantity.si:
        return 1.0
    sizes = []
    for reading in _readings(unit):
        singles = [(*_single(name), power) for name, power in reading]
        dimension = tuple(sum(base[i] * power for _, base, power in singles) for i in range(4))
        if dimension == quantity.dimension:
            sizes.append(float(f"{math.prod(size**power for size, _, power in singles):.15g}"))
    if not sizes:
        raise Refusal(f"'{unit}' has the wrong dimension: expected a unit of {quantity.name}, such as {quantity.si}")
    if not 0 < min(sizes) <= max(sizes) < math.inf or max(sizes) > min(sizes) * (1 + 1e-12):
        raise Refusal(f"'{unit}' can be read in more than one way. Write it with * and brackets, like {quantity.si}")
    return sizes[0]


def _tidy(unit: str) -> str:
    text = plain_maths(unit).replace("**", "^").replace("℃", "°C").replace("℉", "°F")
    text = re.sub(r"(?:[°º˚]|deg(?:rees?)?)[ _]*(?=[CFKRcfkr])", "deg", text)
    return re.sub(r" *\^ *", "^", re.sub(r"\bper\b", "/", re.sub("[µμ]", "u", text)))


def _readings(unit: str) -> list[Reading]:
    """A slash divides by the next unit alone, or, as engineers write it, by all that follow."""
    text = _tidy(unit)
    tokens = list(_TOKEN.finditer(text))
    if len(text) > 60 or "".join(token[0] for token in tokens) != text or text.count("(") != text.count(")"):
        raise Refusal(f"cannot read the unit '{unit[:60]}'")
    readings: list[Reading] = []
    for greedy in (False, True):
        words = _words(unit, list(tokens), greedy)
        if len(words) > 6 or any(abs(sign * power) > 6 for _, sign, power in words):
            raise Refusal(f"cannot read the unit '{unit}'")
        for choice in itertools.product(*(_meanings(*word) for word in words)):
            readings.append([single for part in choice for single in part])
    return readings


def _words(unit: str, tokens: list[re.Match[str]], greedy: bool) -> list[tuple[str, int, int]]:
    """Each word up to the closing bracket, with the power of its surroundings and its own."""
    words: list[tuple[str, int, int]] = []
    sign, group = 1, 0
    while tokens and (token := tokens.pop(0))[0] != ")":
        power = token["power"] or token["held"]
        if token[0] == "/":
            sign = -1
        elif token[0] == "(" or token["word"]:
            inner = _words(unit, tokens, greedy) if token[0] == "(" else [(token[0], 1, 1)]
            words += [(word, outer * sign, own) for word, outer, own in inner]
            sign, group = sign if greedy else 1, len(inner) if token[0] == "(" else 0
        elif power and not words:
            raise Refusal(f"cannot read the unit '{unit}'")
        elif power and group:
            words[-group:] = [(word, outer * int(power), own) for word, outer, own in words[-group:]]
        elif power:
            words[-1] = (words[-1][0], words[-1][1], words[-1][2] * int(power))
    return words


def _meanings(word: str, sign: int, power: int) -> list[Reading]:
    if word in _AMBIGUOUS:
        raise Refusal(f"the unit '{word}' is ambiguous: {_AMBIGUOUS[word]}")
    if word.lower() in _KNOWN:
        return [[(_KNOWN[word.lower()], sign * power)]]
    meanings = [[(word, sign * power)]] if _is_unit(word) else []
    head = re.match("[kK]?[WwJj]|", word)[0]  # type: ignore[index]
    parts = [head] * bool(head) + _GLUED.findall(word[len(head) :])
    if "".join(parts) == word:
        names = [_KNOWN[part.lower()] for part in parts]
        meanings.append([*((name, sign) for name in names[:-1]), (names[-1], sign * power)])
    if not meanings:
        raise Refusal(f"unknown unit '{word}'")
    return meanings


def _is_unit(word: str) -> bool:
    from pint import PintError

    try:
        _single(word)
    except (PintError, ValueError, KeyError, AttributeError):
        return False
    return True


@cache
def _single(name: str) -> tuple[float, Dimension]:
    if name in SCALES:
        return SCALES[name][0], TEMPERATURE.dimension
    if name in ("m", "s"):
        return 1.0, (LENGTH if name == "m" else TIME).dimension
    base = _registry().Quantity(1.0, _registry().get_name(name)).to_base_units()
    powers = dict(base.dimensionality)
    length, mass, time, temperature = (powers.pop(f"[{d}]", 0) for d in ("length", "mass", "time", "temperature"))
    if powers:
        raise ValueError(name)
    return float(base.magnitude), (length, mass, time, temperature)


@cache
def _registry() -> Any:
    import pint  # Slow to load, and a study in SI never needs it.

    return pint.UnitRegistry()
