"""Fitted grids that are split from one coarse mesh."""

import numpy as np
import pytest
from hard.shapes import COLD, PLATE, circle, rim
from random_shapes import random_shapes
from scipy.spatial import KDTree
from support import findings, study, system

from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.mesh.meshing.triangulation import opposites
from heatsweep.mesh.meshing.vectors import cross
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.iteration.equilibrium import equilibrium
from heatsweep.solvers.linear.algebraic import AlgebraicMultigrid

SQUARE = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"others": COLD}}


def plane_of(shapes, resolution, **keys):
    regions = [shape | {"source": 1} for shape in shapes]
    return system(regions=regions, resolution=resolution, **SQUARE, **keys).grid.plane


@pytest.mark.parametrize("seed", [*range(12), 15, 72, 82, 83])  # the last four have a circle that touches from within
def test_a_finer_grid_keeps_every_node_and_is_a_sound_delaunay_mesh(seed):
    _, shapes = random_shapes(seed)
    coarse, fine = plane_of(shapes, 20), plane_of(shapes, 40)
    assert np.array_equal(fine.points[: len(coarse.points)], coarse.points)
    assert np.array_equal(np.bincount(fine.zones), 4 * np.bincount(coarse.zones))
    sides = fine.sides()
    assert cross(sides[:, 0], sides[:, 1]).min() > 0
    across = opposites(fine.triangles)
    across[fine.edges] = -1
    assert np.array_equal(across, fine.across)
    cotangents = fine.cotangents.ravel()
    assert (cotangents + cotangents[across])[across >= 0].min() > -1e-6


def test_new_nodes_of_an_edge_lie_on_its_circle():
    plane = plane_of([circle(0.3, (0.45, 0.55))], 80)
    on_arcs = plane.points[plane.edge_nodes[:, plane.bulge != 0]]
    assert np.hypot(*(on_arcs - [0.45, 0.55]).T) == pytest.approx(0.3, abs=1e-14)


def test_no_link_is_negative_within_a_material_that_conducts_better_along_one_axis():
    solved = system(material={"conductivity": {"x": 50, "y": 1}}, regions=[rim(COLD)], resolution=40, **PLATE)
    [conductor] = solved.conduction.conductors
    [coefficient] = conductor.coefficients
    is_negative = coefficient.weight.full < -1e-6
    radii = np.hypot(*solved.grid.plane.points.T)
    assert np.min(conductor.links.ends(radii), axis=0)[is_negative] == pytest.approx(1)


def test_a_turned_body_takes_about_as_many_nodes():
    def nodes(turn):
        def band(low, high):
            corners = np.exp(1j * turn) * np.array([-0.8 + low, 0.8 + low, 0.8 + high, -0.8 + high])
            return [[corner.real, corner.imag] for corner in corners]

        regions = [{"polygon": band(0, 0.01j), "material": "film"}]
        regions.append({"name": "air", "polygon": band(-0.5j, 0.5j), "outside": True, "surface": COLD})
        content = study(materials={"film": {"conductivity": 0.01}}, regions=regions, source=1, **PLATE)
        del content["sweep"]["resolution"]
        return findings(content).solved[-1].metrics["nodes"]

    assert nodes(0.5) < 1.5 * nodes(0)


def test_the_nodes_of_a_thin_ring_are_foreseen():
    ring = system(regions=[rim(COLD), circle(0.9995, name="bore", surface=COLD)], resolution=40, **PLATE)
    assert 1 / 3 < likely_nodes(ring.problem, ring.mesh.spec) / ring.grid.size < 3


def test_the_explicit_method_keeps_a_mesh_of_its_own():
    """Splitting would halve the short side twice, and with it the stable step sixteenfold."""
    notch = {"polygon": [[0.2, 0.2], [0.8, 0.3], [0.8, 0.32], [0.3, 0.8]]}
    timed = {"initial": 0, "time": {"end": 0.01}}

    def closest(method):
        points = plane_of([notch], 40, method=method, **timed).points
        return KDTree(points).query(points, [2])[0].min()

    assert closest("explicit") > 2 * closest("auto")


@pytest.mark.parametrize(("axes", "along"), [("xy", 20), ("rz", 0.1)])
@pytest.mark.parametrize("seed", [0, 3, 15])
def test_the_error_goes_on_falling_at_second_order_whatever_the_grain(seed, axes, along):
    across, up = axes
    source = 2 + along * (2 if axes == "xy" else 4)
    keys = {"domain": {across: [0, 1], up: [0, 1]}, "source": source} | (
        {"geometry": "cylinder"} if axes == "rz" else {}
    )
    keys["boundaries"] = {"others": {"temperature": f"2 - {across}^2 - {up}^2"}}
    keys["regions"] = [shape | {"source": source} for shape in random_shapes(seed)[1]]

    def error(resolution):
        found = system(material={"conductivity": {across: along, up: 1}}, resolution=resolution, **keys)
        u = equilibrium(found, SolverSettings(), "once", 1).u
        return found.volume.total(abs(u - (2 - (found.grid.plane.points**2).sum(axis=1))))

    assert error(64) < error(32) / 3.5


def test_multigrid_finds_the_level_of_a_good_conductor_with_negative_links():
    corners = np.exp(2j * np.pi * np.arange(14) / 14) * np.tile([0.9, 0.25], 7)
    air = {"name": "air", "polygon": [[corner.real, corner.imag] for corner in corners], "outside": True}
    air["surface"] = {"convection": {"h": 1, "ambient": 0}}
    found = system(material={"conductivity": {"x": 1e7, "y": 1e8}}, regions=[air], source=1, resolution=64, **PLATE)
    load = found.load_vector(0.0)
    matrix = found.jacobian(np.zeros(found.shape), 0.0)
    level = AlgebraicMultigrid(matrix, np.inf)(load, precision=1e-3)
    assert level == pytest.approx(load.sum() / matrix.diagonal_term.sum(), rel=1e-3)
    assert abs(AlgebraicMultigrid(matrix, np.inf).levels[0].interpolation.sum(axis=1) - 1).max() < 1e-6
