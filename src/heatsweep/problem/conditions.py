"""The kinds of surface condition: their keys, units and wording. `system/laws/` has each one's heat."""

from dataclasses import dataclass

from heatsweep.problem.values import units
from heatsweep.problem.values.value import Value


@dataclass(frozen=True)
class Datum:
    """One value of a kind of condition: its field in `Condition`, and its key if the kind has several."""

    field: str
    quantity: units.Quantity
    key: str | None = None
    also: str = "t"  # the variables that it may have, beside the axes
    reciprocal: "Datum | None" = None  # that may be given in its place
    fluid_field: str | None = None  # of `Condition`, which holds the name of a fluid that is given in its place


@dataclass(frozen=True)
class Kind:
    """A kind of condition. `wording` is filled in with its data, and `colour` marks it in the sketch."""

    key: str
    data: tuple[Datum, ...]
    description: str
    wording: str
    legend: str
    colour: str
    stands_alone: bool = False  # it cannot be mixed with others on one face
    needs_conductivity: bool = True  # a diffusivity alone does not serve, unless its first datum is zero
    flags: tuple[tuple[str, str], ...] = ()  # its keys that are true or false, with their descriptions

    def path(self, datum: Datum) -> tuple[str, ...]:
        return (self.key, datum.key) if datum.key else (self.key,)


POWER = units.HEAT_FLOWS[0]  # for each metre, or square metre, of the axes that are not modelled
KINDS = (
    Kind(
        key="temperature",
        data=(Datum("temperature", units.TEMPERATURE),),
        description="A fixed temperature",
        wording="held at {temperature}",
        legend="fixed temperature",
        colour="#d55e00",
        stands_alone=True,
        needs_conductivity=False,
    ),
    Kind(
        key="gradient",
        data=(Datum("gradient", units.GRADIENT),),
        description="The temperature gradient along the positive axis",
        wording="gradient {gradient}",
        legend="flux or gradient",
        colour="#009e73",
        stands_alone=True,
        needs_conductivity=False,
    ),
    Kind(
        key="flux",
        data=(Datum("flux", units.FLUX, also="tT"),),
        description="Heat per area, positive into the body",
        wording="flux {flux} into the body",
        legend="flux or gradient",
        colour="#009e73",
    ),
    Kind(
        key="power",
        data=(Datum("power", POWER),),
        description="Heat into the body, spread evenly over the faces",
        wording="{power} into the body",
        legend="flux or gradient",
        colour="#009e73",
    ),
    Kind(
        key="convection",
        data=(
            Datum("h", units.HEAT_TRANSFER, "h", "tT", Datum("h", units.RESISTANCE, "resistance", "tT")),
            Datum("fluid", units.TEMPERATURE, "ambient", fluid_field="convects_to"),
        ),
        description="h (ambient - u) into the body",
        wording="convection, {h}, to {fluid}",
        legend="convection",
        colour="#0072b2",
    ),
    Kind(
        key="radiation",
        data=(
            Datum("emissivity", units.EMISSIVITY, "emissivity", "tT"),
            Datum("surroundings", units.TEMPERATURE, "ambient", fluid_field="radiates_to"),
        ),
        description="Grey-body exchange with large surroundings",
        wording="radiation, ε = {emissivity}, to {surroundings}",
        legend="radiation",
        colour="#cc79a7",
        flags=(("shadows", "On a cut-out: whether its faces see each other, as well as the ambient"),),
    ),
)


_NOT_DATA = (str, bool, type(None))  # among a condition's fields


@dataclass(frozen=True)
class Condition:
    """The data of all the kinds that act on a surface. With nothing set, it is insulated."""

    temperature: Value | None = None
    gradient: Value | None = None
    flux: Value | None = None
    h: Value | None = None
    fluid: Value | None = None
    emissivity: Value | None = None
    surroundings: Value | None = None
    power: Value | None = None
    shadows: bool | None = None  # its faces radiate to each other. It is all that a cavity's faces set
    convects_to: str | None = None  # one of the problem's fluids, in place of `fluid`
    radiates_to: str | None = None  # likewise, in place of `surroundings`

    def given(self) -> dict[str, Value]:
        return {name: value for name, value in vars(self).items() if not isinstance(value, _NOT_DATA)}

    @property
    def fluids(self) -> dict[str, str]:
        """The names of the fluids that it exchanges heat with, by the field of the ambient that each stands for."""
        named = {"fluid": self.convects_to, "surroundings": self.radiates_to}
        return {field: name for field, name in named.items() if name}

    @property
    def is_blank(self) -> bool:
        """Whether nothing at all is set."""
        return not (self.shadows or self.given())

    @property
    def is_dirichlet(self) -> bool:
        return self.temperature is not None

    @property
    def is_insulated(self) -> bool:
        """Whether no heat can pass: nothing is set, or only a gradient, flux, film or the like that is zero."""
        if self.is_dirichlet or self.shadows:
            return False
        return all(getattr(self, kind.data[0].field) == 0 for kind in self.kinds)

    @property
    def kinds(self) -> list[Kind]:
        return [kind for kind in KINDS if getattr(self, kind.data[0].field) is not None]

    @property
    def needs_conductivity(self) -> bool:
        return any(kind.needs_conductivity and getattr(self, kind.data[0].field) != 0 for kind in self.kinds)

    def data(self) -> list[tuple[Kind, Datum, Value]]:
        given = self.given()
        return [(kind, datum, given[datum.field]) for kind in self.kinds for datum in kind.data if datum.field in given]
