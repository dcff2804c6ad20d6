"""The `answers` section. Each form of answer has a key in `AnswerSpec`, and a method here under the same name."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from heatsweep.study.answers import Answer
from heatsweep.study.errors import Refusal, Reported, choose
from heatsweep.study.parsing.schema import AnswerSpec
from heatsweep.study.sections.places import read_place
from heatsweep.study.values import expression, units
from heatsweep.study.values.measures import refuse_other_scales
from heatsweep.study.values.units import Quantity

if TYPE_CHECKING:
    from heatsweep.study.sections.setting import Setting

_FURTHER_KEYS = {"isotherm": ("start", "to"), "time_to": ("reaches",)}  # that a form needs beside its own
_KNOWN = (units.TEMPERATURE, units.DEGREES, units.LENGTH, units.TIME, *units.HEAT_FLOWS, *units.HEATS)


def read_answers(setting: "Setting", specs: dict[str, str | AnswerSpec]) -> dict[str, Answer]:
    """In the study's order. One may use others, wherever they stand."""
    reader = _AnswerReader(setting, specs)
    for name in specs:
        reader.read(name)
    return {name: answer for name in specs if (answer := reader.done[name])}


def bare_quantity(answer: Answer) -> Quantity | None:
    """What it measures, if that is known."""
    return next((quantity for quantity in _KNOWN if answer.measures == f"{quantity.name} in {quantity.si}"), None)


def read_value_of(setting: "Setting", answer: Answer, text: str, is_difference: bool = False) -> float:
    """A value to set beside an answer: bare, in the answer's own unit, or with any unit of the same quantity."""
    reader, quantity = setting.reader, bare_quantity(answer)
    if quantity is None or not reader.has_unit(text):
        return (
            float(expression.resolve(text, reader.parameters, ())) if reader.measures_in(text) else reader.number(text)
        )
    if is_difference and quantity == units.TEMPERATURE:
        quantity = units.DEGREES
    return reader.number(text, quantity) * answer.scale + (0 if is_difference else answer.offset)


class _AnswerReader:
    """Reads each answer once, when it is first needed."""

    def __init__(self, setting: "Setting", specs: dict[str, str | AnswerSpec]) -> None:
        self.setting = setting
        self.reader = setting.reader
        self.specs = specs
        self.done: dict[str, Answer | None] = {}
        self.begun: list[str] = []

    def read(self, name: str) -> Answer | None:
        """None if it is refused."""
        if name in self.done:
            return self.done[name]
        if name in self.begun:
            raise Refusal(f"is defined in a circle, among {', '.join(self.begun[self.begun.index(name) :])}")
        self.begun.append(name)
        answer, outer, self.reader.at = None, self.reader.at, ()
        with self.reader.inside("answers", name):
            if name in self.setting.stations:
                raise Refusal(f"'{name}' is also a station. Choose another name")
            spec = self.specs[name]
            answer = self._answer(AnswerSpec(value=spec) if isinstance(spec, str) else spec)
        self.reader.at = outer
        self.done[self.begun.pop()] = answer
        return answer

    def _answer(self, spec: AnswerSpec) -> Answer:
        others = {"unit", *(key for keys in _FURTHER_KEYS.values() for key in keys)}
        forms = [key for key in AnswerSpec.model_fields if key not in others]
        given = [key for key in forms if getattr(spec, key) is not None]
        if len(given) != 1:
            raise Refusal(f"expected a formula, or exactly one of: {', '.join(forms)}")
        [form] = given
        for key in sorted(others - {"unit"}):
            is_needed, typed = key in _FURTHER_KEYS.get(form, ()), AnswerSpec.model_fields[key].alias or key
            if is_needed != (getattr(spec, key) is not None):
                raise Refusal(f"`{form}` needs `{typed}`" if is_needed else f"`{typed}` does not go with `{form}`")
        answer: Answer = getattr(self, f"_{form}")(spec)
        return replace(answer, kind=form)

    def _measuring(self, quantity: Quantity, unit: str | None, **fields: Any) -> Answer:
        """An answer that is worked out in the case's own unit of `quantity`, and converted to any `unit`."""
        own = self.reader.units
        scale, offset = own.conversion(unit, quantity) if unit else (1.0, 0.0)
        measures = f"{quantity.name} in {quantity.si}"
        return Answer("", unit or own.name(quantity), 1 / scale, -offset / scale + 0.0, measures, **fields)

    def _subject(self, typed: str) -> tuple[str, Answer]:
        """The station or answer that another follows through the run."""
        if not self.reader.is_transient:
            raise Refusal("follows a value through time, and without `time` this problem is steady")
        name = choose("station or answer", typed, [*self.setting.stations, *self.specs])
        subject = self.read(name) if name in self.specs else self._measuring(units.TEMPERATURE, None)
        if subject is None:
            raise Reported
        if self._has_whole_run_in_it(subject):
            raise Refusal(f"'{name}' is, or uses, a value over the whole run, and so cannot be followed through it")
        return name, subject

    def _has_whole_run_in_it(self, answer: Answer) -> bool:
        used = (self.done.get(name) for name in answer.uses)
        return answer.is_over_whole_run or any(self._has_whole_run_in_it(other) for other in used if other)

    def _max(self, spec: AnswerSpec) -> Answer:
        return self._measuring(
            units.TEMPERATURE, spec.unit, place=read_place(self.setting, str(spec.max or spec.min or spec.mean))
        )

    _min = _mean = _max

    def _heat_flow(self, spec: AnswerSpec) -> Answer:
        quantity = units.HEAT_FLOWS[self.setting.unmodelled_axes]
        return self._measuring(
            quantity, spec.unit, place=read_place(self.setting, str(spec.heat_flow), only_faces=True)
        )

    def _melted(self, spec: AnswerSpec) -> Answer:
        place = read_place(self.setting, str(spec.melted))
        if not any(material.melting for material in self.setting.materials.own.values()):
            raise Refusal("no material of this study melts. Give one `melting: {temperature, latent_heat}`")
        if place.kind == "faces":
            raise Refusal(f"'{spec.melted}' is a surface, and has no volume to melt")
        return self._measuring(units.PURE, spec.unit, place=place)

    def _isotherm(self, spec: AnswerSpec) -> Answer:
        assert spec.isotherm is not None and spec.start is not None and spec.to is not None
        line = self.setting.point(spec.start, "`from`"), self.setting.point(spec.to, "`to`")
        if line[0] == line[1]:
            raise Refusal("`from` and `to` are the same point")
        level = self.reader.number(spec.isotherm, units.TEMPERATURE)
        return self._measuring(units.LENGTH, spec.unit, level=level, line=line)

    def _peak(self, spec: AnswerSpec) -> Answer:
        name, subject = self._subject(str(spec.peak or spec.trough))
        quantity = bare_quantity(subject)
        if spec.unit and quantity:
            own = self._measuring(quantity, spec.unit)
            scale = own.scale / subject.scale
            return replace(
                own, scale=scale, offset=own.offset - scale * subject.offset, uses=(name,), is_over_whole_run=True
            )
        return Answer("", spec.unit or subject.unit, measures=subject.measures, uses=(name,), is_over_whole_run=True)

    _trough = _peak

    def _total(self, spec: AnswerSpec) -> Answer:
        name, subject = self._subject(str(spec.total))
        own, quantity = self.reader.units, bare_quantity(subject)
        if quantity in units.HEAT_FLOWS:
            heat = self._measuring(units.HEATS[units.HEAT_FLOWS.index(quantity)], spec.unit)
            return replace(heat, scale=heat.scale * own.seconds / subject.scale, uses=(name,), is_over_whole_run=True)
        if spec.unit and quantity:
            raise Refusal(f"this total is in {subject.unit} {own.time}. Convert it with a formula", ("unit",))
        return Answer("", spec.unit or f"{subject.unit} {own.time}".strip(), uses=(name,), is_over_whole_run=True)

    def _time_to(self, spec: AnswerSpec) -> Answer:
        name, subject = self._subject(str(spec.time_to))
        level = read_value_of(self.setting, subject, str(spec.reaches))
        return self._measuring(units.TIME, spec.unit, uses=(name,), level=level, is_over_whole_run=True)

    def _value(self, spec: AnswerSpec) -> Answer:
        """`unit` is only a label. One of heat flow or temperature says how the value is totalled and judged."""
        reader, text = self.reader, str(spec.value)
        names = [*self.setting.stations, *self.specs]
        used = sorted(expression.names(expression.parse(text)) & set(names))
        if clashes := [name for name in used if name in reader.parameters]:
            raise Refusal(f"'{clashes[0]}' is both a parameter and a station or answer. Give one another name")
        refuse_other_scales(reader.measures_in(text), reader.units)
        formula = expression.resolve(text, reader.parameters, [*names, "t"] if reader.is_transient else names)
        parts = [self.read(name) for name in used if name in self.specs]
        if None in parts:
            raise Reported
        has_t = "t" not in used and "t" in expression.names(expression.parse(str(formula)))
        is_over_whole_run = bool(parts) and len(parts) == len(used) and not has_t
        is_over_whole_run &= all(part.is_over_whole_run for part in parts if part)
        answer = Answer("", spec.unit or "")
        for quantity in (units.DEGREES, *units.HEAT_FLOWS):
            if spec.unit and units.measures(spec.unit, quantity):
                answer = self._measuring(quantity, spec.unit)
        return replace(answer, formula=str(formula), uses=tuple(used), is_over_whole_run=is_over_whole_run)
