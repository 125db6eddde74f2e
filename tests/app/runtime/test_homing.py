from dataclasses import replace

import numpy as np
import pytest

from app.runtime.homing import AT_HOME, HOMING_SPEED
from robot import Pose, WorldObject, load_rig
from robot.geometry.shapes import Box
from tests.support import Bench, assert_within_limits


def away(*objects):
    bench = Bench(objects=objects)
    bench.push(0.6, right=[0, 0.3, -0.1])
    bench.push(0.5)
    return bench


def test_home_is_reached_slowly_and_ends_in_a_stop():
    bench = away()
    bench.history.clear()
    bench.loop.home()
    assert bench.run(3.0).guard.halt == AT_HOME
    assert bench.snapshot.arms["right"].joints == pytest.approx(bench.rig.posture()[:7], abs=0.003)
    speeds = np.abs(np.diff(bench.commanded(), axis=0)) / bench.dt
    assert speeds.max() <= HOMING_SPEED * bench.rig.limits.joint_speed * 1.01
    assert_within_limits(bench)


def test_input_or_a_stop_ends_homing_for_good_and_a_stopped_arm_does_not_set_off():
    bench = away()
    bench.loop.home()
    bench.run(0.2)
    assert "control was moved" in bench.push(0.02, right=[0.1]).guard.halt
    bench.loop.home()
    assert bench.loop.homing is None
    bench.loop.resume()
    bench.push(0.3)
    bench.loop.home()
    bench.loop.stop()
    bench.loop.resume()
    before = bench.tool().position
    assert bench.run(0.5).guard.halt is None and bench.tool().position == pytest.approx(before, abs=1e-3)


@pytest.mark.parametrize(("held", "then"), [(None, 1.0), (0.0, 0.5)])
def test_a_grip_control_ends_homing_instead_of_moving_the_fingers(held, then):
    bench = away()
    bench.loop.home()
    assert bench.push(0.2, gripper=held, right=[0]).guard.halt is None
    snapshot = bench.push(0.1, gripper=then, right=[0])
    assert "control was moved" in snapshot.guard.halt and snapshot.commands["right"].gripper < 0.01


def test_the_guard_stops_homing_at_an_obstacle():
    bench = Bench(
        objects=[WorldObject("screen", Box((0.6, 0.02, 0.9)), Pose.at([0.6, 0.25, 0.45]), fixed=True)]
    )
    start = bench.rig.posture()
    start[0] = 1.5
    bench.simulation.reset(start)
    bench.loop.restart()
    bench.loop.home()
    while bench.run(0.5).guard.halt is None:
        assert bench.snapshot.time < 30
    assert "blocked (Too close to screen)" in bench.snapshot.guard.halt and bench.simulation.collisions == []


@pytest.mark.parametrize("front", [0.6, 0.2])
def test_an_arm_stays_within_its_workspace_and_from_outside_can_only_come_back(front):
    rig = load_rig("panda")
    bench = Bench(replace(rig, limits=replace(rig.limits, workspace=(-0.5, front, -0.5, 0.3, 1.2))))
    start = bench.tool().position
    bench.push(1.5, right=[0.3, 0.3, 0])
    x, y, _ = np.max([each.arms["right"].world_from_tool.position for each in bench.history], axis=0)
    assert x < max(front, start[0] + 0.005) and y < 0.3
    assert "Too close to the workspace's front bound" in bench.reasons()
    bench.push(0.7, right=[-0.2, 0, 0])
    assert bench.tool().position[0] < x - 0.05
