"""A study: its cases, and what is expected and shown of them."""

from dataclasses import dataclass, field, replace

from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.experiments import Uncertainty
from heatsweep.problem.cases.figures import FigureOptions

_MOST_NAMED = 6  # cases, in a repr


def typed_key(what: str, value: float) -> str:
    """The key under which a study keeps how it wrote a value, where that is not as its cases hold it.

    `what` is the unit that they hold it in, or names the value's part.
    """
    return f"{what} {value:.12g}"


@dataclass(frozen=True)
class Expectation:
    """Known values for some cases. Each tuple has an entry for each saved time, or one in all when steady."""

    label: str
    cases: tuple[str, ...]
    within: float
    temperature: dict[str, tuple[float | None, ...]]
    heat_flow: dict[str, tuple[float | None, ...]]
    iterations: int | None = None
    entry: int = 0  # its place under `expect`
    is_relative: bool = False  # `within` is then a share of each value
    answers: dict[str, tuple[float | None, ...]] = field(default_factory=dict)
    answer_margins: dict[str, float] = field(default_factory=dict)  # `within`, in each answer's own unit
    found: dict[str, tuple[float | None, ...]] = field(default_factory=dict)
    found_margins: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """A study's cases, and what is checked and shown of them."""

    name: str
    title: str
    cases: tuple[Case, ...] = field(repr=False)
    side_names: dict[str, str] = field(default_factory=dict, repr=False)  # x_min -> left, as the study names it
    expectations: tuple[Expectation, ...] = field(default=(), repr=False)
    figures: bool = True
    figure_options: FigureOptions = field(default=FigureOptions(), repr=False)
    featured: tuple[str, ...] = field(default=(), repr=False)  # the cases of which the report is to open on one
    as_typed: dict[str, str] = field(default_factory=dict, repr=False)  # see `typed_key`
    names_stations: bool = field(default=True, repr=False)  # if not, its stations are heatsweep's own choice
    warnings: tuple[str, ...] = ()
    files: dict[str, str] = field(default_factory=dict, repr=False)  # as written -> where it was read
    tables: tuple[tuple[str, str], ...] = field(default=(), repr=False)  # by key, how each file was understood
    drawings: tuple[tuple[str, str], ...] = field(default=(), repr=False)  # likewise, for each outline
    errors: bool | None = None  # whether to solve reference series; by default, where that is cheap
    references: tuple[Case, ...] = field(default=(), repr=False)  # the solves of those, which are in no table
    reference_series: tuple[tuple[str, ...], ...] = field(default=(), repr=False)  # by the names of their solves
    nominal: dict[str, float] = field(default_factory=dict, repr=False)  # the values under `parameters`
    parameter_units: dict[str, str] = field(default_factory=dict, repr=False)
    by_row: tuple[str, ...] = field(default=(), repr=False)  # the labels that its rows set
    uncertainty: Uncertainty | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        names = ", ".join(case.name for case in self.cases[:_MOST_NAMED])
        more = f" and {len(self.cases) - _MOST_NAMED:,} more" if len(self.cases) > _MOST_NAMED else ""
        return f"<heatsweep study {self.title!r}, with the cases {names}{more}>"

    @property
    def shows_stations(self) -> bool:
        """Stations that heatsweep has chosen are no finding, if the study asks a question of its own."""
        case = self.cases[0]
        return self.names_stations or not (case.answers or (case.search and case.search.unknowns))

    @property
    def drawing(self) -> FigureOptions:
        """How its figures are drawn, unless a command says otherwise."""
        return replace(self.figure_options, shows_stations=self.shows_stations)

    @property
    def case_warnings(self) -> dict[str, str]:
        """The warnings that are known before a solve, by case."""
        return {case.name: case.early_warning for case in self.cases if case.early_warning}

    @property
    def by_sample(self) -> list[str]:
        """The labels that its samples set: their number, and the uncertain parameters."""
        numbered = [tag for tag, value in self.cases[0].tags.items() if isinstance(value, int)]
        return [*numbered, *self.uncertainty.parameters] if self.uncertainty else []
