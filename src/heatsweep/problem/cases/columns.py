"""Keeps the names of a study's parameters apart from those of the results' own columns and variables."""

from collections.abc import Collection, Iterable

_SWEEP_AXES = ("material", "method", "resolution")
# No parameter has ever had a column under one of these names, so in every file it gives way to them.
_RESERVED = (
    "case status reason file iterations steps solve_seconds mean_temperature error_max error_l2 energy_imbalance nodes "
    "time_step warning station temperature error_estimate error_scope boundary heat_flow refined series observed_order "
    "extrapolated gci note save"
)


def unused_name(name: str, taken: Collection[str]) -> str:
    """Appends underscores to a name until it is not among those taken."""
    while name in taken:
        name += "_"
    return name


def sweep_columns(axes: Iterable[str], beside: Collection[str] = ()) -> list[str]:
    """The sweep's axes as a file names them. A parameter named like one of ours, or of `beside`, gets a suffix."""
    axes = list(axes)
    ours = {*_RESERVED.split(), *beside} - set(_SWEEP_AXES)
    return [unused_name(f"{axis}_parameter", axes) if axis in ours else axis for axis in axes]


def best_headings(columns: list[str]) -> list[str]:
    """The headings of a best value and its error. They give way to any of the sweep's `columns` that is named alike."""
    return [unused_name(name, columns) for name in ("best", "best_error")]
