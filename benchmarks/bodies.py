"""Nonlinear and composite bodies, on one thread and with default settings, beside what else a user could run."""

from dataclasses import replace
from functools import partial

from benchmarks import problems
from benchmarks.harness import HERE, WORK, compare, comparison, heading, in_turns, ours, row, side, write_study


def nonlinear() -> None:
    """Answers are in degrees. Each must agree to well within its grid's error."""
    comparison("Nonlinear bodies")
    for intervals in (80, 160):
        loop = partial(side, "numba", 1, intervals=intervals)
        own, other = in_turns(partial(ours, problems.moist_column(intervals)), loop)
        compare(f"SFPE 13, {intervals + 1}², auto", "a Numba loop", own, other, 0.03)
    own, other = in_turns(partial(ours, problems.moist_column(80, "explicit")), partial(side, "numba", 1, intervals=80))
    as_many = replace(other, seconds=other.seconds * own.extra["steps"] / other.extra["steps"])
    compare("SFPE 13, 81², explicit, for as many steps", "a Numba loop", own, as_many, 0.03)

    heading("Nonlinear bodies that have no peer", "work", "seconds", "`check` says (s)")
    for work, study in (
        ("water freezing in a corner, 41², an hour", problems.freezing_corner(40)),
        ("a layered wall, a year of hourly weather", problems.wall_in_weather(WORK)),
        ("SFPE 1, a lumped plate", problems.lumped_plate()),
        ("SFPE 9, steel on insulation, 41²", problems.filled_tube(40)),
    ):
        own = ours(study)
        row(work, own.seconds, own.extra["estimated_seconds"])


def composite() -> None:
    comparison("Composite bodies")
    for intervals, ndim in ((100, 3), (1024, 2)):
        study, work = problems.composite(intervals, ndim), f"steady, {intervals + 1}{'²³'[ndim - 2]}"
        compare(work, "pyamg", ours(study), side("pyamg", 1, intervals=intervals, ndim=ndim), 1e-5)
    true = problems.ROOF_HEAT_FLOW
    own = partial(ours, problems.roof("0.01%"), flow="y_min")
    pair = in_turns(own, partial(side, "ngsolve", 1, problem="roof", true=true, accuracy=1e-4))
    compare("ISO 10211 roof, heat flow to 0.01%", "NGSolve, hp", *pair, 1e-4 * true)


def shapes() -> None:
    comparison("Shapes")
    true = problems.ECCENTRIC_HEAT_FLOW
    own = partial(ours, problems.eccentric_pipe({"accuracy": "0.02%"}), flow="pipe")
    pair = in_turns(own, partial(side, "ngsolve", 1, problem="eccentric pipe", true=true, accuracy=2e-4))
    compare("eccentric pipe, heat flow to 0.02%", "NGSolve, curved", *pair, 2e-4 * true)
    print("\nFrom the exact heat flow: heatsweep {:.1e}, NGSolve {:.1e}.".format(*(o.field / true - 1 for o in pair)))

    heading("Building the eccentric pipe's grid", "nodes", "seconds", "µs a node", "solving on it (s)", "peak MB")
    for intervals in (120, 380, 1200):
        study = problems.eccentric_pipe(intervals)
        built, solved = side("fitting", 1, study=str(write_study(study))), ours(study, to_file=True, runs=1)
        nodes = int(built.extra["nodes"])
        row(f"{nodes:,}", built.seconds, 1e6 * built.seconds / nodes, solved.seconds, solved.megabytes)


def hard() -> None:
    """Studies of the tests, whose answers those check."""
    heading("Hard bodies", "study", "nodes of the finest grid", "seconds", "of which solving", "peak MB")
    reference = HERE.parent / "tests" / "reference"
    slab = WORK / "slab-on-ground.yaml"
    WORK.mkdir(exist_ok=True)
    slab.write_text((reference / "answers" / slab.name).read_text().replace("accuracy: 0.5%", "accuracy: 0.1%"))
    transients = [
        reference / "accuracy" / f"{name}.yaml" for name in ("ball-in-furnace", "ice-on-tube", "cable-contact")
    ]
    for study in (*transients, slab):
        own = side("study", 1, study=str(study))
        row(study.stem, f"{int(own.extra['nodes']):,}", own.seconds, own.extra["solving"], own.megabytes)
