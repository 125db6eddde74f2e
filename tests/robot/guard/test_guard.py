"""Safety rules 1 and 2, judged by MuJoCo's contacts and by the commands themselves."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest

from robot import Pose, World, WorldObject, load_rig, load_scene
from robot.drivers.simulation import Simulation
from robot.geometry.pose import capped
from robot.geometry.shapes import Box, Cylinder
from robot.guard.guard import Guard
from tests.support import RIGS, Bench, assert_within_limits, block, ram

RAMS = [(rig, "table") for rig in RIGS[1:4]] + [("panda", "self"), ("xarm6", "self")]
RAMS += [("dual-panda", "other"), ("dual-xarm6", "other")]


@pytest.mark.parametrize("carrying", [False, True])
@pytest.mark.parametrize(("rig", "target"), RAMS)
def test_ramming_at_full_speed_hits_nothing(rig, target, carrying):
    bench = ram(rig, target, carrying, guard=True, seed=0)
    assert bench.simulation.collisions == []
    assert bench.snapshot.guard.halt is None
    assert bench.reasons()
    assert_within_limits(bench)


@pytest.mark.parametrize("carrying", [False, True])
@pytest.mark.parametrize(("rig", "target"), [("panda", "table"), ("xarm6", "self"), ("dual-panda", "other")])
def test_the_same_ramming_collides_without_the_guard(rig, target, carrying):
    assert ram(rig, target, carrying, guard=False, seed=0).simulation.collisions


@pytest.mark.parametrize("name", ["dual-panda", "dual-xarm6"])
def test_wild_joint_speeds_are_made_safe(name):
    rig, rng = load_rig(name), np.random.default_rng(3)
    simulation = Simulation(rig, World((block("post", 0.45, 0.0, (0.03, 0.03, 0.5), fixed=True),)))
    guard, joints = Guard(rig, simulation.read()[0]), []
    for tick in range(2000):
        if tick % 80 == 0:
            wanted, closures = rng.normal(0, 5, rig.dof), dict(zip(rig.arm_names, rng.random(2), strict=True))
        assert guard.observe(*simulation.read()) is None
        simulation.send(guard.command(wanted * (np.nan if tick % 333 == 0 else 1), closures, 0.01)[0], 0.01)
        joints.append(guard.joints.copy())
    assert simulation.collisions == []
    assert np.ptp(joints, axis=0).min() > 0.3
    assert np.abs(np.diff(joints, 3, axis=0)).max() / 0.01**3 <= rig.limits.joint_jerk * 1.001


def test_the_arm_slides_along_the_table_and_says_why_it_goes_no_lower():
    bench = Bench("panda")
    bench.push(2.5, right=[0, 0, -0.3])
    low = bench.tool()
    bench.push(1.5, right=[0, 0.1, -0.1])
    assert bench.tool().position[1] - low.position[1] > 0.09
    assert bench.tool().position[2] < 0.02 and bench.tool().distance_to(low)[1] < 0.05
    assert [r.reason for r in bench.snapshot.guard.restraints] == ["Too close to the table"]
    bench.push(0.6, right=[0, 0, 0.2])
    assert bench.tool().position[2] > 0.06


def test_a_thin_wall_is_not_tunnelled_and_is_named():
    bench = Bench("panda", [block("glass pane", 0.45, 0.25, (0.6, 0.002, 0.8), fixed=True)])
    bench.push(2.0, right=[0, 1.0])
    assert bench.simulation.collisions == []
    assert "Too close to glass pane" in bench.reasons()


def test_an_arm_inside_the_margin_stays_put_cannot_go_deeper_and_can_leave():
    rig = load_rig("panda")
    rig = replace(rig, limits=replace(rig.limits, margin=0.05))
    bench = Bench(rig, [block("plinth", size=(0.3, 0.3, 0.375), fixed=True)])
    start = bench.tool()
    assert bench.push(0.5).arms["right"].world_from_tool.distance_to(start)[0] < 1e-5
    bench.push(1.5, right=[0, 0, -0.3])
    assert min(s.arms["right"].world_from_tool.position[2] for s in bench.history) > start.position[2] - 3e-4
    bench.push(1.0, right=[0, 0, 0.2])
    assert bench.tool().position[2] > start.position[2] + 0.1


def test_fingers_push_an_object_slowly():
    bench = Bench("panda", [block(y=0.12, size=(0.08, 0.04, 0.03))])
    bench.push(1.0, gripper=1.0)
    bench.go_to([0.45, 0.0, 0.018])
    bench.push(4.0, right=[0, 0.5])
    path = np.array([snapshot.world["block"].pose.position for snapshot in bench.history])
    assert path[-1, 1] > 0.15
    assert np.linalg.norm(path[10:] - path[:-10], axis=1).max() / 0.1 < 0.06
    assert bench.simulation.collisions == []


def test_fingers_do_not_crush_an_object_against_the_table():
    bench = Bench("panda", [block(size=(0.15, 0.15, 0.05))])
    bench.push(4.0, right=[0, 0, -0.5])
    model, data, force, total = bench.simulation.model, bench.simulation.data, np.zeros(6), 0.0
    for index in np.flatnonzero(data.contact.geom[:, 0] == 0):
        mujoco.mj_contactForce(model, data, index, force)
        total += force[0]
    assert total < 100
    assert "Pressing on block" in bench.reasons()


def test_closing_linkage_fingers_at_the_table_does_not_drive_them_into_it():
    bench = Bench("xarm6")
    bench.push(2.5, right=[0, 0, -0.3])
    assert bench.push(1.5, gripper=1.0).arms["right"].closure > 0.95
    assert bench.simulation.collisions == []


def test_fingers_do_not_open_into_a_fixture():
    wall = WorldObject("wall", Box((0.1, 0.01, 0.03)), Pose.at([0.447, 0.04, 0.015]), fixed=True)
    bench = Bench("panda", [wall])
    bench.push(1.0, gripper=1.0)
    bench.go_to([0.447, 0.0, 0.02])
    assert bench.push(1.5, gripper=0.0).arms["right"].closure > 0.2
    assert bench.simulation.collisions == []
    assert "The fingers would hit wall" in bench.reasons()


def test_one_arm_against_the_table_does_not_slow_the_other():
    travelled = []
    for right in ([0, 0, -0.5], []):
        bench = Bench("dual-panda")
        bench.push(1.0, right=right)
        travelled.append(bench.push(1.0, right=right, left=[0.15]).arms["left"].world_from_tool.position[0])
    assert travelled[0] == pytest.approx(travelled[1], abs=0.001)


@pytest.mark.parametrize(("rig", "seed"), [("panda", 1), ("panda", 2), ("panda", 3), ("dual-panda", 3)])
def test_lunging_and_snatching_in_clutter_crushes_nothing_and_never_sticks(rig, seed):
    objects, rng = load_scene("clear-table").world.objects, np.random.default_rng(seed)
    bench = Bench(rig, objects)
    for _ in range(14):
        aims = {
            arm: objects[rng.integers(7)].pose.position + rng.normal(0, 0.04, 3)
            for arm in bench.rig.arm_names
        }
        twists = {
            arm: [*capped(10 * (aim - bench.tool(arm).position), 0.35), *rng.normal(0, 0.5, 3)]
            for arm, aim in aims.items()
        }
        bench.push(1.0, gripper=float(rng.random() < 0.4), **twists)
    assert bench.snapshot.guard.halt is None
    assert [
        hit for hit in bench.simulation.collisions if hit[1] == "the table" or hit[1].endswith(" arm")
    ] == []
    low = bench.tool().position
    assert (
        np.linalg.norm(bench.push(1.0, right=[0, 0, 0.15]).arms["right"].world_from_tool.position - low)
        > 0.03
    )


@pytest.mark.parametrize("direction", [*np.eye(3), *-np.eye(3)[:2]])
def test_an_arm_wedged_at_its_own_wrist_can_move_every_way(direction):
    bench = Bench("panda")
    bench.simulation.reset(np.array([-1.3633, -1.0599, 2.1624, -2.4721, 0.6713, 3.4653, 2.7172, 0]))
    bench.loop.restart()
    start = bench.tool().position
    assert (
        bench.push(1.0, right=0.1 * direction).arms["right"].world_from_tool.position - start
    ) @ direction > 0.03


def test_a_load_is_dragged_along_the_table_slowly_and_carried_over_it_quickly():
    bench, speeds = Bench("panda", [block()]), []
    bench.pick_up(lift=0.0)
    for lift in (-0.05, 0.1):
        bench.push(0.5, right=[0, 0, lift])
        start = bench.push(0.3, right=[0, 0.4]).arms["right"].world_from_tool
        speeds.append(
            bench.push(0.2, right=[0, 0.4]).arms["right"].world_from_tool.distance_to(start)[0] / 0.2
        )
    assert 0.05 < speeds[0] < 0.13 and speeds[1] > 0.35
    assert bench.snapshot.arms["right"].holding == "block"


def test_a_load_is_not_speared_on_a_thin_rod():
    rod = WorldObject("rod", Cylinder(0.003, 0.08), Pose.at([0.49, 0.2, 0.04]), fixed=True)
    bench = Bench("panda", [block(size=(0.14, 0.04, 0.05)), rod])
    bench.pick_up()
    bench.go_to([0.45, 0.2, 0.2])
    assert bench.push(1.5, right=[0, 0, -0.2]).arms["right"].holding == "block"
    assert bench.simulation.collisions == []


def test_grinding_a_finger_on_top_of_an_object_does_not_creep_into_it():
    bench, worst = Bench("fr3", [block(size=(0.15, 0.15, 0.1), mass=2.0)]), 0.0
    bench.push(1.5, right=[0, 0, -0.3])
    for wiggle in np.random.default_rng(0).normal(0, [0.1, 0.1, 0, 0.5, 0.5, 0.5], (12, 6)):
        for sign in (1, -1):
            snapshot = bench.push(0.3, right=sign * wiggle + [0, 0, -0.5, 0, 0, 0])
            worst = max(
                worst, np.abs(snapshot.commands["right"].joints - snapshot.arms["right"].joints).max()
            )
    assert snapshot.guard.halt is None and worst < 0.02
