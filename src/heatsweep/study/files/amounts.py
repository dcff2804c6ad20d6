"""Cells that hold a unit after their number, such as `50 °F`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from heatsweep.problem.values import units
from heatsweep.problem.values.units import Quantity
from heatsweep.study.files.notation.cells import NumberCell, is_gap
from heatsweep.study.files.notation.headings import as_unit, number_and_unit
from heatsweep.study.files.sheet import Sheet, is_value

_TRIED_ROWS = 50  # from the end, since a preamble has amounts too


def with_plain_numbers(sheet: Sheet) -> Sheet:
    """Sets the units apart in each column that is mostly amounts of one quantity, so that it holds numbers.

    An amount of another quantity stays text, as the heading `5 cm` over temperatures must.
    """
    found: Counter[tuple[int, Quantity | None]] = Counter()
    filled: Counter[int] = Counter()
    for row in range(len(sheet.rows))[-_TRIED_ROWS:]:
        cells = sheet.cells(row)
        if sum(is_value(number_and_unit(cell)[0] or cell) for cell in cells) >= 2:
            filled.update(index for index, cell in enumerate(cells) if not is_gap(cell))
            found.update((index, _quantity(cell)) for index, cell in enumerate(cells))
    measured = {index: own for (index, own), count in found.items() if own and 2 * count > filled[index]}
    if not measured:
        return sheet

    def split(rows: Iterable[Any]) -> Iterator[list[str]]:
        for cells in sheet.split(rows):
            for index, cell in enumerate(cells):
                if index in measured and _quantity(cell.strip()) == measured[index]:
                    number, unit = number_and_unit(cell.strip())
                    cells[index] = NumberCell(number).with_unit(unit)
            yield cells

    return replace(sheet, split=split)


def _quantity(cell: str) -> Quantity | None:
    return _quantity_of(number_and_unit(cell)[1])


@lru_cache(maxsize=100)
def _quantity_of(unit: str) -> Quantity | None:
    return units.quantity_of(as_unit(unit))
