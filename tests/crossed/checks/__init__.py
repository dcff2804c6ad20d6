"""Every check, by name. Each takes a body and dice, raises `Failure`, and returns False if it does not apply."""

from functools import partial

from crossed.checks import areas, balance, coupled, formulas, ranges, sameness
from crossed.transformations import boxes_to_polygons, change_units, mirror, split, turn

# Each with how many seeds share one run of it. Those that need error estimates cost far more than the rest.
CHECKS = {
    "balance": (balance.check_body, 1),
    "rows": (balance.check_rows, 2),
    "range": (ranges.check, 1),
    "flux-area": (partial(areas.check, kind="flux"), 3),
    "film-area": (partial(areas.check, kind="film"), 3),
    "radiation-area": (partial(areas.check, kind="radiation"), 3),
    "formula": (formulas.check, 8),
    "units": (partial(sameness.check, transform=change_units), 5),
    "mirror": (partial(sameness.check, transform=mirror), 30),
    "turn": (partial(sameness.check, transform=turn, interpolates_alike=False), 30),
    "split": (partial(sameness.check, transform=split, interpolates_alike=False), 30),
    "polygon": (partial(sameness.check, transform=boxes_to_polygons, interpolates_alike=False), 30),
    "layers": (sameness.check_layers, 30),
    "coupled-balance": (coupled.check_balance, 2),
    "coupled-sameness": (coupled.check_sameness, 12),
}
