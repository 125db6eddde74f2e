"""Real arms keep a margin five times the simulated one, and must still be offered grasps that the guard allows."""

from dataclasses import replace

import numpy as np
import pytest

from perception import find_grasps
from perception.grasping.clearance import tip_heights
from robot import Pose, World, WorldObject, load_rig
from robot.geometry.shapes import Box


@pytest.mark.parametrize("margin", [0.012, 0.02])
@pytest.mark.parametrize("name", ["fr3", "xarm6"])
def test_a_block_can_be_grasped_with_the_fingers_half_the_margin_above_the_table(name, margin):
    rig = load_rig(name)
    rig = replace(rig, limits=replace(rig.limits, margin=margin))
    world = World((WorldObject("block", Box((0.04, 0.04, 0.03)), Pose.at([0.5, 0, 0.015])),))
    poses = np.array([grasp.world_from_tool.matrix for grasp in find_grasps(rig, world, "block", "top")])
    assert len(poses) >= 4 and tip_heights(rig.arms[0].gripper, poses).min() > margin / 2
