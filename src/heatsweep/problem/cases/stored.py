"""The part of a case that its dataset depends on, and stores."""

from dataclasses import replace

from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.cases.mesh_spec import ResolutionChecks
from heatsweep.problem.cases.serialising import adapter


def solved_part(case: Case) -> Case:
    """Strips a case of all that only the tables and figures read, so that editing that does not solve it again."""
    if case.mesh_spec.accuracy is None:
        needed = set(case.needed_for(watched(case.answers)))
        resolution_checks = ResolutionChecks()
    else:  # refinement to an accuracy judges every station and answer
        needed = {*case.stations, *case.answers}
        resolution_checks = case.resolution_checks
    stations = {name: case.stations[name] for name in sorted(needed & case.stations.keys())}
    answers = {name: case.answers[name] for name in sorted(needed & case.answers.keys())}
    station_places = {name: case.station_places[name] for name in stations if name in case.station_places}

    # A region keeps its name only if it is a cut-out, or something that is kept refers to it.
    places = [answer.place for answer in answers.values() if answer.place]
    places += station_places.values()
    places += [place for contact in case.problem.contacts for place in contact.between]
    names_used = {name for place in places for name in place.names}
    regions = tuple(
        region if region.surface or region.name in names_used else replace(region, name=None)
        for region in case.problem.regions
    )

    search = case.search
    if search and search.recipe:  # the files' digests count, not where they lie
        recipe = search.recipe
        # Of an array only the slice counts, whose digest the problem has.
        digests = {name: digest for name, digest in recipe.digests.items() if name not in recipe.array_files}
        search = replace(search, recipe=replace(recipe, digests=digests, files={}, arrays={}))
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
        has_deferred_checks=False,  # which depends on the other cases
        early_warning="",
    )


def case_json(case: Case) -> str:
    """Writes the solved part of a case as the JSON that its dataset stores."""
    return adapter(Case).dump_json(solved_part(case), exclude_none=True).decode()
