"""Chooses a table's column of values, and the columns that it runs over."""

import re
from itertools import pairwise

from heatsweep.problem.values import units
from heatsweep.refusals import Refusal, fold
from heatsweep.study.files.date_parts import Parts, find_parts, with_dummy_part
from heatsweep.study.files.layout import FileColumn, FileLayout
from heatsweep.study.files.notation.cells import is_number
from heatsweep.study.files.notation.languages import DAY_HEADINGS
from heatsweep.study.files.qualifiers import find_qualifiers, finer_part
from heatsweep.study.files.request import TableRequest

_MOST_LISTED = 60  # headings in a message
_AXES = ("x", "y", "z", "r")
_LIKE_A_STAMP = re.compile("^[0-9]+[^0-9]+[0-9]|[0-9]:[0-9]{2}")
WHOLE = "whole"  # the part of a column that gives the points on its own


def choose_columns(layout: FileLayout, request: TableRequest) -> tuple[Parts, FileColumn]:
    """Returns the columns that the table runs over, and that of its values. It adds to the layout's warnings."""
    chosen = None if request.column is None else _named(layout, request.column, "column")
    parts = find_parts(layout.columns, request.dates)
    if chosen in parts.values():
        parts = {}
    if request.against:
        column = _named(layout, request.against, "against")
        if not column.stamp and column.heading.measures(units.TIME) and _is_monotonic(column):
            parts = {}
    else:
        column = _plain_axis(layout, request, chosen, parts)
    against = _with_other_parts(layout, column, parts)
    if not request.against and "t" in request.variables:
        _refuse_unused_time(layout, against, chosen)
    timing = [*against.values(), *parts.values(), *find_qualifiers(layout.columns, against).values()]
    chosen = chosen or _only_other(layout, request, timing)
    if chosen in against.values() or chosen.stamp:
        raise Refusal(f"the column {chosen.label} holds what the table runs over. Choose another with `column`")
    return against, chosen


def _listing(columns: list[FileColumn]) -> str:
    return ", ".join(column.label for column in columns[:_MOST_LISTED])


def _named(layout: FileLayout, wanted: str, key: str) -> FileColumn:
    """Finds a column by its whole heading, else by its number, else by a part of its heading."""
    columns = layout.columns
    numbered = [column for column in columns if wanted.isdecimal() and column.index + 1 == int(wanted)]
    found = [column for column in columns if column.heading.text == wanted] or numbered
    found = found or [column for column in columns if column.heading.name == wanted]
    found = found or [column for column in columns if column.heading.is_called(wanted)]
    if not found:
        raise Refusal(f"has no column '{wanted}'. Its columns are {_listing(columns)}")
    if len(found) > 1:
        numbers = " and ".join(str(column.index + 1) for column in found)
        raise Refusal(
            f"`{key}: {wanted}` fits the columns {numbers}: {_listing(found)}. Give the whole heading, or the number"
        )
    headed = [column for column in columns if wanted in (column.heading.text, column.heading.name)]
    if numbered and headed and numbered[0] not in headed and not (key == "column" and numbered[0].is_time):
        layout.warnings.append(
            f"`{key}: {wanted}` could be the column headed {headed[0].label}, which is number {headed[0].index + 1}, "
            f"or column number {wanted}, headed {numbered[0].label}. Number {found[0].index + 1} was read. "
            "Give a heading or a number that fits only one"
        )
    return found[0]


def _with_other_parts(layout: FileLayout, column: FileColumn, parts: Parts) -> Parts:
    """Gathers the columns that give the time together with `column`."""
    for other in sorted(layout.columns, key=lambda other: abs(other.index - column.index)):
        paired = with_dummy_part(other, _nearest_first(layout, other)) if other.stamp and other.stamp.clock else {}
        if column in paired.values():
            return paired
    stamp = column.stamp
    if stamp and not (stamp.date and stamp.clock):
        for other in _nearest_first(layout, column):
            own = other.stamp
            if own and not (own.date and own.clock) and bool(own.date) != bool(stamp.date):
                if (
                    stamp.date
                    and not column.has_repeats
                    and " " in other.heading.name
                    and other.index > column.index + 1
                ):
                    break  # such as the time of each day's peak
                return {"date": column, "clock": other} if stamp.date else {"date": other, "clock": column}
    return parts if column in parts.values() else {WHOLE: column}


def _nearest_first(layout: FileLayout, column: FileColumn) -> list[FileColumn]:
    return sorted(layout.columns, key=lambda other: abs(other.index - column.index - 0.1))


def _plain_axis(layout: FileLayout, request: TableRequest, chosen: FileColumn | None, parts: Parts) -> FileColumn:
    """Picks the column that is plainly the time, else another variable of the value, else the likeliest."""
    others = [column for column in layout.columns if column.has_values and column != chosen]
    times = [column for column in others if column.is_time or column in parts.values()]
    is_running = any(len(set(column.sample)) > 1 for column in times)
    variables = [column for column in others if column not in times and _is_variable(column, request.variables)]
    if "t" in request.variables and times and (is_running or not variables):
        stamped = [column for column in times if column.stamp]
        if any(column.stamp and column.stamp.clock for column in times):
            times = [column for column in times if not finer_part(column) or _starts_from_zero(column)]
        if parts and times[0] in parts.values():
            times = [column for column in stamped if column not in parts.values() and not parts.get("date")] or times
        elif request.start is not None and not is_number(request.start.split(" ")[0]):
            times = stamped or times
        if not times[0].heading.name and times[0].has_repeats and times[0] not in parts.values():
            # A count of days or hours is coarser than a time that is named so.
            times = [column for column in times if column.heading.name and _is_monotonic(column)] or times
        return _own(times, chosen)
    if "t" in request.variables:
        _refuse_unread_time(layout, variables[0] if variables else None)
    if not others:
        raise Refusal("has no second column of numbers")
    uncounted = [column for column in others if not column.counts_rows]
    candidates = uncounted if len(uncounted) >= (1 if chosen else 2) else others
    if variables:
        column = _own(variables, chosen)
        if column.heading.variable in _AXES and "t" in request.variables:
            _doubt_labels(layout, column)
        if column.heading.variable in _AXES and (is_running or ("t" in request.variables and chosen)):
            _doubt_axis(layout, column, times if is_running else candidates[: candidates.index(column)])
        return column
    # One whose stated unit is that of the values holds the values, wherever it stands.
    column = min(candidates, key=lambda one: _states(one, request.quantity))
    if column.heading.text and column not in times and len(candidates) > (1 if chosen else 2):
        layout.warnings.append(
            f"no heading says what the table runs over, so {column.label} was taken. Confirm it with `against`"
        )
    return column


def _states(column: FileColumn, quantity: units.Quantity | None) -> bool:
    return bool(quantity and not column.heading.is_guess and column.heading.measures(quantity))


def _own(axes: list[FileColumn], chosen: FileColumn | None) -> FileColumn:
    """Picks the first of `axes`, unless each channel has one of that kind of its own, just before it."""
    alike = [one for one in axes if chosen and one.index < chosen.index and _same_kind(one, axes[0])]
    return alike[-1] if alike else axes[0]


def _is_variable(column: FileColumn, variables: tuple[str, ...]) -> bool:
    if "t" in variables and column.heading.variable == "T":
        return False  # a named table may run over either, and a temperature is more often what it gives
    return column.heading.variable in variables or (
        "T" in variables and column.heading.name == "T" and "t" not in variables
    )


def _same_kind(first: FileColumn, second: FileColumn) -> bool:
    names = (re.sub(r"[\W\d_]", "", column.heading.name or column.heading.text).lower() for column in (first, second))
    return len(set(names)) == 1 and bool(first.stamp) == bool(second.stamp)


def _is_monotonic(column: FileColumn) -> bool:
    try:
        numbers = [float(cell.replace(",", ".")) for cell in column.sample]
    except ValueError:
        return False
    return all(a < b for a, b in pairwise(numbers)) or all(a > b for a, b in pairwise(numbers))


def _starts_from_zero(column: FileColumn) -> bool:
    return int(column.sample[0]) == 0 and _is_monotonic(column)


def _doubt_axis(layout: FileLayout, column: FileColumn, rivals: list[FileColumn]) -> None:
    """Refuses or warns of a column that is called x, say, where one of `rivals` could be the time."""
    rivals = [rival for rival in rivals if rival.heading.variable not in _AXES]
    if not rivals:
        return
    doubt = f"the table could run along {column.label}, or over {_listing(rivals)}"
    if not _is_monotonic(column):
        raise Refusal(f"{doubt}. Choose with `against`")
    layout.warnings.append(f"{doubt}. The first was taken. Confirm it with `against`")


def _doubt_labels(layout: FileLayout, axis: FileColumn) -> None:
    """Warns of a column of text before `axis` that differs in every row, and so could be a time in an unknown form."""
    for column in layout.columns[: axis.index]:
        is_text = not column.has_values and len(column.sample) > 1 and not column.heading.could_count_rows
        if is_text and not column.has_repeats and all(re.search("[0-9]", cell) for cell in column.sample):
            layout.warnings.append(
                f"the table was read along {axis.label}, since {column.label} holds '{column.sample[0][:40]}', which "
                "is not known as a time. Confirm it with `against`"
            )


def _refuse_unread_time(layout: FileLayout, axis: FileColumn | None) -> None:
    """Refuses a column of text that is headed as a time or looks like one, so that no other takes its place."""
    for column in layout.columns:
        if column.has_values or not column.sample or (axis and len(set(column.sample)) == 1):
            continue
        is_first = not any(other.has_values and not other.counts_rows for other in layout.columns[: column.index])
        has_digits = len(set(column.sample)) > 1 and all(map(_LIKE_A_STAMP.search, column.sample))
        if column.heading.is_time or (is_first and has_digits):
            raise unread_time(column.label, column.sample[0])


def unread_time(label: str, sample: str) -> Refusal:
    return Refusal(
        f"the column {label} holds '{sample[:40]}', which is not known as a time or a date. Write it as a number or as "
        "2024-03-01 14:30, or name another column with `against`"
    )


def _refuse_unused_time(layout: FileLayout, against: Parts, chosen: FileColumn | None) -> None:
    """Refuses a clock whose dates were not understood, or dates that repeat because their clock was not."""
    column = next(iter(against.values()))
    stamp = column.stamp if WHOLE in against else None
    is_clock = bool(stamp and not stamp.date) or "weekday" in against
    is_date = bool(stamp and not stamp.clock) or list(against) == ["serial"]
    is_hour = (
        WHOLE in against
        and not column.heading.name
        and column.heading.measures(units.TIME)
        and max(map(len, column.sample)) <= len("24")
    )
    for other in layout.columns:
        if other in (*against.values(), chosen) or len(set(other.sample)) < 2:
            continue
        if not stamp and WHOLE in against and other.index == column.index + 1 and finer_part(other) in ("ms", "us"):
            layout.warnings.append(f"the column {other.label} was not added to the times under {column.label}")
        is_unread_day = not other.has_values and re.fullmatch(DAY_HEADINGS, fold(other.heading.text))
        if (is_clock and other.heading.is_date and not other.stamp) or ((is_clock or is_hour) and is_unread_day):
            raise unread_time(other.label, other.sample[0])
        if is_date and column.has_repeats and other.heading.is_time:
            raise Refusal(
                f"the dates under {column.label} repeat, and {other.label} holds '{other.sample[-1][:40]}', which is "
                "not known as a time of day. Write it as 14:30, or run over that column alone with `against`"
            )
        if is_date and other.index == column.index + 1 and other.heading.is_time and not other.heading.unit:
            layout.warnings.append(f"the dates under {column.label} were read without the times under {other.label}")


def _only_other(layout: FileLayout, request: TableRequest, against: list[FileColumn]) -> FileColumn:
    """Picks the column of values where the file leaves no choice, and otherwise asks for `column`."""
    others = [column for column in layout.columns if column.has_values and column not in against and not column.stamp]
    choices = [column for column in others if not column.counts_rows and not column.is_time] or others
    if len(choices) > 1 and request.quantity:
        choices = [column for column in choices if _could_measure(column, request.quantity)] or choices
    if len(choices) == 1:
        return choices[0]
    if not choices:
        unread = [column for column in layout.columns if column.sample and not column.has_values]
        found = f": the column {unread[0].label} holds '{unread[0].sample[0][:40]}'" if unread else ""
        raise Refusal(f"has no second column of numbers{found}")
    message = f"has several columns of values: {_listing(choices)}. Choose one with `column`"
    if layout.width is None and all(cell.lstrip("-").isdecimal() for column in choices for cell in column.sample):
        message += "; or, if these are decimal commas, part the columns by semicolons"
    raise Refusal(message)


def _could_measure(column: FileColumn, quantity: units.Quantity) -> bool:
    heading = column.heading
    return heading.unit is None or heading.is_guess or heading.measures(quantity)
