"""Quantities, and the conversion of compound units as handbooks write them.

`W/mK` could be watts per millikelvin, and `J/kg K` has the kelvin above or below the line. So every reading of a
spelling is listed, and the one with the dimension that the key needs is taken.
"""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from heatsweep.problem.values.notation import plain_maths
from heatsweep.problem.values.spellings import AMBIGUOUS, ANY_CASE, EXACT_CASE
from heatsweep.refusals import Refusal, unknown

Dimension = tuple[int, int, int, int]  # powers of length, mass, time, temperature
Reading = list[tuple[str, int]]  # pint's names, with their powers


@dataclass(frozen=True)
class Quantity:
    """A kind of physical quantity, with its SI unit and the range that any value of it must lie in."""

    name: str
    dimension: Dimension
    si: str
    is_positive: bool = False
    lowest: float = -math.inf
    highest: float = math.inf


LENGTH = Quantity("length", (1, 0, 0, 0), "m")
TIME = Quantity("time", (0, 0, 1, 0), "s")
TEMPERATURE = Quantity("temperature", (0, 0, 0, 1), "degC")
DEGREES = Quantity("temperature difference", (0, 0, 0, 1), "K")
GRADIENT = Quantity("temperature gradient", (-1, 0, 0, 1), "K/m")
CONDUCTIVITY = Quantity("conductivity", (1, 1, -3, -1), "W/(m*K)", is_positive=True)
DENSITY = Quantity("density", (-3, 1, 0, 0), "kg/m^3", is_positive=True)
SPECIFIC_HEAT = Quantity("specific heat", (2, 0, -2, -1), "J/(kg*K)", is_positive=True)
DIFFUSIVITY = Quantity("diffusivity", (2, 0, -1, 0), "m^2/s", is_positive=True)
LATENT_HEAT = Quantity("latent heat", (2, 0, -2, 0), "J/kg", lowest=0)
FLUX = Quantity("heat flux", (0, 1, -3, 0), "W/m^2")
HEAT_TRANSFER = Quantity("heat transfer coefficient", (0, 1, -3, -1), "W/(m^2*K)", lowest=0)
SOURCE = Quantity("heat source", (-1, 1, -3, 0), "W/m^3")
SOURCE_PER_MASS = Quantity("heat source per mass", (2, 0, -3, 0), "W/kg")
RESISTANCE = Quantity("resistance", (0, -1, 3, 1), "m^2*K/W", lowest=0)
PURE = Quantity("pure number", (0, 0, 0, 0), "1")
EMISSIVITY = Quantity("emissivity", (0, 0, 0, 0), "1", lowest=0, highest=1)
SPEED = Quantity("speed", (1, 0, -1, 0), "m/s")
# Those that a unit with a slash is likeliest to measure, where no key says which.
COMPOUND = (
    FLUX,
    CONDUCTIVITY,
    HEAT_TRANSFER,
    SPECIFIC_HEAT,
    SOURCE,
    DENSITY,
    DIFFUSIVITY,
    LATENT_HEAT,
    GRADIENT,
    SPEED,
    SOURCE_PER_MASS,
    RESISTANCE,
)
# By the number of axes that are not modelled.
HEAT_FLOWS = tuple(Quantity("heat flow", (2 - n, 1, -3, 0), si) for n, si in enumerate(("W", "W/m", "W/m^2")))
HEATS = tuple(Quantity("heat", (2 - n, 1, -2, 0), si) for n, si in enumerate(("J", "J/m", "J/m^2")))

# Each scale's degree in kelvins, and its reading at absolute zero.
SCALES = {"K": (1.0, 0.0), "degC": (1.0, -273.15), "degF": (5 / 9, -459.67), "degR": (5 / 9, 0.0)}

_SHORT_NAMES = {"micrometer": "um", "micron": "um", "millisecond": "ms", "kilometer": "km"}
# What may be run together without a sign, as in kgK or m2K, after any watts or joules.
_GLUED = re.compile("kg|gr|mm|cm|ft|lbm|lb|hr|in|deg[cfkr]|[mgshkcf]", re.IGNORECASE)
_GLUED_HEAD = re.compile("[kK]?[WwJj]")
_TOKEN = re.compile(
    r"(?P<word>[^\W\d]+|%)|\^?(?P<power>[-+]?[0-9]+)|\^\((?P<bracketed>[-+]?[0-9]+)\)|(?P<sign>[/()])|[-*. ]"
)
_MOST_CHARACTERS, _MOST_WORDS, _HIGHEST_POWER = 60, 6, 6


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
        sizes = {
            PURE.dimension: 1.0,
            LENGTH.dimension: self.metres,
            TIME.dimension: self.seconds,
            TEMPERATURE.dimension: self.kelvins,
            GRADIENT.dimension: self.kelvins / self.metres,
        }
        return sizes.get(quantity.dimension)

    def name(self, quantity: Quantity) -> str:
        """Of the unit in which cases keep `quantity`."""
        names = {
            PURE.dimension: "",
            LENGTH.dimension: self.length,
            TIME.dimension: self.time,
            TEMPERATURE.dimension: self.temperature,
            GRADIENT.dimension: f"{self.temperature}/{self.length}",
        }
        return names.get(quantity.dimension, quantity.si)

    def bounds(self, quantity: Quantity) -> tuple[float, float]:
        """The lowest and highest value that `quantity` can have."""
        if quantity == TEMPERATURE:
            return self.absolute_zero - 1e-9, math.inf
        return quantity.lowest, quantity.highest

    def conversion(self, unit: str, quantity: Quantity) -> tuple[float, float]:
        """The scale and offset that take a number in `unit` to the unit in which cases keep `quantity`."""
        if quantity != TEMPERATURE:
            return si_size(unit, quantity) / (self.size(quantity) or 1.0), 0.0
        degree, zero = SCALES[temperature_scale(unit)]
        scale = degree / self.kelvins
        return scale, round(self.absolute_zero - zero * scale, 12)


def converted(numbers: Any, scale: float, offset: float) -> Any:
    """A number or an array. Rounded, so that 212 °F is 100 °C and 30 cm meets an edge at 0.3 m."""
    if (scale, offset) == (1, 0):
        return numbers + 0.0
    if isinstance(numbers, np.ndarray):
        return np.array([converted(number, scale, offset) for number in numbers.tolist()])
    if offset:
        return round(numbers * scale + offset, 11) + 0.0
    return float(f"{numbers * scale:.15g}") + 0.0


def is_unit(text: str) -> bool:
    """Of any quantity."""
    try:
        return any(_readings(text))
    except Refusal:
        return False


def quantity_of(unit: str | None) -> Quantity | None:
    """What `unit` measures, where no key says. None if that is nothing that heatsweep converts."""
    quantities = (TEMPERATURE, LENGTH, TIME, *COMPOUND, *HEAT_FLOWS[:2], *HEATS)
    return next((quantity for quantity in quantities if unit and measures(unit, quantity)), None)


@cache
def quantity_measured_by(unit: str) -> Quantity:
    """A known one if it can be, and else whatever has the unit's dimension."""
    if known := quantity_of(unit):
        return known
    dimensions = {_evaluated(reading)[1] for reading in _readings(unit)}
    if len(dimensions) != 1:
        raise Refusal(f"'{unit}' can be read in more than one way. Write it with * and brackets")
    length, mass, time, temperature = dimensions.pop()
    return Quantity(
        f"quantity in {unit}", (length, mass, time, temperature), si_name((length, mass, time, temperature)) or "1"
    )


def si_name(powers: tuple[float, ...]) -> str:
    """Of the SI unit of a dimension."""
    parts = zip(("m", "kg", "s", "K"), powers, strict=True)
    return "*".join(base if power == 1 else f"{base}^{power:g}" for base, power in parts if power)


def temperature_scale(unit: str) -> str:
    name = ANY_CASE.get(_tidy(unit).lower())
    if name not in SCALES:
        raise Refusal(f"'{unit}' is not a unit of temperature. Expected degC, degF, K or degR")
    return name


def base_unit(unit: str, quantity: Quantity) -> tuple[str, float]:
    """The proper name and SI size of a study's unit of length or time."""
    size, word = si_size(unit, quantity), _tidy(unit)
    name = ANY_CASE.get(word.lower()) or EXACT_CASE.get(word)
    if name is None:
        raise Refusal(f"expected one plain unit of {quantity.name}, such as {quantity.si}, not '{unit}'")
    return _SHORT_NAMES.get(name, name), size


def measures(unit: str, quantity: Quantity) -> bool:
    """Whether `unit` can be read as one of `quantity`."""
    try:
        Units().conversion(unit, quantity)
    except Refusal:
        return False
    return True


@cache
def si_size(unit: str, quantity: Quantity) -> float:
    """The size of `unit` in SI, given that it measures `quantity`."""
    if unit == quantity.si:
        return 1.0
    sizes = []
    for reading in _readings(unit):
        size, dimension = _evaluated(reading)
        if dimension == quantity.dimension:
            sizes.append(float(f"{size:.15g}"))
    if not sizes:
        raise Refusal(f"'{unit}' has the wrong dimension: expected a unit of {quantity.name}, such as {quantity.si}")
    if not 0 < min(sizes) <= max(sizes) < math.inf or max(sizes) > min(sizes) * (1 + 1e-12):
        raise Refusal(f"'{unit}' can be read in more than one way. Write it with * and brackets, like {quantity.si}")
    return sizes[0]


def _evaluated(reading: Reading) -> tuple[float, tuple[int, ...]]:
    """A reading's size in SI, and its dimension."""
    size, dimension = 1.0, [0, 0, 0, 0]
    for name, power in reading:
        own_size, own_dimension = _single(name)
        size *= own_size**power
        dimension = [total + own * power for total, own in zip(dimension, own_dimension, strict=True)]
    return size, tuple(dimension)


def _tidy(unit: str) -> str:
    text = plain_maths(unit).replace("**", "^").replace("℃", "°C").replace("℉", "°F")
    text = re.sub(r"(?:[°º˚]|(?i:deg(?:rees?)?)\.?)[ _]*(?=[CFKRcfkr])|(?<![^\W\d])o(?=[CF]\b)", "deg", text)
    return re.sub(r" *\^ *", "^", re.sub(r"\bper\b", "/", re.sub("[µμ]", "u", text)))


class _Word(NamedTuple):
    """A word of a compound unit. In m2K, the 2 is the own power of m; in /(m K), -1 is the outer power of both."""

    text: str
    outer_power: int = 1
    own_power: int = 1


def _readings(unit: str) -> list[Reading]:
    """A slash divides by the next unit alone, or, as engineers write it, by all that follow."""
    text = _tidy(unit)
    tokens = list(_TOKEN.finditer(text))
    is_whole = "".join(token[0] for token in tokens) == text and text.count("(") == text.count(")")
    if len(text) > _MOST_CHARACTERS or not is_whole:
        raise Refusal(f"cannot read the unit '{unit[:_MOST_CHARACTERS]}'")
    readings: list[Reading] = []
    for divides_all in (False, True):
        words = _words(unit, list(tokens), divides_all)
        if len(words) > _MOST_WORDS or any(abs(word.outer_power * word.own_power) > _HIGHEST_POWER for word in words):
            raise Refusal(f"cannot read the unit '{unit}'")
        for choice in itertools.product(*map(_meanings, words)):
            readings.append([single for part in choice for single in part])
    return readings


def _words(unit: str, tokens: list[re.Match[str]], divides_all: bool) -> list[_Word]:
    """Takes tokens from the list, up to the closing bracket."""
    words: list[_Word] = []
    sign, in_last_bracket = 1, 0
    while tokens and (token := tokens.pop(0))[0] != ")":
        power = token["power"] or token["bracketed"]
        if token[0] == "/":
            sign = -1
        elif token[0] == "(" or token["word"]:
            if token["word"]:
                inner, in_last_bracket = [_Word(token[0])], 0
            else:
                inner = _words(unit, tokens, divides_all)
                in_last_bracket = len(inner)
            words += [word._replace(outer_power=word.outer_power * sign) for word in inner]
            if not divides_all:
                sign = 1
        elif power and not words:
            raise Refusal(f"cannot read the unit '{unit}'")
        elif power and in_last_bracket:
            for index in range(-in_last_bracket, 0):
                words[index] = words[index]._replace(outer_power=words[index].outer_power * int(power))
        elif power:
            words[-1] = words[-1]._replace(own_power=words[-1].own_power * int(power))
    return words


def _meanings(word: _Word) -> list[Reading]:
    """As one unit, and as several that are run together."""
    text, power = word.text, word.outer_power * word.own_power
    if text in AMBIGUOUS:
        raise Refusal(f"the unit '{text}' is ambiguous: it could be {AMBIGUOUS[text]}")
    if text.lower() in ANY_CASE:
        return [[(ANY_CASE[text.lower()], power)]]
    meanings = [[(EXACT_CASE[text], power)]] if text in EXACT_CASE else []
    head = _GLUED_HEAD.match(text)
    parts = [head[0], *_GLUED.findall(text, head.end())] if head else _GLUED.findall(text)
    if "".join(parts) == text:
        *first, last = (ANY_CASE[part.lower()] for part in parts)
        meanings.append([*((name, word.outer_power) for name in first), (last, power)])
    if not meanings:
        raise Refusal(unknown("unit", text, [*ANY_CASE, *EXACT_CASE]).partition(" Expected")[0].rstrip("."))
    return meanings


@cache
def _single(name: str) -> tuple[float, Dimension]:
    if name in SCALES:
        return SCALES[name][0], TEMPERATURE.dimension
    if name in ("m", "s"):
        return 1.0, (LENGTH if name == "m" else TIME).dimension
    base = _registry().Quantity(1.0, _registry().get_name(name)).to_base_units()
    length, mass, time, temperature = (base.dimensionality[f"[{d}]"] for d in ("length", "mass", "time", "temperature"))
    return float(base.magnitude), (length, mass, time, temperature)


@cache
def _registry() -> Any:
    import pint  # Slow to load, and a study in SI never needs it.

    return pint.UnitRegistry()
