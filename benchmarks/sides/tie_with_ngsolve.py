"""The wall tie by finite elements of order 5, as a whole script. It prints the heat flow, with no error."""

import ngsolve as fem
from netgen import occ

CONDUCTIVITY = {"steel": 50, "wool": 0.04, "concrete": 1.65}
OUTSIDE, INSIDE = 25e-3, 8e-3  # film coefficients, for lengths in mm
ROOM = 20


def rectangle(x, y):
    return occ.MoveTo(x[0], y[0]).Rectangle(x[1] - x[0], y[1] - y[0]).Face()


steel = rectangle((96, 104), (0, 100))
parts = {
    "steel": steel,
    "wool": rectangle((0, 200), (0, 80)) - steel,
    "concrete": rectangle((0, 200), (80, 120)) - steel,
}
for name, part in parts.items():
    part.faces.name = name
wall = occ.Glue(list(parts.values()))
for edge in wall.edges:
    height = edge.center[1]
    edge.name = "outside" if height < 1e-6 else "inside" if height > 120 - 1e-6 else "insulated"
mesh = fem.Mesh(occ.OCCGeometry(wall, dim=2).GenerateMesh(maxh=6))

space = fem.H1(mesh, order=5)
trial, test = space.TnT()
conduction = mesh.MaterialCF(CONDUCTIVITY) * fem.grad(trial) * fem.grad(test) * fem.dx
films = OUTSIDE * trial * test * fem.ds("outside") + INSIDE * trial * test * fem.ds("inside")
matrix = fem.BilinearForm(conduction + films).Assemble().mat
load = fem.LinearForm(INSIDE * ROOM * test * fem.ds("inside")).Assemble().vec
temperature = fem.GridFunction(space)
temperature.vec.data = matrix.Inverse(inverse="sparsecholesky") * load
print(fem.Integrate(INSIDE * (ROOM - temperature) * fem.ds("inside"), mesh))
