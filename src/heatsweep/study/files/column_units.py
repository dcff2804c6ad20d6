"""Settles the unit of a column from all that the file and the study say, and voices every doubt."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from heatsweep.problem.values import units
from heatsweep.problem.values.units import Quantity, Units
from heatsweep.refusals import Refusal
from heatsweep.study.files.legend import is_about_units, own_notes, scale_factor, stated_units
from heatsweep.study.files.notation.headings import Heading, trailing_unit
from heatsweep.study.files.request import Note, ReadColumn

_WEATHER_IN_KELVINS = (230, 325)
_COLDEST_LIKELY_KELVINS = 150
_SIMPLE = (units.TEMPERATURE, units.TIME, units.LENGTH)  # of quantities
# Such as an alarm's 350 K, which need not be in the column's unit.
_AMOUNT = re.compile(r"(?<![\w^-])-?[0-9][0-9.]* ?[^\s;,()\[\]]+")
_OTHER_THAN_SI = re.compile(
    r"(?<![A-Za-z])(?:[kMm][WJ]|Wh|(?i:kw|btu|k?cal(?![a-z])))(?![a-gi-ln-z])"
    r"|(?:(?<=[a-z])(?:M[WJw]|Wh)|(?i:kw|btu|kcal))(?i:h?(?:(?:per)?(?:sq)?(?:c?m|ft)k?)?(?![a-z]))"  # ending a name
    r"|(?i:(?:kilo|mega|milli)watts?|[km]?w_?[cm]m2)"
)


@dataclass
class ColumnUnit:
    """The unit of one column. `notes` are the text around the table, and `remedy` says how to state a unit."""

    column: ReadColumn
    notes: list[Note]
    study_units: Units
    warn: Callable[[str], None]
    remedy: str

    def own_quantity(self) -> Quantity | None:
        """Tells what the column measures, by its unit. A guess from its name counts only for a temperature."""
        heading = self.column.heading
        quantity = units.quantity_of(heading.unit)
        if heading.unit and (not heading.is_guess or heading.unread or quantity == units.TEMPERATURE):
            return quantity
        if any(scale_factor(note.text, units.TEMPERATURE) for note in self._legend()):
            return None
        stated = [unit for note in self._legend() for unit in stated_units(note, None)]
        return next(
            (own for own in map(units.quantity_of, stated) if own in (units.TEMPERATURE, *units.COMPOUND)), None
        )

    def settle(self, quantity: Quantity, given: str | None) -> str | None:
        """Returns the unit, or None for the study's. One that is `given` wins over a guess, but not over the header."""
        heading = self._with_unit_of(quantity)
        fits = heading.measures(quantity)
        convert = self.study_units.conversion
        self._check_scale_factor(quantity, given)
        if given:
            if fits and not heading.is_guess and convert(given, quantity) != convert(str(heading.unit), quantity):
                raise Refusal(f"the header says {heading.unit}, but `unit` says {given}")
            return given
        if heading.unit == "Ms":
            raise Refusal(f"the Ms of the column {self.column.label} could be ms or megaseconds. Write one of those")
        if heading.unit and not heading.is_guess:
            try:
                convert(heading.unit, quantity)
            except Refusal as refusal:
                raise Refusal(f"the column {self.column.label}: {refusal}") from None
        elif not fits:
            self._doubt_bare_numbers(heading, quantity)
            return None
        elif self._converts(str(heading.unit), quantity):
            self.warn(
                f"the column {self.column.label} was taken to be in {heading.unit}, {heading.basis}. {self.remedy}"
            )
        return heading.unit

    def _converts(self, unit: str, quantity: Quantity) -> bool:
        return self.study_units.conversion(unit, quantity) != (1, 0)

    def _legend(self) -> list[Note]:
        return own_notes(self.column.heading, self.column.number, self.notes)

    def _with_unit_of(self, quantity: Quantity) -> Heading:
        """Returns the heading, with the unit that its name ends in or a legend gives it, if it states none itself."""
        heading = self.column.heading
        if heading.unit and not heading.is_guess:
            return heading
        if quantity in units.COMPOUND and (unit := trailing_unit(heading.text, quantity)):
            return replace(heading, unit=unit, is_guess=True, basis="by its name alone")
        legend = [Note(note.line, _AMOUNT.sub("", note.text)) for note in self._legend()]
        lines = {unit: note.line for note in legend for unit in stated_units(note, quantity)}
        if len({self.study_units.conversion(unit, quantity) for unit in lines}) != 1:
            return heading
        unit, line = lines.popitem()
        return replace(heading, unit=unit, is_guess=True, basis=f"by line {line}")

    def _check_scale_factor(self, quantity: Quantity, given: str | None) -> None:
        """Refuses numbers that are in tenths of a degree, say. With `unit` they are taken at the study's word."""
        for text in (self.column.heading.whole_text, *(note.text for note in self._legend())):
            if factor := scale_factor(text, quantity):
                said = f"the file gives the column {self.column.label} with a factor, '{factor}', which is not applied"
                if not given:
                    raise Refusal(
                        f"{said}. Scale the numbers in the file, or read the values under `tables` and scale them in a "
                        "formula. If they need no scaling, give `unit`"
                    )
                self.warn(said)

    def _doubt_bare_numbers(self, heading: Heading, quantity: Quantity) -> None:
        """Refuses or warns where a column with no unit of `quantity` may not be in the study's own."""
        label = self.column.label
        taken = self.study_units.name(quantity) or "plain numbers"
        for note in self._legend() if quantity in units.COMPOUND else ():
            for unit in stated_units(note, None):
                if "/" in unit and not units.measures(unit, quantity):
                    said = f"line {note.line} gives {label} in {unit}, which is no {quantity.name}"
                    raise Refusal(f"{said}. {self.remedy}")
        if heading.unread:
            fault = f"not a unit of {quantity.name}" if heading.unit else "not a unit that is known"
            if "/" in heading.unread:
                raise Refusal(f"the unit '{heading.unread}' of the column {label} is {fault}. {self.remedy}")
            self.warn(f"'{heading.unread}' is {fault}, so {label} was read in {taken}. {self.remedy}")
        elif quantity not in _SIMPLE and (word := _OTHER_THAN_SI.search(heading.whole_text)):
            self.warn(f"the column {label} mentions {word[0]}, but was read in {taken}. {self.remedy}")
        elif mention := self._other_unit(quantity):
            self.warn(f"{mention}, but the column {label} states no unit and was read in {taken}. {self.remedy}")
        elif quantity == units.TEMPERATURE and (scale := self._other_scale()):
            low, high = np.nanmin(self.column.numbers), np.nanmax(self.column.numbers)
            self.warn(
                f"the column {label} states no unit and was read in {taken}, but its {low:g} to {high:g} look like "
                f"{scale}. {self.remedy}"
            )

    def _other_unit(self, quantity: Quantity) -> str | None:
        """Finds a unit in the text around the table that the column could be in, and says where."""
        is_everywhere = quantity in (units.TIME, units.LENGTH)  # any preamble has an interval or a height
        for note in self.notes:
            if is_about_units(note) or not is_everywhere:
                for unit in stated_units(note, quantity):
                    if self._converts(unit, quantity):
                        return f"line {note.line} mentions {unit}"
        return None

    def _other_scale(self) -> str | None:
        """Names the scale that bare temperatures are plainly on, if that is not the study's."""
        known = self.column.numbers[np.isfinite(self.column.numbers)]
        if not known.size or self._is_scale_stated():
            return None
        if self.study_units.absolute_zero == 0:
            return "degC or degF" if known[0] < _COLDEST_LIKELY_KELVINS else None
        low, high = _WEATHER_IN_KELVINS
        return "kelvins" if low <= known.min() and known[0] <= high else None

    def _is_scale_stated(self) -> bool:
        """Whether the text around the table names the study's scale, other than in an amount such as 20 °C."""
        notes = [Note(note.line, _AMOUNT.sub("", note.text)) for note in self.notes]
        stated = (unit for note in notes for unit in stated_units(note, units.TEMPERATURE))
        return any(not self._converts(unit, units.TEMPERATURE) for unit in stated)
