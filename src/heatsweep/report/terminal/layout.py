"""Lays tables and remarks out as plain text of 80 columns, which reads alike on a screen, in a pipe and in a log."""

import textwrap

WIDTH = 80
INDENT = "  "
_GAP = "  "
_PLUS_MINUS = " ± "


def wrapped(text: str, indent: str = INDENT, hanging: str = "") -> list[str]:
    """Breaks a text between words. Lines after the first are indented by `hanging` more."""
    options = {"initial_indent": indent, "subsequent_indent": indent + hanging}
    return textwrap.wrap(text, WIDTH, **options, break_long_words=False, break_on_hyphens=False)  # type: ignore[arg-type]


def folded(line: str) -> list[str]:
    """Breaks a line that is too long, and keeps its indentation."""
    text = line.lstrip()
    return wrapped(text, line[: len(line) - len(text)], hanging="  ")


def table_lines(heads: list[str] | None, rows: list[list[str]], text_columns: int = 1) -> list[str]:
    """Lays out a table whose first `text_columns` say what each row is. The rest hold numbers.

    One that is too wide comes in several parts, each of which repeats the text columns.
    """
    columns = []
    for number, cells in enumerate(zip(*rows, strict=True)):
        body = list(cells) if number < text_columns else _on_their_points(list(cells))
        column = [heads[number], *body] if heads else body
        justify = str.ljust if number < text_columns else str.rjust
        width = max(map(len, column))
        columns.append([justify(cell, width) for cell in column])
    leading, rest = columns[:text_columns], columns[text_columns:]
    if heads and len(leading) > 1 and _width([*leading, max(rest, key=lambda one: len(one[0]), default=[""])]) > WIDTH:
        # The labels alone fill the line, so they are divided too, and a number stands for them.
        numbers = ["#", *map(str, range(1, len(rows) + 1))]
        leading, rest = [[number.rjust(len(numbers[-1])) for number in numbers]], columns
    parts = [list(leading)]
    for column in rest:
        if len(parts[-1]) > len(leading) and _width([*parts[-1], column]) > WIDTH:
            parts.append(list(leading))
        parts[-1].append(column)
    lines = []
    for part in parts:
        lines += ["", *((INDENT + _GAP.join(cells)).rstrip() for cells in zip(*part, strict=True))]
    return lines[1:]


def _width(columns: list[list[str]]) -> int:
    return len(INDENT + _GAP.join(column[0] for column in columns))


def _on_their_points(cells: list[str]) -> list[str]:
    """Pads numbers so that their decimal points, and their errors, stand one above another."""
    pieces = []
    for cell in cells:
        value, sign, error = cell.partition(_PLUS_MINUS)
        whole, point, decimals = (value, "", "") if " " in value else value.partition(".")
        pieces.append((whole, point + decimals, sign + error))
    before, after, errors = (max(map(len, own)) for own in zip(*pieces, strict=True))
    return [whole.rjust(before) + decimals.ljust(after) + error.ljust(errors) for whole, decimals, error in pieces]
