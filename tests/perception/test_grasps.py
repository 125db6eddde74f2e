from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from app.bench.control import MeshCheck
from perception import STANDOFF, find_grasps, grasp_type
from perception.grasping.placement import top_of
from robot import InputError, Pose, World, WorldObject, load_rig
from robot.files.meshes import load_mesh
from robot.geometry.shapes import Sphere
from robot.planning.reach import Reachability
from tests.support import block

PANDA, XARM = load_rig("panda"), load_rig("xarm6")


def standing(name, x=0.55, y=0.0, yaw=0.0):
    shape = load_mesh(name, Path())
    return WorldObject(name, shape, Pose.at([x, y, shape.extents[2] / 2], yaw=yaw))


@pytest.mark.parametrize(
    ("roll", "pitch", "yaw", "expected"),
    [
        (180, 0, 0, "top-horizontal"),
        (180, 0, 90, "top-vertical"),
        (0, 100, 30, "side-horizontal"),
        (-90, 0, -90, "side-vertical"),
    ],
)
def test_types(roll, pitch, yaw, expected):
    assert grasp_type(Pose.at([0, 0, 0], *np.radians([roll, pitch, yaw]))) == expected


def test_a_box_is_pinched_across_its_narrow_side_only():
    grasps = find_grasps(PANDA, World((block(size=(0.15, 0.04, 0.06)),)), "block", "top")
    assert {grasp.type for grasp in grasps} == {"top-horizontal"}
    assert all(grasp.width == pytest.approx(0.04, abs=0.001) for grasp in grasps)
    assert abs(grasps[0].world_from_tool.position[0] - 0.45) < 0.015


def test_a_bowl_too_wide_for_the_gripper_is_taken_by_its_rim():
    bowl = standing("bowl", 0.45)
    grasps = find_grasps(PANDA, World((bowl,)), "bowl", "top")
    assert grasps and all(grasp.width < 0.015 for grasp in grasps)
    assert all(np.linalg.norm(grasp.world_from_tool.position[:2] - [0.45, 0]) > 0.06 for grasp in grasps)


def test_a_mug_can_be_taken_by_its_handle():
    mug = standing("mug", 0.6, yaw=np.pi)
    grasps = find_grasps(XARM, World((mug,)), "mug", "side")
    assert any((mug.pose.inverse() @ grasp.world_from_tool).position[0] > 0.045 for grasp in grasps)


@pytest.mark.parametrize(
    "item",
    [block(size=(0.2, 0.2, 0.2)), block(x=1.4), WorldObject("block", Sphere(0.1), Pose.at([0.5, 0, 0.1]))],
)
def test_what_is_too_big_or_too_far_has_no_grasp(item):
    assert find_grasps(PANDA, World((item,)), "block") == []


def test_neighbours_rule_out_the_grasps_they_block():
    free = World((block(),))
    flanked = World(
        (block(), block("a", y=0.05, size=(0.04, 0.04, 0.04)), block("b", y=-0.05, size=(0.04, 0.04, 0.055)))
    )
    assert {grasp.type for grasp in find_grasps(PANDA, free, "block")} >= {"top-horizontal", "top-vertical"}
    assert {grasp.type for grasp in find_grasps(PANDA, flanked, "block", "top")} == {"top-vertical"}


@pytest.mark.parametrize("rig", [PANDA, XARM], ids=["panda", "xarm6"])
def test_no_grasp_collides_by_mujocos_check(rig):
    world = World(
        (
            standing("drill", 0.5, 0.1, 1.2),
            standing("banana", 0.4, -0.1),
            replace(block(x=0.55, y=-0.05), fixed=True),
        )
    )
    check, reach, count = MeshCheck(rig, world), Reachability(rig, "right"), 0
    for grasp in find_grasps(rig, world, "drill") + find_grasps(rig, world, "banana"):
        joints = rig.arms[0].postures["down" if grasp.type.startswith("top") else "level"]
        for pose in (grasp.world_from_tool @ Pose.at([0, 0, -STANDOFF]), grasp.world_from_tool):
            joints, reached = reach.solve(joints, pose.matrix[None])
            assert reached[0] and not check.collides(joints)[0]
        count += 1
    assert count > 10


def test_a_wrong_name_lists_the_right_ones():
    with pytest.raises(InputError, match='did you mean "block"'):
        find_grasps(PANDA, World((block(),)), "blok")


def test_a_support_is_a_level_top_or_a_bowls_floor():
    assert top_of(block())[2] == pytest.approx(0.06, abs=1e-3)
    assert top_of(standing("bowl"))[2] < 0.012
    assert top_of(WorldObject("ball", Sphere(0.02), Pose.at([0, 0, 0.02]))) is None
