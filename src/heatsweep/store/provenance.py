"""What made a result: library versions, and the key of each case."""

import json
import platform
import re
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any

from heatsweep.methods.catalogue import method_of
from heatsweep.store.fingerprint import digest, numerical_fingerprint
from heatsweep.store.summary import CASES
from heatsweep.study.answers import needed_for, watched
from heatsweep.study.case import Case, Hazards, StoredField, adapter
from heatsweep.study.limits import Limits


@cache
def versions() -> dict[str, str]:
    libraries = ("heatsweep", "numpy", "scipy", "numba", "pyamg", "shapely", "netCDF4")
    return {"python": platform.python_version(), **{name: metadata.version(name) for name in libraries}}


def installed_packages() -> str:
    """Every package of this environment, as pip reads them."""
    pins = set()
    for package in metadata.distributions():
        # Parsing each package's whole description takes a quarter of a second.
        head = (package.read_text("METADATA") or package.read_text("PKG-INFO") or "")[:2000]
        if all(found := [re.search(rf"^{key}: *(\S+)", head, re.MULTILINE) for key in ("Name", "Version")]):
            pins.add("==".join(match[1] for match in found if match))
    return "".join(f"{pin}\n" for pin in sorted(pins, key=str.lower))


def solved_part(case: Case) -> Case:
    """The case without what only the tables read."""
    if case.mesh.accuracy is None:
        needed, hazards = set(needed_for(case.answers, watched(case.answers))), Hazards()
    else:
        needed, hazards = {*case.stations, *case.answers}, case.hazards
    stations = {name: case.stations[name] for name in sorted(needed & case.stations.keys())}
    answers = {name: case.answers[name] for name in sorted(needed & case.answers.keys())}
    station_places = {name: case.station_places[name] for name in stations if name in case.station_places}
    used = [*(answer.place for answer in answers.values() if answer.place), *station_places.values()]
    used += [place for contact in case.problem.contacts for place in contact.between]
    places = {name for place in used for name in place.names}
    regions = tuple(
        one if one.surface or one.name in places else replace(one, name=None) for one in case.problem.regions
    )
    search = case.search
    if search and search.recipe:  # the files' digests count, not where they lie
        search = replace(search, recipe=replace(search.recipe, files={}))
    return replace(
        case,
        problem=replace(case.problem, regions=regions),
        stations=stations,
        station_places=station_places,
        answers=answers,
        hazards=hazards,
        exact=None,
        limits=Limits(),
        resolved_for=None,
        tags={},
        row=None,
        sample=None,
        search=search,
    )


def case_json(case: Case) -> str:
    return adapter(Case).dump_json(solved_part(case), exclude_none=True).decode()


def case_key(case: Case) -> str:
    """Changes when, and only when, solving the case again could give another dataset."""
    modules = ["heatsweep.solving.run", "heatsweep.store.casefile", type(method_of(case)).__module__]
    if case.mesh.accuracy is not None or watched(case.answers):
        modules.append("heatsweep.solving.solve")  # which measures as it solves
    if case.search:
        modules.append("heatsweep.solving.search")
    text = case_json(case)
    starts: list[Any] = [case.problem.initial, *(region.initial for region in case.problem.regions)]
    for start in starts:
        if isinstance(start, StoredField):  # its digest counts, not where it lies
            text = text.replace(json.dumps(start.path, ensure_ascii=False), '""')
    return digest(text, numerical_fingerprint(*modules))[:12]


def case_file(case: Case, folder: str = CASES) -> str:
    """Relative to the study's results."""
    return f"{folder}/{case.name}.{case_key(case)}.nc"
