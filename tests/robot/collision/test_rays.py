import mujoco
import numpy as np
import pytest

from robot import Pose, World, WorldObject, load_rig
from robot.collision.rays import cast
from robot.collision.solids import TABLE, SolidSet
from robot.drivers import mujoco_model
from robot.files.meshes import load_mesh
from robot.geometry.pose import least_rotation, norm
from robot.geometry.shapes import Box, Compound, Cylinder, Sphere

SHAPES = {
    "box": lambda: Box((0.04, 0.07, 0.1)),
    "cylinder": lambda: Cylinder(0.03, 0.1),
    "sphere": lambda: Sphere(0.04),
    "union": lambda: Compound(((Box((0.1, 0.02, 0.02)), Pose()), (Sphere(0.03), Pose.at([0.04, 0, 0])))),
    "mesh": lambda: load_mesh("mustard-bottle", None),
}


@pytest.mark.parametrize("name", SHAPES)
def test_hits_and_normals_agree_with_mujoco(name):
    rng = np.random.default_rng(1)
    item = WorldObject(name, SHAPES[name](), Pose.at([2, 0, 1], 0.4, 0.7, 1.1), fixed=True)
    solids, model = SolidSet([item]), mujoco_model.build(load_rig("panda"), World((item,))).model
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    errors, angles = [], []
    for _ in range(150):
        direction = rng.normal(size=3)
        direction /= norm(direction)
        origin, normal = item.pose.position + rng.normal(0, 0.025, 3) - 0.3 * direction, np.zeros(3)
        length = mujoco.mj_ray(model, data, origin, direction, None, 1, -1, np.zeros(1, np.int32), normal)
        hit = cast(solids, origin, direction)
        if 0 < length < 0.5:
            errors.append(abs((hit.point - origin - length * direction) @ normal))
            angles.append(np.arccos(min(hit.normal @ normal, 1)))
        elif name != "mesh":  # a grid is a little larger than its mesh
            assert hit is None
    assert len(errors) > 40
    assert np.percentile(errors, 95) < (0.002 if name == "mesh" else 1e-6)
    assert np.percentile(angles, 80) < (0.2 if name == "mesh" else 1e-3)


def test_a_ray_skips_the_named_object_and_the_one_it_starts_in():
    tower = [WorldObject(f"block {z}", Box((0.1, 0.1, 0.1)), Pose.at([0, 0, z])) for z in (0.05, 0.2, 0.35)]
    solids, down = SolidSet([TABLE, *tower]), np.array([0, 0, -1.0])
    assert cast(solids, np.array([0, 0, 0.35]), down).item is tower[1]
    assert cast(solids, np.array([0, 0, 0.35]), down, without="block 0.2").item is tower[0]
    assert cast(solids, np.array([0.2, 0, 0.35]), down).item is TABLE
    assert cast(solids, np.array([0.2, 0, 0.35]), -down) is None


@pytest.mark.parametrize("end", [[0, 0, 1], [0, 0, -1], [0.6, 0, 0.8], [0, -0.6, -0.8]])
def test_the_least_rotation_turns_by_the_angle_between(end):
    start, end = np.array([0, 0, 1.0]), np.array(end, float)
    rotation = least_rotation(start, end)
    assert np.allclose(rotation @ start, end) and np.isclose((np.trace(rotation) - 1) / 2, start @ end)
