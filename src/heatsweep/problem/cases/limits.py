"""Bounds on what a study may ask for, all far above real use."""

from dataclasses import dataclass

from heatsweep.problem.keys import Number, stored


@dataclass(frozen=True)
class Limits:
    """The resource limits, which a study raises under its `limits` key."""

    cases: float = stored(Number("In a study", above=0), 100_000)
    nodes: float = stored(Number("In a case", above=0), 50_000_000)
    steps: float = stored(Number("In a case", above=0), 100_000_000)
    saves: float = stored(Number("Saved times", above=0), 100_000)
    output_gb: float = stored(Number("Of a study's datasets", above=0), 200)
    accuracy_seconds: float = stored(Number("Of estimated solving, for the next grid of an accuracy", above=0), 120)

    def excess(self, name: str, amount: float, what: str) -> str | None:
        """Says why `amount` is refused, if it is past the limit `name`. `what` is the noun for what is counted."""
        limit = getattr(self, name)
        if amount <= limit:
            return None
        return (
            f"{amount:.4g} {what} is past the limit of {limit:.4g}. "
            f"Ask for less, or raise it with `limits: {{{name}: ...}}`"
        )
