"""Heat flows in NGSolve. Meshing is timed, as our gridding is.

It tries a range of orders and of meshes, and reports the quickest that is within the accuracy.
"""

import itertools

import ngsolve as ng
from netgen.occ import Circle, Glue, MoveTo, OCCGeometry, Y

from benchmarks.sides import best_of, report, task

CONDUCTIVITY = {"insulation": 0.029, "concrete": 1.15, "wood": 0.12, "aluminium": 230}
WOOL = 0.04
INSIDE, OUTSIDE = 1 / 0.11, 1 / 0.06


def box(left: float, right: float, bottom: float, top: float):
    return MoveTo(left / 1000, bottom / 1000).Rectangle((right - left) / 1000, (top - bottom) / 1000).Face()


def roof(order: int, levels: int) -> float:
    """With hp refinement towards every corner."""
    metal = (box(0, 500, 0, 1.5) + box(0, 1.5, 0, 36.5) + box(0, 15, 35, 36.5)).UnifySameDomain()
    wood = box(0, 15, 36.5, 41.5)
    parts = {"aluminium": metal, "wood": wood, "concrete": box(0, 500, 41.5, 47.5)}
    parts["insulation"] = box(0, 500, 0, 41.5) - metal - wood
    for name, part in parts.items():
        part.faces.name = name
    shape = Glue(list(parts.values()))
    shape.edges.Min(Y).name, shape.edges.Max(Y).name = "inside", "outside"
    shape.vertices.hpref = 1
    mesh_spec = ng.Mesh(OCCGeometry(shape, dim=2).GenerateMesh(maxh=0.1))
    if levels:
        mesh_spec.RefineHP(levels, 0.2)
    space = ng.H1(mesh_spec, order=order)
    u, v = space.TnT()
    films = INSIDE * u * v * ng.ds("inside") + OUTSIDE * u * v * ng.ds("outside")
    matrix = ng.BilinearForm(
        mesh_spec.MaterialCF(CONDUCTIVITY) * ng.grad(u) * ng.grad(v) * ng.dx + films, symmetric=True
    )
    load, found = ng.LinearForm(INSIDE * 20 * v * ng.ds("inside")).Assemble(), ng.GridFunction(space)
    found.vec.data = matrix.Assemble().mat.Inverse(inverse="sparsecholesky") * load.vec
    return ng.Integrate(INSIDE * (20 - found) * ng.ds("inside"), mesh_spec)


def eccentric_pipe(order: int, levels: int) -> float:
    """On curved elements. The heat flow is taken from the energy, which converges fastest."""
    lagging, pipe = Circle((0, 0), 0.1).Face(), Circle((0, -0.04), 0.03).Face()
    lagging.edges.name, pipe.edges.name = "air", "pipe"
    mesh_spec = ng.Mesh(OCCGeometry(lagging - pipe, dim=2).GenerateMesh(maxh=0.1 / 2**levels))
    mesh_spec.Curve(order)
    space = ng.H1(mesh_spec, order=order, dirichlet="air|pipe")
    u, v = space.TnT()
    matrix = ng.BilinearForm(WOOL * ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True).Assemble().mat
    found = ng.GridFunction(space)
    found.Set(100, definedon=mesh_spec.Boundaries("pipe"))
    found.vec.data -= matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * (matrix * found.vec)
    return ng.InnerProduct(matrix * found.vec, found.vec) / 100


def main(problem: str, true: float, accuracy: float) -> None:
    ng.SetNumThreads(1)
    heat_flow = {"roof": roof, "eccentric pipe": eccentric_pipe}[problem]
    tried = [
        best_of(lambda each=each: lambda: heat_flow(*each), 3) for each in itertools.product(range(2, 6), range(4))
    ]
    report(*min(each for each in tried if abs(each[1] / true - 1) <= accuracy))


main(**task())
