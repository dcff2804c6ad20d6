"""Writes the manual's lists of keys, units and materials from the code. `make docs` runs it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heatsweep.problem.library import LIBRARY
from heatsweep.problem.values import spellings
from heatsweep.problem.values.unit_sizes import SINGLE_UNITS
from heatsweep.solvers.catalogue import method_names
from heatsweep.study.parsing.schema import json_schema

REFERENCE = Path(__file__).parent / "reference"
_MARK = "<!-- `make docs` writes this page from the code. -->"
_AXES = ("x", "y", "z", "r")
_MOST_CHOICES = 6  # that are spelt out
# Mappings that stand under many keys: the title of each, and what its axes mean.
_SHARED = {
    "ValueSpec": ("A value as a mapping", "The positions of a table's rows"),
    "RangeSpec": ("A range", ""),
    "Selection": ("A selection of cases", ""),
    "PatchSpec": ("A condition", "[from, to] of a patch"),
    "PerAxis": ("A point or a vector", "Its part along that axis"),
}
_OWN_AXES = {"ConductivitySpec": "The conductivity along that axis", "StationSpec": "Its position"}
_DIMENSIONS = {
    (1, 0, 0, 0): ("Length", "m"),
    (3, 0, 0, 0): ("Volume", "m³"),
    (0, 0, 1, 0): ("Time", "s"),
    (0, 1, 0, 0): ("Mass", "kg"),
    (0, 0, 0, 1): ("Temperature, and its differences", "K"),
    (1, 0, -1, 0): ("Speed", "m/s"),
    (1, 1, -2, 0): ("Force", "N"),
    (2, 1, -2, 0): ("Energy", "J"),
    (2, 1, -3, 0): ("Power", "W"),
    (0, 1, -2, 0): ("Energy per area", "J/m²"),
    (0, 0, 0, 0): ("Shares", "1"),
}


def _table(heads: list[str], rows: list[list[str]]) -> list[str]:
    return [f"| {' | '.join(cells)} |" for cells in (heads, ["---"] * len(heads), *rows)] + [""]


def _mappings_in(part: Any) -> Iterator[str]:
    """Yields the name of each mapping that a part of the schema may be, or may hold."""
    if isinstance(part, dict):
        if "$ref" in part:
            yield part["$ref"].rpartition("/")[2]
        part = list(part.values())
    for inner in part if isinstance(part, list) else ():
        yield from _mappings_in(inner)


def keys() -> list[str]:
    schema = json_schema(method_names())
    mappings = {"": schema, **schema["$defs"]}
    titles = {"": "The study"}
    lines = [
        "# Keys",
        "",
        "This lists every key of a study file. [The study file](study.md) explains them by example.",
        "",
    ]

    def link(name: str, under: str) -> str:
        title = titles.setdefault(name, _SHARED[name][0] if name in _SHARED else f"Under {under}")
        if list(titles.values()).count(title) > 1:
            title = titles[name] = f"{title} with {next(iter(mappings[name]['properties']))}"
        words = title[0].lower() + title[1:] if name in _SHARED else "its keys"
        return f"[{words}](#{title.lower().replace(' ', '-')})"

    done = 0
    while done < len(titles):
        name = list(titles)[done]
        done += 1
        properties = mappings[name]["properties"]
        rows = []
        if axes := [f"`{axis}`" for axis in _AXES if axis in properties]:
            rows.append([", ".join(axes), _OWN_AXES.get(name) or _SHARED.get(name, ("", "[from, to]"))[1], ""])
        for key in (key for key in properties if key not in _AXES):
            inner = list(dict.fromkeys(_mappings_in(properties[key])))
            meaning = properties[key].get("description") or mappings[inner[0]]["description"].partition("\n")[0]
            words = next((form["enum"] for form in properties[key].get("anyOf", ()) if "enum" in form), ())
            choices = ", ".join(f"`{word}`" for word in words) if len(words) <= _MOST_CHOICES else ""
            path = f"{titles[name].removeprefix('Under ')} {key}" if titles[name].startswith("Under") else key
            rows.append([f"`{key}`", meaning.rstrip("."), choices or ", ".join(link(own, path) for own in inner)])
        lines += [f"## {titles[name]}", "", " ".join(mappings[name]["description"].split()), ""]
        lines += _table(["key", "meaning", "choices, or further keys"], rows)
    return lines


def units() -> list[str]:
    lines = [
        "# Units",
        "",
        "These are the single units that a study may use. [Combine them](study.md#units) as in `W/(m K)`.",
        "",
    ]
    names: dict[tuple[Any, float, str], list[str]] = {}
    for spelt, name in (spellings.ANY_CASE | spellings.EXACT_CASE).items():
        size, dimension = SINGLE_UNITS[name]
        scale = name if name.startswith("deg") else ""  # which differ though their degrees are alike
        own = names.setdefault((dimension, float(f"{size:.12g}"), scale), [])
        if spelt.lower() == name.lower() and spelt in spellings.ANY_CASE:
            spelt = name  # as it is usually written
        own += [spelt] * (spelt not in own)
    for dimension, (title, si) in _DIMENSIONS.items():
        rows = []
        for (_, size, _), words in sorted(item for item in names.items() if item[0][0] == dimension):
            singular = [word for word in words if not (word.endswith("s") and len(word) > 3 and word[:-1] in words)]
            rows.append([", ".join(f"`{word}`" for word in singular), f"{size:.9g}"])
        lines += [f"## {title}", "", *_table(["spellings", f"size in {si}"], rows)]
    lines += ["## Words that are refused", "", "Each of these could mean several things, so heatsweep asks which.", ""]
    readings = spellings.AMBIGUOUS
    words = {text: ", ".join(f"`{word}`" for word in readings if readings[word] == text) for text in readings.values()}
    return lines + _table(["word", "could be"], [[own, text] for text, own in words.items()])


def materials() -> list[str]:
    lines = [
        "# Materials",
        "",
        "A study can use these by name, and `heatsweep materials` prints the same list. They are typical values at",
        "room temperature, unless they vary. For a real product, [give its own values](study.md#materials). A case",
        "that takes a material more than 10 K beyond its range gets a warning.",
        "",
    ]
    heads = ["name", "k, W/(m·K)", "ρ, kg/m³", "c, J/(kg·K)", "range, °C", "remark"]
    for source in dict.fromkeys(entry.source for entry in LIBRARY.values()):
        rows = []
        for name, entry in LIBRARY.items():
            if entry.source == source:
                properties = (entry.conductivity, entry.density, entry.specific_heat)
                cells = ["varies" if isinstance(value, str) else f"{value:g}" for value in properties]
                rows.append([f"`{name}`", *cells, "{:g} to {:g}".format(*entry.holds_for), entry.remark])
        lines += [f"## From {source}", "", *_table(heads, rows)]
    return lines


def pages() -> dict[Path, str]:
    return {REFERENCE / f"{page.__name__}.md": "\n".join([_MARK, *page()]) for page in (keys, units, materials)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
