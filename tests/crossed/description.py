"""A body as plain data, in SI units and °C. Axes are numbered from 0, and `spans` leave out those spanned whole."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Circle:
    centre: tuple
    radius: float


@dataclass(frozen=True)
class Polygon:
    corners: tuple


@dataclass(frozen=True)
class Condition:
    """What holds on a face. With nothing given, the face is insulated."""

    temperature: float | None = None
    gradient: float | None = None
    flux: float | None = None
    power: float | None = None
    film: float | None = None  # the coefficient h
    emissivity: float | None = None
    ambient: float | None = None  # of both the film and the radiation
    is_wetted: bool = False  # the film's ambient is then the body's coolant


@dataclass(frozen=True)
class Material:
    conductivity: tuple  # along each axis
    capacity: float  # per volume
    angle: float = 0.0  # of the conductivity's axes


@dataclass(frozen=True)
class Coolant:
    """A stream that runs along an axis, one way (1) or the other (−1). With no axis, a bath that is flowed through."""

    capacity_rate: float
    inlet: float
    axis: int | None = None
    way: int = 1


@dataclass(frozen=True)
class Region:
    """A box, or a shape in the first two axes. With a `surface` it is cut out."""

    name: str
    spans: dict = field(default_factory=dict)
    shape: Circle | Polygon | None = None
    outside: bool = False
    material: str | None = None
    source: float | None = None
    power: float | None = None
    surface: Condition | None = None


@dataclass(frozen=True)
class Patch:
    """A part of the side at the low (0) or high (1) `end` of `axis`. With no spans, the whole side."""

    axis: int
    end: int
    surface: Condition
    spans: dict = field(default_factory=dict)
    name: str | None = None


@dataclass(frozen=True)
class Units:
    """Those in which the study is written. With `parameters`, the regions' lengths are parameters in that unit."""

    length: str = "m"
    temperature: str = "degC"
    time: str = "s"
    parameters: str | None = None


@dataclass(frozen=True)
class Body:
    """The material "base" fills the domain. Regions are laid over it in order, as patches are over the sides."""

    geometry: str
    domain: tuple  # a span for each axis
    materials: dict
    regions: tuple
    patches: tuple
    periodic: tuple = ()  # axes
    contacts: tuple = ()  # each two names of regions or materials, and a resistance
    source: float | None = None
    power: float | None = None
    duration: float | None = None  # None if steady
    initial: float = 20.0
    method: str = "auto"
    stations: tuple = ()
    coolant: Coolant | None = None
    velocity: tuple = ()  # along each axis
    contacts_vary: bool = False  # their resistance falls as they warm
    band: tuple = ()  # the mean temperatures at which a thermostat turns every flux on, and off
    units: Units = field(default_factory=Units)

    @property
    def axes(self):
        return ("xyz" if self.geometry == "cartesian" else "rz")[: len(self.domain)]

    @property
    def cut_outs(self):
        return tuple(region for region in self.regions if region.surface)

    @property
    def conditions(self):
        return [part.surface for part in (*self.cut_outs, *self.patches)]

    def side_of(self, patch):
        return f"{self.axes[patch.axis]}_{('min', 'max')[patch.end]}"

    def with_conditions(self, change):
        """The same body, with `change(condition)` in place of each condition."""
        regions = tuple(replace(one, surface=one.surface and change(one.surface)) for one in self.regions)
        patches = tuple(replace(one, surface=change(one.surface)) for one in self.patches)
        return replace(self, regions=regions, patches=patches)
