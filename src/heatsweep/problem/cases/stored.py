"""The part of a case that its dataset depends on, and stores."""

from dataclasses import replace

from heatsweep.problem.cases.answers import needed_for, watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.cases.mesh_spec import ResolutionChecks
from heatsweep.problem.cases.serialising import adapter


def solved_part(case: Case) -> Case:
    """The case without what only the tables read."""
    if case.mesh_spec.accuracy is None:
        needed, resolution_checks = set(needed_for(case.answers, watched(case.answers))), ResolutionChecks()
    else:
        needed, resolution_checks = {*case.stations, *case.answers}, case.resolution_checks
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
        resolution_checks=resolution_checks,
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
