"""What a case will take: its method's own estimate, and the work round it.

The rates here and in the methods are fitted to `benchmarks/`, on the machine that docs/methods/performance.md names.
"""

from dataclasses import dataclass, replace

from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.problem import Problem
from heatsweep.problem.values.value import variables
from heatsweep.solvers.catalogue import method_of
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.iteration.equilibrium import equilibrium_work
from heatsweep.solvers.stepping.periodic import LIKELY_CYCLES
from heatsweep.system.rates import separate
from heatsweep.system.size import SystemSize
from heatsweep.threads import NODES_PER_THREAD

SECONDS_PER_CASE = 0.006  # to assemble and write the smallest
_SECONDS_PER_SAVE = 2e-4
_SECONDS_PER_BYTE = 2e-9  # of output
# The seconds to assemble a node, and the bytes to hold it.
_SEPARABLE_NODE = (3e-9, 40)  # of a separable system, whose coefficients are never multiplied out
_GENERAL_NODE = (1e-7, 200)  # of any other on a tensor grid
_TRIANGLE_NODE = {2: (8e-6, 1300), 3: (1e-6, 400)}  # on a triangle grid, by the number of axes
# For values that are followed in time.
_SAMPLES_PER_PIECE = 60
_SECONDS_PER_SAMPLE = 1e-3
_SECONDS_PER_SAMPLED_NODE = 1e-7
_SECONDS_PER_TRIAL = 0.01  # to work the case out again
_HEADER_BYTES = 25_000
_MOST_THREADS = 8


@dataclass(frozen=True)
class Cost:
    """What a case is expected to take, on one core. `disk` is in bytes."""

    seconds: float
    memory: float  # bytes, on top of the interpreter's
    disk: float
    steps: float = 0
    threads: int = 1  # that it could use


def output_bytes(case: Case, nodes: float) -> float:
    """Estimate the size of a case's dataset on a grid of so many nodes."""
    problem = case.problem
    scalars = 2 if problem.melts else 1  # the temperature and the liquid fraction
    fluxes = len(problem.axes) if problem.material.has_conductivity else 0
    fields = scalars + fluxes
    frames = len(problem.saves or [0])
    per_node = fields * frames + _stored_maps(problem, frames)
    if problem.has_shapes:  # every node's values as well, and once only its position and triangles
        per_node += scalars * frames + 6
    return _HEADER_BYTES + 8 * nodes * per_node


def _stored_maps(problem: Problem, frames: int) -> int:
    """Count the fields of conductivity and source: none if it is even, and one for each frame if it changes."""
    conductivities = {own for material in problem.materials for phase in material.phases for own in phase.conductivity}
    sources = {problem.source, *(region.source for region in problem.regions if region.source is not None)}
    count = 0
    for values in (conductivities, sources):
        names = frozenset().union(*map(variables, values))
        if len(values) > 1 or names & set(problem.axes):
            count += frames if names & {"t", "T"} else 1
    return count


def assembly_seconds(problem: Problem, nodes: float) -> float:
    """Estimate the time to mesh and assemble a problem on so many nodes, unless its system is separable."""
    node_seconds, _ = _TRIANGLE_NODE[len(problem.axes)] if problem.has_shapes else _GENERAL_NODE
    return node_seconds * nodes


def likely_trials(case: Case) -> int:
    """Estimate the number of solves that a case's search takes."""
    assert case.search is not None
    return {"compare": 1, "find": 10, "fit": 5 * (1 + len(case.search.unknowns))}[case.search.kind]


def cost_of(size: SystemSize, case: Case) -> Cost:
    """Estimate a case's cost on a grid of this size: to assemble, solve, follow values, write and search."""
    system = size.system
    work = with_start(method_of(case).work(size, case), size)
    nodes = size.nodes
    disk = output_bytes(case, nodes)
    node_seconds, node_bytes = _SEPARABLE_NODE if separate(system) else _GENERAL_NODE
    if case.problem.has_shapes:
        node_seconds, node_bytes = _TRIANGLE_NODE[system.grid.ndim]
    writing = _SECONDS_PER_SAVE * len(system.timeline.saves) + _SECONDS_PER_BYTE * disk
    threads = 1
    if work.is_threaded and system.grid.ndim > 1:
        threads = max(1, min(_MOST_THREADS, nodes // NODES_PER_THREAD))
    seconds = SECONDS_PER_CASE + node_seconds * nodes + size.coupled_price.once + work.seconds + writing
    if watched(case.answers):
        pieces = 1 + len(system.timeline.events.breaks)
        seconds += _SAMPLES_PER_PIECE * pieces * (_SECONDS_PER_SAMPLE + _SECONDS_PER_SAMPLED_NODE * nodes)
    seconds *= 1 + len(case.variants)
    if case.search:
        readings = len({t for one in case.search.measured.values() for t in one.times})
        seconds += likely_trials(case) * (seconds + _SECONDS_PER_TRIAL + _SECONDS_PER_SAVE / 2 * readings)
    return Cost(seconds, work.memory + node_bytes * nodes + size.coupled_price.memory, disk, work.steps, threads)


def with_start(work: Work, size: SystemSize) -> Work:
    """Add to a run's work that of finding its first state."""
    if size.system.problem.start is None:
        return work
    steady = equilibrium_work(size, "once")
    runs = 1 + LIKELY_CYCLES if size.system.problem.start == "periodic" else 1
    return replace(work, seconds=runs * (work.seconds + steady.seconds), memory=work.memory + steady.memory)
