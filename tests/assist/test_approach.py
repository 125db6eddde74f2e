"""The approach law against its equation."""

import numpy as np
import pytest

from assist import approach_target, approach_twist
from perception import STANDOFF, Goal
from robot import Pose

GRASP = Pose.at([0.45, 0.1, 0.05], np.pi, 0.3, 0.5)
GOAL = Goal("cup", GRASP.matrix[None], GRASP.position)


def test_the_target_stands_back_as_the_equation_says():
    rng = np.random.default_rng(0)
    for scale in (0.002, 0.02, 0.2) * 20:
        tool = (GRASP @ Pose.at([0, 0, -rng.uniform(0, 0.2)])).moved(rng.normal(0, scale, 6))
        x, y, z = GRASP.inverse().apply(tool.position)
        error = np.hypot(x, y) + np.linalg.norm(tool.rotation - GRASP.rotation) / 6
        far, near = (1 - np.exp(-(error**2) / (2 * sigma**2)) for sigma in (0.02, 0.003))
        expected = GRASP @ Pose.at([0, 0, -max(0.15 * far, min(-z, 0.06) * near)])
        assert np.allclose(approach_target(tool, GOAL).matrix, expected.matrix, atol=1e-6)


@pytest.mark.parametrize(("aside", "back"), [(0.04, 0.03), (0.12, STANDOFF)])
def test_a_tool_near_the_axis_can_be_lined_up_where_it_is(aside, back):
    target = approach_target(GRASP @ Pose.at([aside, 0, -0.03]), GOAL, hold_within=0.05)
    assert GRASP.inverse().apply(target.position) == pytest.approx([0, 0, -back], abs=1e-6)


def test_the_tool_arrives_along_the_approach_that_the_goal_carries():
    goal = Goal("on the table", GOAL.poses, GOAL.position, approach=np.array([0.0, 0.0, -1.0]))
    tool = GRASP.moved(np.array([0.2, -0.1, 0.08, 0.0, 0.0, 0.6]))
    for _ in range(800):
        tool = tool.moved(0.01 * approach_twist(tool, goal)[0])
        offset = tool.position - GRASP.position
        assert offset[2] > 0.05 or np.hypot(*offset[:2]) < 0.005
    assert max(tool.distance_to(GRASP)) < 1e-4
