"""The questions that a study asks of each case. `accuracy/quantities/` works out their answers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from heatsweep.problem.places import Place


@dataclass(frozen=True)
class Answer:
    """One question, such as the highest temperature in a place. `kind` is the key that asks for it.

    It is worked out in the case's own units, and reported as value·scale + offset, in `unit`.
    """

    kind: str
    unit: str
    scale: float = 1.0
    offset: float = 0.0
    measures: str = ""  # the name of its quantity, where that is known
    place: Place | None = None
    uses: tuple[str, ...] = ()  # the stations and answers that it is worked out from
    level: float | None = None  # of an isotherm, or to be reached
    going: str | None = None  # up or down, if the level must be crossed that way
    after: float | None = None  # the time from which that is looked for
    line: tuple[dict[str, float], dict[str, float]] | None = None
    formula: str | None = None
    is_over_whole_run: bool = False  # it has one value, and not one for each saved time
    at_values: dict[str, float] | None = None  # the parameters that it is taken `with`, in a `Variant` of the case


def in_order_of_use(names: Iterable[str], uses: Callable[[str], Iterable[str]]) -> list[str]:
    """Returns `names` and all that they use, each after those that it uses: a topological order.

    A circle is cut where it closes. The search keeps its own stack, since a chain may be longer than Python's.
    """
    ordered: list[str] = []
    seen: set[str] = set()
    stack: list[tuple[str | None, Iterator[str]]] = [(None, iter(names))]
    while stack:
        user, waiting = stack[-1]
        name = next((name for name in waiting if name not in seen), None)
        if name is not None:
            seen.add(name)
            stack.append((name, iter(uses(name))))
        else:
            stack.pop()
            if user is not None:
                ordered.append(user)
    return ordered


def needed_for(answers: dict[str, Answer], names: list[str]) -> list[str]:
    """Lists the named stations and answers and all that they use, each after those that it uses."""
    return in_order_of_use(names, lambda name: answers[name].uses if name in answers else ())


def watched(answers: dict[str, Answer]) -> list[str]:
    """Names the answers, such as a peak or a total, that only the solver's own steps can give."""
    return [name for name, answer in answers.items() if answer.is_over_whole_run and answer.formula is None]
