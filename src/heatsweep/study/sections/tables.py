"""The named tables, and what is said of every table that is read from a file."""

from heatsweep.refusals import Refusal
from heatsweep.study.parsing.spec import ValueSpec
from heatsweep.study.sections.parameters import check_name
from heatsweep.study.values.reader import Reader
from heatsweep.study.values.tables import read_table

_SHORT_SHARE = 1 / 20  # of the run: hours that are read as seconds cover far less


def read_named_tables(reader: Reader, specs: dict[str, ValueSpec]) -> None:
    """Reads the `tables` section into the reader, where any expression may then use them."""
    reader.tables = dict.fromkeys(specs)
    variables = (*reader.space_and_time, "T")
    for name, spec in specs.items():
        with reader.inside("tables", name):
            check_name(reader, name, "table")
            if name in reader.parameters:
                raise Refusal(f"'{name}' is also a parameter. Choose another name")
            reader.tables[name] = read_table(reader, spec, None, variables)


def warn_of_short_tables(reader: Reader, saves: tuple[float, ...] | None) -> None:
    """Warns of a table of time that misses the run, or is over almost at once: it is likely in another unit."""
    if not saves:
        return
    end = saves[-1]
    unit = reader.units.time
    for at, read in reader.file_tables.items():
        table = read.table
        first, last = table.points[0], table.points[-1]
        if table.variable != "t" or table.repeats or first == last:
            continue
        misses_run = first >= end or last <= 0
        is_short = read.has_bare_times and last < _SHORT_SHARE * end
        if misses_run or is_short:
            if read.has_bare_times:
                remedy = "If its times are in another unit, say so in its header, as in `time (h)`"
            else:
                remedy = "Check where its time starts"
            if first >= end:
                remedy += f". To count from its first row, add `start: {first:.12g} {unit}`"
            reader.warn(f"the table covers only {first:g} to {last:g} {unit} of a run of {end:g} {unit}. {remedy}", *at)


def descriptions(reader: Reader) -> tuple[tuple[str, str], ...]:
    """Lists the key of each table or array that was read from a file, with how the file was understood."""
    said = {at: str(read.description) for at, read in reader.file_tables.items()} | reader.file_arrays
    return tuple((reader.document.fault(at, "").key, description) for at, description in said.items())
