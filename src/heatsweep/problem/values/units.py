"""Quantities, and the conversion of compound units as handbooks write them.

`W/mK` could be watts per millikelvin, and `J/kg K` has the kelvin above or below the line. So every reading of a
spelling is listed, and the one with the dimension that the key needs is taken.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from heatsweep.problem.values.spellings import ANY_CASE, EXACT_CASE
from heatsweep.problem.values.unit_sizes import SINGLE_UNITS, Dimension
from heatsweep.problem.values.unit_text import Reading, readings, tidy
from heatsweep.refusals import Refusal

STEFAN_BOLTZMANN = 5.670374419e-8  # W/m²·K⁴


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
ANGLE = Quantity("angle in degrees", (0, 0, 0, 0), "1")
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
HEAT_FLOWS = (
    Quantity("heat flow", (2, 1, -3, 0), "W"),
    Quantity("heat flow", (1, 1, -3, 0), "W/m"),
    Quantity("heat flow", (0, 1, -3, 0), "W/m^2"),
)
HEATS = (
    Quantity("heat", (2, 1, -2, 0), "J"),
    Quantity("heat", (1, 1, -2, 0), "J/m"),
    Quantity("heat", (0, 1, -2, 0), "J/m^2"),
)

MASSES = (
    Quantity("mass", (0, 1, 0, 0), "kg", is_positive=True),
    Quantity("mass", (-1, 1, 0, 0), "kg/m", is_positive=True),
    Quantity("mass", (-2, 1, 0, 0), "kg/m^2", is_positive=True),
)
MASS_FLOWS = (
    Quantity("mass flow", (0, 1, -1, 0), "kg/s", lowest=0),
    Quantity("mass flow", (-1, 1, -1, 0), "kg/(m*s)", lowest=0),
    Quantity("mass flow", (-2, 1, -1, 0), "kg/(m^2*s)", lowest=0),
)

# Each scale's degree in kelvins, and its reading at absolute zero.
SCALES = {"K": (1.0, 0.0), "degC": (1.0, -273.15), "degF": (5 / 9, -459.67), "degR": (5 / 9, 0.0)}

_SHORT_NAMES = {"micrometer": "um", "micron": "um", "millisecond": "ms", "kilometer": "km"}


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
        """The size of the study's degree, in kelvins."""
        return SCALES[self.temperature][0]

    @property
    def absolute_zero(self) -> float:
        return SCALES[self.temperature][1]

    @property
    def is_si(self) -> bool:
        return (self.metres, self.seconds, self.kelvins) == (1, 1, 1)

    def size(self, quantity: Quantity) -> float | None:
        """Returns the SI size of the study's own unit of `quantity`, or None if that quantity is kept in SI."""
        sizes = {
            PURE.dimension: 1.0,
            LENGTH.dimension: self.metres,
            TIME.dimension: self.seconds,
            TEMPERATURE.dimension: self.kelvins,
            GRADIENT.dimension: self.kelvins / self.metres,
        }
        return sizes.get(quantity.dimension)

    def name(self, quantity: Quantity) -> str:
        """Names the unit in which cases keep `quantity`."""
        names = {
            PURE.dimension: "",
            LENGTH.dimension: self.length,
            TIME.dimension: self.time,
            TEMPERATURE.dimension: self.temperature,
            GRADIENT.dimension: f"{self.temperature}/{self.length}",
        }
        return names.get(quantity.dimension, quantity.si)

    def bounds(self, quantity: Quantity) -> tuple[float, float]:
        """Returns the lowest and the highest value that `quantity` can have."""
        if quantity == TEMPERATURE:
            return self.absolute_zero - 1e-9, math.inf
        return quantity.lowest, quantity.highest

    def conversion(self, unit: str, quantity: Quantity) -> tuple[float, float]:
        """Returns the scale and offset that take a number in `unit` to the unit in which cases keep `quantity`."""
        if quantity != TEMPERATURE:
            return si_size(unit, quantity) / (self.size(quantity) or 1.0), 0.0
        degree, zero = SCALES[temperature_scale(unit)]
        scale = degree / self.kelvins
        return scale, round(self.absolute_zero - zero * scale, 12)


def converted(numbers: Any, scale: float, offset: float) -> Any:
    """Returns numbers·scale + offset, for a number or an array.

    The result is rounded, so that 212 °F is 100 °C and 30 cm meets an edge at 0.3 m. Adding 0.0 turns -0.0 into 0.0.
    """
    if (scale, offset) == (1, 0):
        return numbers + 0.0
    if isinstance(numbers, np.ndarray):
        return np.array([converted(number, scale, offset) for number in numbers.tolist()])
    if offset:
        return round(numbers * scale + offset, 11) + 0.0
    return float(f"{numbers * scale:.15g}") + 0.0


def is_unit(text: str) -> bool:
    """Whether `text` can be read as a unit of any quantity."""
    try:
        return any(readings(text))
    except Refusal:
        return False


def quantity_of(unit: str | None) -> Quantity | None:
    """Tells what `unit` measures, where no key says. Returns None if that is nothing that heatsweep converts."""
    if not unit:
        return None
    quantities = (TEMPERATURE, LENGTH, TIME, *COMPOUND, *HEAT_FLOWS[:2], *HEATS)
    return next((quantity for quantity in quantities if measures(unit, quantity)), None)


@cache
def quantity_measured_by(unit: str) -> Quantity:
    """Returns the known quantity that `unit` measures, or else a new one with the unit's dimension."""
    if known := quantity_of(unit):
        return known
    dimensions = {_evaluated(reading)[1] for reading in readings(unit)}
    if len(dimensions) != 1:
        raise Refusal(f"'{unit}' can be read in more than one way. Write it with * and brackets")
    length, mass, time, temperature = dimensions.pop()
    dimension = (length, mass, time, temperature)
    return Quantity(f"quantity in {unit}", dimension, si_name(dimension) or "1")


def si_name(powers: tuple[float, ...]) -> str:
    """Writes the SI unit that has these powers of length, mass, time and temperature, as in m*s^-1."""
    parts = zip(("m", "kg", "s", "K"), powers, strict=True)
    return "*".join(base if power == 1 else f"{base}^{power:g}" for base, power in parts if power)


def temperature_scale(unit: str) -> str:
    """Returns the key in `SCALES` of a unit of temperature, however that is spelt."""
    name = ANY_CASE.get(tidy(unit).lower())
    if name not in SCALES:
        raise Refusal(f"'{unit}' is not a unit of temperature. Expected degC, degF, K or degR")
    return name


def base_unit(unit: str, quantity: Quantity) -> tuple[str, float]:
    """Returns the proper name and the SI size of a study's unit of length or time."""
    size = si_size(unit, quantity)
    word = tidy(unit)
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
    """Returns the size of `unit` in SI. All its readings that have the dimension of `quantity` must agree on it."""
    if unit == quantity.si:
        return 1.0
    sizes = []
    for reading in readings(unit):
        size, dimension = _evaluated(reading)
        if dimension == quantity.dimension:
            sizes.append(float(f"{size:.15g}"))
    if not sizes:
        raise Refusal(f"'{unit}' has the wrong dimension: expected a unit of {quantity.name}, such as {quantity.si}")
    if not 0 < min(sizes) <= max(sizes) < math.inf or max(sizes) > min(sizes) * (1 + 1e-12):
        raise Refusal(f"'{unit}' can be read in more than one way. Write it with * and brackets, like {quantity.si}")
    return sizes[0]


def _evaluated(reading: Reading) -> tuple[float, tuple[int, ...]]:
    """Returns a reading's size in SI, and its dimension."""
    size, dimension = 1.0, [0, 0, 0, 0]
    for name, power in reading:
        own_size, own_dimension = SINGLE_UNITS[name]
        size *= own_size**power
        dimension = [total + own * power for total, own in zip(dimension, own_dimension, strict=True)]
    return size, tuple(dimension)
