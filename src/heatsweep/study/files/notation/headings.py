"""The name and unit in one column's heading."""

import re
from dataclasses import dataclass

from heatsweep.problem.values import units
from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import fold
from heatsweep.study.files.notation import languages
from heatsweep.study.files.notation.cells import is_number

_ENGLISH_WORDS = r"secs?|seconds?|ms|millis(?:econds)?|mins?|minutes?|hrs?|hours?|days?|[mc]m|ft|inch(?:es)?"
_WORDS = "|".join([_ENGLISH_WORDS, *languages.TIME_UNIT_WORDS])
_SCALES = (
    rf"[°º˚] ?[CFKRСК]|℃|℉|(?:deg(?:rees?)?|{languages.DEGREE_WORD})\.?[ _]?[CFKRС]|(?-i:o[CF])"
    r"|celsius|fahrenheit|kelvins?"
)
_WORD_STARTS = r"(?:(?<![^\s_,.])|(?=[°º˚℃℉])|(?-i:(?<=[a-z])(?=[A-Z])))"
_WORD_ENDS = r"(?![^\s_,])"
_UNIT_WORD = re.compile(rf"{_WORD_STARTS}(?:{_WORDS}){_WORD_ENDS}", re.IGNORECASE)
_SCALE_WORD = re.compile(rf"{_WORD_STARTS}(?:{_SCALES}){_WORD_ENDS}", re.IGNORECASE)
# Alone, these are more likely to name a quantity: h, or k. After "type" they name a thermocouple.
_UNIT_LETTER = re.compile(r"(?<=.[\s_,])(?<!type.)[CFKsmhdК]$|(?-i:(?<=[a-z])(?<![Tt]ype)[CFK])$", re.IGNORECASE)
# After the name of a time or a temperature, these are units in any letter case, and with nothing between.
_AFTER_TIME = re.compile(
    rf"(?:(?<=time)|(?<=elapsed)|(?<=^t[ _]))[ _]?(?:{_ENGLISH_WORDS}|[munµμ]s(?:ecs?)?|(?:micro|nano)seconds"
    r"|weeks|months|years|yrs?)$",
    re.IGNORECASE,
)
_AFTER_TEMPERATURE = re.compile(
    r"(?:(?<=tmp)|(?<=temp)|(?<=temperature)|(?<=dwp)|(?<=temp[0-9])|(?<=deg))[CFK]$|(?-i:(?<=[a-z]T)F$)", re.I
)
_AMOUNT = re.compile(r"([-+0-9.,]+(?:[eE][-+]?[0-9]+)?) *([^\d\s.,:/-].*)")
_CLOCK_FORM = re.compile(r"hh?\.mm(?:\.ss)?", re.IGNORECASE)  # which is no product of units
_AFTER_SIGN = re.compile(r"(.*?)\s*(?:/|\bin )\s*(.+)")
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\]]*)\]")
_LONGEST_SYMBOL = 5
NO_UNIT = ("", "-", "1", "--", "TS", "RN")
# Units that tell a row of units, and a column that cannot be the one wanted, though heatsweep has no use for them.
_FOREIGN = re.compile(
    r"[mukµ]?(?:V|volts?|A|amps?|Pa|bar|ohms?|Ω|Hz|mol|N)(?:DC|AC)?|hPa|psi|lux|ppm|rpm|%RH|deg|°", re.I
)

_TIME_NAMES = re.compile(
    rf"(?:.*[ _.&-])?(?:{languages.TIME_WORDS}|{languages.DATE_WORDS})(?:[ _./,&-].*)?"
    rf"|.*(?:{languages.UNSPACED_TIME_WORDS}).*",
    re.I,
)
_DATE_NAME = re.compile(f"{languages.DATE_WORDS}|timestamp", re.I)
_COUNTER_NAMES = re.compile(
    r"|#|n|nr?o?\.?|index|idx|id|row|step|node|point|number|counter|time[ _]?step|unnamed: 0"
    r"|(?:record|scan|sample|reading)s?[ _]?(?:#|no\.?|nr\.?|number|index|id)?",
    re.I,
)
_VARIABLES = {
    **dict.fromkeys(("time", "times"), "t"),
    **dict.fromkeys(("temperature", "temp", "temperatur", "température", "temperatura", "температура", "温度"), "T"),
    "radius": "r",
    **{axis: axis for axis in "xyzr"},
}


@dataclass(frozen=True)
class Heading:
    """A column's heading: its `text` as the file has it, and the name and unit in that.

    A unit that is only a guess, as the F of TA_F is, gives way to the study's.
    """

    text: str = ""
    name: str = ""
    unit: str | None = None
    is_guess: bool = False
    unread: str | None = None  # what stands where a unit would, and could be one that is not known
    aliases: tuple[str, ...] = ()  # the column's cells in other rows of the header
    basis: str = "by its name alone"  # of a guess

    @property
    def whole_text(self) -> str:
        """All that the header says of the column."""
        return " ".join(filter(None, [self.text, *self.aliases, self.unread]))

    def is_called(self, wanted: str) -> bool:
        """Whether `wanted` spells the heading, with or without its unit and remarks."""
        bare = _BRACKETS.sub("", self.text)
        spellings = (self.name, bare, re.split(r"[(\[]", self.text)[0], self.text.rpartition("(")[0], *self.aliases)
        return fold(plain_maths(wanted)) in {fold(spelling) for spelling in (self.text, *spellings) if spelling}

    def measures(self, quantity: units.Quantity) -> bool:
        return self.unit is not None and units.measures(self.unit, quantity)

    @property
    def variable(self) -> str | None:
        """The variable of expressions that it plainly names."""
        if self.name in ("t", "T"):
            return self.name if self.name == "t" or self.measures(units.TEMPERATURE) else None
        return _VARIABLES.get(fold(self.name))

    @property
    def is_time(self) -> bool:
        if self.unit and not self.is_guess:
            return self.measures(units.TIME)
        says_time = self.name in ("t", "ts") or bool(
            _TIME_NAMES.fullmatch(re.sub("(?<=[a-z])(?=[A-Z])", " ", self.name))
        )
        return says_time or (not self.name and self.measures(units.TIME))

    @property
    def is_date(self) -> bool:
        return self.is_time and self.unit is None and bool(_DATE_NAME.search(self.name))

    @property
    def could_count_rows(self) -> bool:
        return self.unit is None and bool(_COUNTER_NAMES.fullmatch(self.name))


def without_brackets(cell: str) -> str:
    whole = _BRACKETS.fullmatch(cell)
    return (whole[1] or whole[2] or "").strip() if whole else cell


def as_unit(text: str) -> str | None:
    """Spells `text` as a study would, if it is a unit alone. `t` and `a` are more likely a name or a label."""
    if text in ("", "t", "a") or _CLOCK_FORM.fullmatch(text):
        return None
    unit = "ms" if text.lower() == "millis" else languages.in_english(text)
    return unit if _FOREIGN.fullmatch(unit) or units.is_unit(unit) else None


def is_unit(text: str) -> bool:
    return as_unit(text) is not None


def units_in(text: str) -> list[str]:
    """Lists the units that are words of a sentence, but not those of an amount such as `2 m` or `5 minutes`."""
    plain = re.sub(r"[()\[\];:=]", " ", text).rstrip(". ")
    found = [word[0] for word in _SCALE_WORD.finditer(plain)]
    found += [word[0] for word in _UNIT_WORD.finditer(plain) if not plain[: word.start()].rstrip()[-1:].isdigit()]
    found += [word.strip(",.") for word in plain.split() if "/" in word and _is_compound(word.strip(",."))]
    return [unit for unit in map(as_unit, found) if unit]


def trailing_unit(text: str, quantity: units.Quantity) -> str | None:
    """Finds a unit of `quantity` that ends a name without a slash, as in `flux kW m-2` and `flux_kW_m2`."""
    for cut in re.finditer("[ _,]+", text):
        words = re.split("[ _]+", text[cut.end() :])
        for unit in map(as_unit, (" ".join(words), "/".join(words))):
            if unit and units.measures(unit, quantity):
                return unit
    return None


def _is_compound(text: str) -> bool:
    return units.quantity_of(as_unit(text)) is not None


def holds_a_unit(text: str) -> bool:
    """Whether some part of `text` could be a unit."""
    heading = read_heading(text)
    return heading.unit is not None


def read_heading(text: str) -> Heading:
    """Finds the name and unit in a heading: a unit in brackets, after a slash or `in`, or as a word of it."""
    bare = " ".join(_BRACKETS.sub(" ", text).split())
    if "/" in text and (compound := _compound(text)):
        return compound
    bracketed = [(found[1] or found[2] or "").strip() for found in _BRACKETS.finditer(text)]
    for inner in reversed(bracketed):
        if inner not in NO_UNIT and is_unit(inner):
            return Heading(text, bare, as_unit(inner))
    unread = next((inner for inner in bracketed if inner not in NO_UNIT and _could_be_a_unit(inner)), None)
    if compound := _compound(bare):
        return Heading(text, compound.name, compound.unit)
    if (found := _AFTER_SIGN.fullmatch(bare)) and is_unit(found[2]):
        return Heading(text, found[1], as_unit(found[2]))
    before_comma, comma, last = (part.strip() for part in bare.rpartition(","))
    is_foreign_symbol = bool(comma) and not last.isascii() and len(last) <= _LONGEST_SYMBOL
    if is_foreign_symbol and is_unit(last):
        return Heading(text, before_comma, as_unit(last))
    for pattern in (_SCALE_WORD, _UNIT_WORD, _UNIT_LETTER, _AFTER_TIME, _AFTER_TEMPERATURE):
        if found := pattern.search(bare):
            name = (bare[: found.start()] + bare[found.end() :]).strip(" _,.")
            is_guess = pattern is not _SCALE_WORD and bool(name)
            word = found[0].strip(" _")
            if pattern in (_UNIT_WORD, _AFTER_TIME):
                word = word.lower()  # the capital of timeMs is no prefix
            unit = as_unit(word) or as_unit(word.lower()) or word
            return Heading(text, name, unit, is_guess, unread if is_guess and unread and "/" in unread else None)
    if remarked := units_in(" ".join(bracketed)):
        return Heading(text, bare, remarked[0], is_guess=True, unread=unread)
    if is_foreign_symbol:
        return Heading(text, bare, unread=last)
    if bare.endswith((" %", ",%")):
        return Heading(text, bare[:-1].strip(" ,"), "%")
    if not unread and (found := _AFTER_SIGN.fullmatch(bare)) and not _TIME_NAMES.fullmatch(found[2]):
        unread = found[2]
    return Heading(text, bare, unread=unread)


def _compound(text: str) -> Heading | None:
    """Reads a heading that is a unit with a slash, alone or after a name: `flux kW/m2` or `k, W/(m K)`."""
    if (whole := as_unit(text)) and any(units.measures(whole, quantity) for quantity in units.COMPOUND):
        return Heading(text, "", whole)
    for cut in re.finditer("[ _,/]+", text):
        name = text[: cut.start()]
        unit = without_brackets(text[cut.end() :])
        if name and "/" in unit and unit.count("(") == unit.count(")") and "(" not in name and is_unit(unit):
            return Heading(text, name.removesuffix(" in"), as_unit(unit))
    return None


def _could_be_a_unit(text: str) -> bool:
    """Whether `text` is unlike a serial number, a format, a position or a sentence."""
    is_short = len(text) <= 16 or ("/" in text and text.count(" ") < 3)
    return is_short and not re.search(r"[:=#]|^[-+.0-9]|[0-9]{2}", text)


def number_and_unit(cell: str) -> tuple[str, str]:
    """Parts a cell such as `1,5 mm`. Gives no number for a cell of any other kind."""
    found = _AMOUNT.fullmatch(cell)
    return (found[1], found[2]) if found and is_number(found[1]) and is_unit(found[2]) else ("", "")
