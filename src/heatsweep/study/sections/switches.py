"""The `switches` section. Its names are read before the loads that use them, and its limits after the answers."""

from collections.abc import Iterable

from heatsweep.problem.cases.answers import needed_for
from heatsweep.problem.switches import Switch
from heatsweep.problem.values import expression, units
from heatsweep.problem.values.fires import CURVES
from heatsweep.refusals import Refusal, choose
from heatsweep.study.parsing.coupled import SwitchSpec
from heatsweep.study.parsing.schema import StudySpec
from heatsweep.study.sections.answers import read_value_of
from heatsweep.study.sections.setting import Setting
from heatsweep.study.values.reader import Reader


def read_names(reader: Reader, spec: StudySpec) -> None:
    """Tells the reader the names of the switches and the fluids, and refuses one that means something else."""
    reader.switches, reader.fluids = {}, {}
    for name, switch in spec.switches.items():
        with reader.inside("switches", name):
            _check_name(reader, spec, name)
            reader.switches[name] = float(switch.off_above is not None)
            if not reader.is_transient:
                raise Refusal(
                    "a switch acts in time, and without `time` this problem is steady. For the load that holds a "
                    "steady temperature, use `find`"
                )
            if spec.time and spec.time.period is not None:
                raise Refusal("a switch keeps a rhythm of its own, and no `period`. Give an `end` and an `initial`")
    for name, fluid in spec.fluids.items():
        with reader.inside("fluids", name):
            _check_name(reader, spec, name)
            reader.fluids[name] = fluid.along is not None


def _check_name(reader: Reader, spec: StudySpec, name: str) -> None:
    if not name.isidentifier():
        raise Refusal("must be a name that a formula can use: letters, digits and _, with no digit first")
    taken: dict[str, Iterable[str]] = {
        "a variable or a constant": (*expression.VARIABLES, *expression.CONSTANTS),
        "a fire curve": CURVES,
        "a parameter": reader.parameters,
        "a table": spec.tables,
        "a station": spec.stations or (),
        "an answer": spec.answers,
        "a switch": reader.switches,
    }
    for meaning, names in taken.items():
        if name in names:
            raise Refusal(f"'{name}' is also {meaning}. Choose another name")


def read_switch(setting: Setting, name: str, spec: SwitchSpec) -> Switch:
    """Reads what a switch watches, and its limits in the unit of that."""
    reader = setting.reader
    watch = choose("station, answer or fluid", spec.watch, setting.named_values)
    used = [setting.answers[other] for other in needed_for(setting.answers, [watch]) if other in setting.answers]
    if any(answer.is_over_whole_run for answer in used):
        raise Refusal(f"'{watch}' is, or uses, a value over the whole run, which is known only at its end", ("watch",))
    if spec.off_above is None and spec.on_below is None:
        raise Refusal("needs `off_above`, `on_below` or both")

    def limit(text: str | None) -> float | None:
        if text is None:
            return None
        answer = setting.answers.get(watch)
        return read_value_of(setting, answer, text) if answer else reader.number(text, units.TEMPERATURE)

    off_above, on_below = limit(spec.off_above), limit(spec.on_below)
    if off_above is not None and on_below is not None and not on_below < off_above:
        raise Refusal(
            f"must lie below `off_above`, which is {off_above:g}. With no band between the two, the switch would "
            "chatter without end",
            ("on_below",),
        )
    return Switch(name, watch, off_above, on_below)
