"""`heatsweep materials`: lists the library."""

from heatsweep.problem.library import LIBRARY
from heatsweep.report.common.text import aligned

_HEADINGS = [["", "conductivity", "density", "specific heat", "holds for"], ["", "W/(m·K)", "kg/m³", "J/(kg·K)", "°C"]]


def library_lines() -> list[str]:
    """A table of the materials, in a group for each source."""
    sources = list(dict.fromkeys(entry.source for entry in LIBRARY.values()))
    entries = sorted(LIBRARY.items(), key=lambda item: sources.index(item[1].source))
    rows = []
    for name, entry in entries:
        properties = (entry.conductivity, entry.density, entry.specific_heat)
        cells = ["varies" if isinstance(value, str) else f"{value:g}" for value in properties]
        rows.append([f"  {name}", *cells, "{:g} to {:g}".format(*entry.holds_for)])
    table = aligned(_HEADINGS + rows)
    lines = table[: len(_HEADINGS)]
    for (_, entry), line in zip(entries, table[len(_HEADINGS) :], strict=True):
        if (heading := f"From {entry.source}:") not in lines:
            lines.append(heading)
        lines.append(line)
    return lines
