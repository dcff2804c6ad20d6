"""The named tables, and what is said of every table that is read from a file."""

from heatsweep.refusals import Refusal
from heatsweep.study.parsing.spec import ValueSpec
from heatsweep.study.sections.parameters import check_name
from heatsweep.study.values.reader import Reader
from heatsweep.study.values.tables import read_table

_SHORT_SHARE = 1 / 20  # of the run: hours that are read as seconds cover far less


def read_named_tables(reader: Reader, specs: dict[str, ValueSpec]) -> None:
    reader.tables = dict.fromkeys(specs)
    variables = (*reader.space_and_time, "T")
    for name, spec in specs.items():
        with reader.inside("tables", name):
            check_name(reader, name, "table")
            if name in reader.parameters:
                raise Refusal(f"'{name}' is also a parameter. Choose another name")
            reader.tables[name] = read_table(reader, spec, None, variables)


def warn_of_short_tables(reader: Reader, saves: tuple[float, ...] | None) -> None:
    """A table of time that misses the run, or is over almost at once, is likely in another unit."""
    for at, read in reader.file_tables.items():
        table, unit = read.table, reader.units.time
        first, last = table.points[0], table.points[-1]
        if not saves or table.variable != "t" or first == last:
            continue
        misses = (first >= saves[-1] or last <= 0) and not table.repeats
        if misses or (read.has_bare_times and last < _SHORT_SHARE * saves[-1] and not table.repeats):
            remedy = "If its times are in another unit, say so in its header, as in `time (h)`"
            reader.warn(
                f"the table covers only {first:g} to {last:g} {unit} of a run of {saves[-1]:g} {unit}. "
                f"{remedy if read.has_bare_times else 'Check where its time starts'}",
                *at,
            )


def descriptions(reader: Reader) -> tuple[tuple[str, str], ...]:
    """The key of each table that was read from a file, and how it was understood."""
    return tuple((reader.document.fault(at, "").key, str(read.description)) for at, read in reader.file_tables.items())
