from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

from robot import Pose, WorldObject
from robot.collision.solids import SolidSet
from robot.files.meshes import load_mesh
from robot.geometry.shapes import Box, Compound, Cylinder, Sphere, TriangleMesh

POSE = Pose.at([0.3, -0.2, 0.1], 0.4, -0.7, 1.9)
DUMBBELL = Compound(
    ((Sphere(0.03), Pose.at([0.06, 0, 0])), (Box((0.04, 0.04, 0.04)), Pose.at([-0.06, 0, 0])))
)


@pytest.mark.parametrize("shape", [Box((0.1, 0.05, 0.2)), Cylinder(0.04, 0.1), Sphere(0.05), DUMBBELL])
def test_distances_match_the_nearest_surface_sample(shape):
    points = np.random.default_rng(0).uniform(-0.15, 0.15, (500, 3))
    expected = KDTree(shape.mesh.sample(0.0005, 200_000)[0]).query(points)[0]
    found = SolidSet([WorldObject("it", shape, POSE)]).distances(POSE.apply(points))
    assert np.allclose(np.abs(found), expected, atol=0.0008)


def test_distances_are_negative_inside():
    solids = SolidSet([WorldObject("it", Box((0.1, 0.05, 0.2)), POSE)])
    assert solids.distances(POSE.position[None])[0] == pytest.approx(-0.025)


@pytest.mark.parametrize("name", ["mug", "drill", "scissors"])
def test_a_grid_errs_towards_too_close_and_is_tight_nearby(name):
    shape = load_mesh(name, Path())
    surface = TriangleMesh.join([TriangleMesh.hull(piece) for piece in shape.pieces]).sample(0.0004, 400_000)[
        0
    ]
    points = np.random.default_rng(0).uniform(-1, 1, (4000, 3)) * (shape.extents / 2 + 0.04)
    true = KDTree(surface).query(points)[0]
    found = SolidSet([WorldObject("it", shape, POSE)]).distances(POSE.apply(points))
    outside = true > 0.004  # the radius of the smallest robot sphere
    assert (found[outside] <= true[outside] + 1e-4).all()
    near = outside & (true < 0.012) & (found > 0)
    assert (true[near] - found[near]).max() < 0.003
