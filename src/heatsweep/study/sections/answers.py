"""The `answers` section. Each form of answer has a key in `AnswerSpec`, and a method here under the same name."""

from dataclasses import replace
from typing import Any

from heatsweep.problem.cases.answers import Answer, in_order_of_use
from heatsweep.problem.values import expression, units
from heatsweep.problem.values.units import Quantity
from heatsweep.refusals import Refusal, Reported, choose, match
from heatsweep.study.formulas.check import check_formula
from heatsweep.study.formulas.operands import Unit
from heatsweep.study.parsing.schema import AnswerSpec
from heatsweep.study.sections.parameters import read_value
from heatsweep.study.sections.places import read_place
from heatsweep.study.sections.setting import Setting
from heatsweep.study.values.measures import refuse_other_scales
from heatsweep.study.values.reader import Reader

_FURTHER_KEYS = {"isotherm": ("start", "to"), "time_to": ("reaches",)}  # that a form needs beside its own
_OPTIONAL_KEYS = {"time_to": ("going", "after")}
_KNOWN = (units.TEMPERATURE, units.DEGREES, units.LENGTH, units.TIME, *units.HEAT_FLOWS, *units.HEATS)


def read_answers(setting: Setting, specs: dict[str, str | AnswerSpec], parameters: list[str]) -> dict[str, Answer]:
    """Reads the answers, and returns them in the study's order. One may use others, wherever they stand."""
    reader = _AnswerReader(setting, specs, parameters)
    for name in in_order_of_use(specs, reader.answers_used_by):
        reader.read(name)
    return {name: answer for name in specs if (answer := reader.done[name])}


def bare_quantity(answer: Answer) -> Quantity | None:
    """Returns the quantity that an answer measures, if that is known."""
    return next((quantity for quantity in _KNOWN if answer.measures == f"{quantity.name} in {quantity.si}"), None)


def read_value_of(setting: Setting, answer: Answer, text: str, is_difference: bool = False) -> float:
    """Reads a value to set beside an answer, into the answer's own unit.

    A bare number is in that unit already. Any other unit of the same quantity is converted.
    """
    reader = setting.reader
    quantity = bare_quantity(answer)
    if not reader.has_unit(text):
        return reader.number(text)
    if quantity is None:
        return _in_unit_of_label(reader, text, answer.unit)
    if is_difference and quantity == units.TEMPERATURE:
        quantity = units.DEGREES
    return reader.number(text, quantity) * answer.scale + (0 if is_difference else answer.offset)


def _in_unit_of_label(reader: Reader, text: str, label: str) -> float:
    """Reads a value that has a unit, or parameters with units, for an answer whose unit is only a label."""
    if reader.measures_in(text):
        checked = check_formula(reader, text, label, {})
        return float(expression.resolve(checked.text, reader.parameters, ()))
    if Unit.named(label) is None:
        return reader.number(text)
    quantity = units.quantity_measured_by(label)
    return reader.number(text, quantity) / reader.units.conversion(label, quantity)[0]


class _AnswerReader:
    """Reads each answer after those that it uses."""

    def __init__(self, setting: Setting, specs: dict[str, str | AnswerSpec], parameters: list[str]) -> None:
        self.setting = setting
        self.parameters = parameters
        self.reader = setting.reader
        self.specs = {name: AnswerSpec(value=spec) if isinstance(spec, str) else spec for name, spec in specs.items()}
        # Those that an answer may use, in order and quick to look up.
        self.names = dict.fromkeys([*setting.stations, *specs, *self.reader.fluids, *self.reader.switches])
        self.variables = (self.names | {"t": None}) if self.reader.is_transient else self.names
        self.done: dict[str, Answer | None] = {}  # None for one that is refused
        self.formula_units: dict[str, Unit | None] = {}
        self.follow_whole_run: set[str] = set()  # the answers that are, or use, a value over the whole run

    def answers_used_by(self, name: str) -> list[str]:
        """Names the answers that one uses, as far as can be told. Its faults are reported when it is read."""
        spec = self.specs[name]
        if subject := spec.peak or spec.trough or spec.total or spec.time_to or spec.amplitude or spec.phase:
            used = {match(subject, self.names)}
        else:
            try:
                used = set(expression.names(expression.parse(spec.value or "0")))
            except Refusal:
                used = set()
        return sorted(other for other in used if other in self.specs)

    def read(self, name: str) -> None:
        answer = None
        with self.reader.inside("answers", name):
            if name in self.setting.stations:
                raise Refusal(f"'{name}' is also a station. Choose another name")
            if any(other not in self.done for other in self.answers_used_by(name)):
                raise Refusal(f"is defined in a circle, among {', '.join(self._circle_of(name))}")
            answer = self._answer(self.specs[name])
            if answer.is_over_whole_run or self.follow_whole_run.intersection(answer.uses):
                self.follow_whole_run.add(name)
        self.done[name] = answer

    def _circle_of(self, name: str) -> list[str]:
        """Names the answers that `name` uses, and that use it in turn."""
        used = set(in_order_of_use([name], self.answers_used_by))
        users: dict[str, list[str]] = {other: [] for other in used}
        for user in used:
            for other in self.answers_used_by(user):
                users[other].append(user)
        circle = set(in_order_of_use([name], users.__getitem__))
        return [other for other in self.specs if other in circle]

    def _answer(self, spec: AnswerSpec) -> Answer:
        """Checks that `spec` has the keys of exactly one form of answer, and hands it to that form's method."""
        further = sorted(key for keys in (*_FURTHER_KEYS.values(), *_OPTIONAL_KEYS.values()) for key in keys)
        forms = [key for key in AnswerSpec.model_fields if key not in ("unit", "at_values", *further)]
        given = [key for key in forms if getattr(spec, key) is not None]
        if len(given) != 1:
            raise Refusal(f"expected a formula, or exactly one of: {', '.join(forms)}")
        [form] = given
        for key in further:
            is_needed = key in _FURTHER_KEYS.get(form, ())
            typed = AnswerSpec.model_fields[key].alias or key
            if is_needed != (getattr(spec, key) is not None) and key not in _OPTIONAL_KEYS.get(form, ()):
                raise Refusal(f"`{form}` needs `{typed}`" if is_needed else f"`{typed}` does not go with `{form}`")
        answer: Answer = getattr(self, f"_{form}")(spec)
        at_values = self._at_values(spec.at_values) if spec.at_values else None
        return replace(answer, kind=answer.kind or form, at_values=at_values)

    def _at_values(self, typed: dict[str, str]) -> dict[str, float]:
        """Reads an answer's `with`, into each parameter's own unit."""
        values = {}
        with self.reader.inside("with"):
            if self.reader.is_transient:
                raise Refusal("is for steady problems. In a transient, sweep the parameter")
            for key, text in typed.items():
                name = choose("parameter", key, self.parameters)
                values[name] = read_value(self.reader, name, text)
            return values
        raise Reported

    def _measuring(self, quantity: Quantity, unit: str | None, **fields: Any) -> Answer:
        """Makes an answer that is worked out in the case's own unit of `quantity`, and converted to any `unit`."""
        own = self.reader.units
        scale, offset = own.conversion(unit, quantity) if unit else (1.0, 0.0)
        measures = f"{quantity.name} in {quantity.si}"
        return Answer(
            kind="",
            unit=unit or own.name(quantity),
            scale=1 / scale,
            offset=-offset / scale + 0.0,
            measures=measures,
            **fields,
        )

    def _subject(self, typed: str) -> tuple[str, Answer]:
        """Finds the station or answer that another follows through the run. Returns its name, and it as an answer."""
        if not self.reader.is_transient:
            raise Refusal("follows a value through time, and without `time` this problem is steady")
        name = choose("station or answer", typed, self.names)
        if name in self.reader.switches:
            return name, Answer("", "")
        subject = self.done[name] if name in self.specs else self._measuring(units.TEMPERATURE, None)
        if subject is None:
            raise Reported
        if name in self.follow_whole_run:
            raise Refusal(f"'{name}' is, or uses, a value over the whole run, and so cannot be followed through it")
        return name, subject

    def _max(self, spec: AnswerSpec) -> Answer:
        place = read_place(self.setting, str(spec.max or spec.min or spec.mean))
        return self._measuring(units.TEMPERATURE, spec.unit, place=place)

    _min = _mean = _max

    def _heat_flow(self, spec: AnswerSpec) -> Answer:
        quantity = units.HEAT_FLOWS[self.setting.unmodelled_axes]
        place = read_place(self.setting, str(spec.heat_flow), only_faces=True)
        return self._measuring(quantity, spec.unit, place=place)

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
            offset = own.offset - scale * subject.offset
            return replace(own, scale=scale, offset=offset, uses=(name,), is_over_whole_run=True)
        return Answer("", spec.unit or subject.unit, measures=subject.measures, uses=(name,), is_over_whole_run=True)

    _trough = _peak

    def _total(self, spec: AnswerSpec) -> Answer:
        name, subject = self._subject(str(spec.total))
        own = self.reader.units
        quantity = bare_quantity(subject)
        if quantity in units.HEAT_FLOWS:
            heat = self._measuring(units.HEATS[units.HEAT_FLOWS.index(quantity)], spec.unit)
            scale = heat.scale * own.seconds / subject.scale
            return replace(heat, scale=scale, uses=(name,), is_over_whole_run=True)
        if spec.unit and quantity:
            raise Refusal(f"this total is in {subject.unit} {own.time}. Convert it with a formula", ("unit",))
        unit = spec.unit or f"{subject.unit} {own.time}".strip()
        return Answer("", unit, uses=(name,), is_over_whole_run=True)

    def _time_to(self, spec: AnswerSpec) -> Answer:
        name, subject = self._subject(str(spec.time_to))
        level = read_value_of(self.setting, subject, str(spec.reaches))
        when = self.reader.keys(spec, ["going", "after"])
        end = self.setting.timing.end
        if end is not None and not 0 <= when.get("after", 0) < end:
            raise Refusal(f"must lie within the run, which is from 0 to {end:g}", ("after",))
        return self._measuring(units.TIME, spec.unit, uses=(name,), level=level, is_over_whole_run=True, **when)

    def _periodic_subject(self, typed: str) -> tuple[str, Answer]:
        if self.setting.timing.start != "periodic":
            raise Refusal("is that of a state which repeats. Give `time` a `period`")
        return self._subject(typed)

    def _amplitude(self, spec: AnswerSpec) -> Answer:
        """The amplitude of a temperature is a difference, so another scale changes its size and adds no offset."""
        name, subject = self._periodic_subject(str(spec.amplitude))
        quantity = bare_quantity(subject)
        if quantity is None:
            return Answer("", spec.unit or subject.unit, uses=(name,), is_over_whole_run=True)
        own = self._measuring(units.DEGREES if quantity == units.TEMPERATURE else quantity, spec.unit or subject.unit)
        return replace(own, scale=own.scale / subject.scale, uses=(name,), is_over_whole_run=True)

    def _phase(self, spec: AnswerSpec) -> Answer:
        name, _ = self._periodic_subject(str(spec.phase))
        return self._measuring(units.TIME, spec.unit, uses=(name,), is_over_whole_run=True)

    def _value(self, spec: AnswerSpec) -> Answer:
        """Reads a formula. A `unit` of heat flow or temperature also says how its value is totalled and judged."""
        reader = self.reader
        text = str(spec.value)
        if text.strip() in reader.fluids:
            return replace(self._measuring(units.TEMPERATURE, spec.unit, uses=(text.strip(),)), kind="fluid")
        used = sorted(name for name in expression.names(expression.parse(text)) if name in self.names)
        if clashes := [name for name in used if name in reader.parameters]:
            raise Refusal(f"'{clashes[0]}' is both a parameter and a station or answer. Give one another name")
        refuse_other_scales(reader.measures_in(text), reader.units)
        expression.resolve(text, reader.parameters, self.variables)  # refuses names that are unknown
        parts = [self.done[name] for name in used if name in self.specs]
        if None in parts:
            raise Reported
        checked = check_formula(reader, text, spec.unit, self._units_in(text))
        self.formula_units[str(reader.at[-1])] = checked.unit
        formula = expression.resolve(checked.text, reader.parameters, self.variables)
        # It has one value for the run if it uses only answers that have: no station, and not the time.
        uses_time = "t" not in used and "t" in expression.names(expression.parse(str(formula)))
        uses_only_answers = bool(parts) and len(parts) == len(used) and not uses_time
        is_over_whole_run = uses_only_answers and all(part.is_over_whole_run for part in parts if part)
        answer = Answer("", spec.unit or "")
        for quantity in (units.DEGREES, *units.HEAT_FLOWS):
            if spec.unit and units.measures(spec.unit, quantity):
                answer = self._measuring(quantity, spec.unit)
        return replace(answer, formula=str(formula), uses=tuple(used), is_over_whole_run=is_over_whole_run)

    def _units_in(self, text: str) -> dict[str, Unit]:
        """Finds the units of the stations, the answers and the time that a formula uses, where they are known."""
        found = {name: self._unit_of(name) for name in expression.names(expression.parse(text))}
        return {name: unit for name, unit in found.items() if unit}

    def _unit_of(self, name: str) -> Unit | None:
        study = self.reader.units
        if name in self.setting.stations or name in self.reader.fluids:
            return Unit.kept(units.TEMPERATURE.dimension, study)
        if name in self.formula_units:
            return self.formula_units[name]
        if answer := self.done.get(name):
            is_extreme_of_formula = answer.kind in ("peak", "trough", "amplitude") and not answer.unit
            return self._unit_of(answer.uses[0]) if is_extreme_of_formula else Unit.named(answer.unit)
        return Unit.kept(units.TIME.dimension, study) if name == "t" else None
