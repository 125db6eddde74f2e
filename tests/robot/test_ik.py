from dataclasses import replace

import numpy as np
import pytest

from robot import Kinematics, load_rig
from robot.geometry.pose import norm
from robot.messages.operator_input import FULL_TWIST
from robot.planning.ik import DifferentialIK
from tests.support import RIGS, Bench, assert_within_limits


@pytest.mark.parametrize("name", ["panda", "xarm6"])
def test_away_from_singularities_the_twist_is_met_exactly(name):
    rig = load_rig(name)
    kinematics, joints = Kinematics(rig), rig.posture()[: rig.dof]
    frames, step = kinematics.frames(joints), np.array([0.002, -0.001, 0.003, 0.01, 0.0, -0.02])
    target = kinematics.tool_poses(joints)["right"].moved(step)
    velocities, shortfall = DifferentialIK(kinematics, "right").towards_pose(joints, frames, target)
    assert shortfall is None
    assert np.allclose(kinematics.jacobian(frames, "right") @ velocities, step / 0.08, atol=1e-6)


@pytest.mark.parametrize("name", ["panda", "fr3", "xarm6"])
def test_stretching_past_the_reach_settles_without_chatter_and_comes_back(name):
    bench = Bench(name)
    start = bench.tool()
    bench.push(8.0, right=[0.3])
    assert np.abs(np.diff(bench.commanded()[-100:], 2, axis=0)).max() / bench.dt**2 < 0.3
    assert bench.snapshot.guard.restraints
    bench.go_to(start.position, seconds=6)
    assert bench.tool().distance_to(start)[0] < 0.002
    assert_within_limits(bench)


def test_the_wrist_passes_through_its_singularity_smoothly():
    bench = Bench("xarm6")
    bench.push(1.0, right=[0.15])
    bench.push(4.0, right=[0, 0, 0, 0, -0.5, 0.01])
    joints = bench.commanded()
    assert joints[:, 4].max() > 0.5 and joints[:, 4].min() < -0.3
    assert np.abs(np.diff(joints[:, 3])).max() / bench.dt < 1.0
    assert_within_limits(bench)


def test_a_joint_limit_is_named_and_left_at_once():
    bench = Bench("xarm6")
    bench.push(9.0, right=[0, 0, 0, 0, 0, 1.0])
    assert "Joint 6 is at its limit" in bench.reasons()
    stuck = bench.tool()
    bench.push(1.0, right=[0, 0, 0, 0, 0, -0.8])
    assert stuck.displacement_to(bench.tool())[5] < -0.4
    assert_within_limits(bench)


def test_an_arm_that_starts_on_its_limits_works_its_way_off_them():
    bench = Bench("panda")
    start = bench.rig.posture()
    start[[0, 2]] = bench.rig.upper[0], bench.rig.lower[2]
    bench.simulation.reset(start)
    bench.loop.restart()
    for sign in (1, -1, 1, -1):
        bench.push(1.0, right=[0, 0, 0.1 * sign])
    joints = bench.snapshot.arms["right"].joints
    assert joints[0] < bench.rig.upper[0] - 0.2 and joints[2] > bench.rig.lower[2] + 0.2


def test_holding_only_a_tilt_leaves_the_tool_point_where_it_is():
    bench = Bench("panda")
    start = bench.tool()
    bench.push(6.0, right=[0, 0, 0, 0, 0.8, 0])
    assert "Joint 6 is at its limit" in bench.reasons()
    assert max(start.distance_to(s.arms["right"].world_from_tool)[0] for s in bench.history) < 0.005


def test_at_the_edge_of_its_reach_the_tool_stops_at_the_same_height():
    bench = Bench("panda")
    start = bench.tool()
    bench.push(6.0, right=[0.2])
    moved = start.displacement_to(bench.tool())
    assert moved[0] > 0.25 and norm(moved[1:3]) < 0.005 and norm(moved[3:]) < np.radians(2)
    assert "Out of reach" in bench.reasons()


def test_a_tool_that_was_stopped_at_a_limit_takes_the_next_direction_without_a_pause():
    bench = Bench("xarm6")
    bench.push(9.0, right=[0, 0, 0, 0, 0, 1.0])
    stuck = bench.tool()
    bench.push(1.5, right=[0, 0, 0.1])
    assert stuck.displacement_to(bench.tool())[2] > 0.1


def in_free_space(name):
    """One arm of a rig, high above the table, so that only its own limits can stop it."""
    rig = load_rig(name)
    arm = rig.arm("right")
    return replace(rig, arms=(replace(arm, world_from_base=arm.world_from_base.shifted([0, 0, 2.0])),))


def largest_stray(bench, start, twist):
    """Return how far, in metres and radians, the tool ever was from the nearest pose that was asked for."""
    weighted, progress, strays = twist * np.repeat([1.0, 0.09], 3), 0.0, []
    for snapshot in bench.history:
        tool = snapshot.arms["right"].world_from_tool
        progress += start.moved(progress * twist).displacement_to(tool) @ weighted / (twist @ weighted)
        strays.append(start.moved(progress * twist).distance_to(tool))
    assert progress > 0.1
    return np.max(strays, axis=0)


@pytest.mark.parametrize("axes", [(1, 0), (0, 1), (1, 1)], ids=["translating", "turning", "both"])
@pytest.mark.parametrize("name", RIGS)
def test_any_direction_held_for_ten_seconds_is_kept(name, axes):
    rng = np.random.default_rng([RIGS.index(name), *axes])
    direction = rng.normal(size=6) * np.repeat(axes, 3)
    twist = FULL_TWIST * direction / norm(direction) * rng.uniform(0.5, 2.0)
    bench = Bench(in_free_space(name))
    start = bench.tool()
    bench.push(10.0, right=twist)
    distance, angle = largest_stray(bench, start, twist)
    assert distance <= 0.005 and angle <= np.radians(2)
    assert bench.snapshot.guard.halt is None


def test_a_wrist_near_its_singularity_still_lets_the_tool_move_sideways():
    bench = Bench("xarm6")
    bench.simulation.reset(bench.rig.posture("level"))
    bench.loop.restart()
    start = bench.tool()
    bench.push(2.0, right=[0, 0.15])
    assert start.displacement_to(bench.tool())[1] > 0.21
