"""Places by name, and the contacts between them."""

from heatsweep.problem.places import OTHERS, Place
from heatsweep.problem.problem import Contact
from heatsweep.problem.values.value import product
from heatsweep.refusals import Refusal, Reported, choose, match
from heatsweep.study.parsing.schema import ContactSpec
from heatsweep.study.sections.boundaries import side_spellings
from heatsweep.study.sections.setting import Setting

BODY = "body"


def read_place(setting: Setting, typed: str, only_faces: bool = False) -> Place:
    """Finds the place that a name stands for. With `only_faces`, a volume is refused.

    The names of the study's own regions and surfaces hide those of materials, and the built-in ones.
    """
    if setting.reader.document.touches_broken(("regions",)) or not setting.sides:
        raise Reported
    places = {BODY: Place("body")}
    sides = {name: side for name, side in side_spellings(setting.domain).items() if side in setting.sides}
    places |= {name: Place("faces", (side,)) for name, side in sides.items()}
    if unnamed := tuple(side for side, key in setting.side_keys.items() if key == OTHERS):
        places[OTHERS] = Place("faces", unnamed)
    regions = [region.name for region in setting.regions if region.name and not region.surface]
    faces = [*setting.cut_outs, *setting.patch_names]
    if not only_faces:
        places |= {name: Place("material", (name,)) for name in setting.materials_used}
        places |= {name: Place("region", (name,)) for name in regions}
    places |= {name: Place("faces", (name,)) for name in faces}
    if only_faces and not match(typed, places) and match(typed, [*regions, *setting.materials_used]):
        raise Refusal(f"heat flows are through sides, named patches and cut-outs, and '{typed}' is a volume")
    aliases = {"aluminum": "aluminium"} if "aluminium" in places else {}
    name = choose("place", typed, places, aliases)
    if not only_faces and name in regions and name in faces:
        raise Refusal(f"'{name}' names both a region and a surface. Give one of them another name")
    return places[name]


def read_volume(setting: Setting, typed: str) -> Place:
    """Finds the region or the material that a name stands for."""
    place = read_place(setting, typed)
    if place.kind not in ("region", "material"):
        raise Refusal(f"expected the name of a region or a material, which '{typed}' is not")
    return place


def read_contact(setting: Setting, spec: ContactSpec) -> Contact:
    reader = setting.reader
    if (spec.conductance is None) == (spec.resistance is None):
        raise Refusal("expected either `conductance` or `resistance`")
    resistance, conductance = reader.key(spec, "resistance"), reader.key(spec, "conductance")
    if conductance == 0:
        raise Refusal("must be positive, not 0", ("conductance",))
    if isinstance(conductance, float):
        resistance, conductance = 1 / conductance, None
    elif not isinstance(resistance, float | None):
        conductance = product([1.0], [resistance])
        resistance = None
    with reader.inside("between"):
        if len(spec.between) != 2:
            raise Refusal(f"expected two places, found {len(spec.between)}")
        first, second = (read_volume(setting, typed) for typed in spec.between)
        if first == second:
            raise Refusal("expected two different places. Give each of the parts that touch a region with a `name`")
        if resistance is not None or conductance is not None:
            return Contact((first, second), resistance, conductance)
    raise Reported
