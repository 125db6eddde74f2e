from pathlib import Path

import numpy as np
import pytest

from assist.sampler.learned.stand_ins import stand_in
from robot import Pose, WorldObject
from robot.collision.solids import SolidSet
from robot.files.meshes import load_mesh
from robot.geometry.point_cloud import Cloud
from robot.geometry.shapes import Box, Compound, Cylinder, Mesh, Sphere


@pytest.mark.parametrize(("name", "kind"), [("soup-can", Cylinder), ("sugar-box", Box), ("foam-brick", Box)])
def test_cans_and_boxes_are_enclosed(name, kind):
    mesh = load_mesh(name, Path())
    fit = stand_in(mesh)
    assert isinstance(fit.shape, kind)
    assert -0.001 < SolidSet([WorldObject("fit", *fit)]).distances(mesh.hull_points).max() < 1e-6


@pytest.mark.parametrize("name", ["bowl", "mug", "banana", "drill", "mustard-bottle"])
def test_other_meshes_have_none(name):
    assert stand_in(load_mesh(name, Path())) is None


def test_unions_balls_and_sizes_that_were_not_trained_on_have_none():
    cube = Box((0.05, 0.05, 0.05))
    shapes = [Compound(((cube, Pose()),)), Sphere(0.03), Box((0.6, 0.1, 0.1)), Cylinder(0.004, 0.1)]
    assert [stand_in(shape) for shape in shapes] == [None] * 4 and stand_in(cube).shape is cube


def test_a_box_that_is_turned_in_its_own_frame_is_found():
    turned = Box((0.04, 0.1, 0.07)).mesh.transformed(Pose.at([0, 0, 0], pitch=np.radians(25)))
    assert sorted(stand_in(Mesh(turned, (turned.vertices,))).shape.size) == pytest.approx([0.04, 0.07, 0.1])


def test_a_cloud_of_a_can_is_a_cylinder():
    fit = stand_in(Cloud(Cylinder(0.033, 0.1).surface(0.003)[0] + [0.1, 0, 0.05]))
    assert (fit.shape.radius, fit.shape.height) == pytest.approx((0.033, 0.1), abs=0.004)
    assert fit.object_from_shape.position == pytest.approx([0.1, 0, 0.05], abs=0.002)
