"""A held object is solid against thin fixtures, and can still be set down on them and dragged along them."""

from dataclasses import replace

import numpy as np
import pytest

from robot import Pose, World, WorldObject
from robot.geometry.shapes import Box, Compound, Cylinder
from robot.guard.guard import Guard
from tests.carrying import FIXTURES, GRIPPER_RIGS, LOADS, THIN, Carrier, as_mesh, carry, standing, wander
from tests.support import assert_within_limits, block


def test_a_box_carried_into_the_corner_of_a_thin_shelf_stays_in_the_grip():
    shelf = WorldObject(
        "shelf", Box((0.2, 0.2, 0.003)), Pose.at([0.447, 0.22, 0.07], 0, 0, np.pi / 4), fixed=True
    )
    bench = Carrier("panda", [block("load", 0.447, size=(0.04, 0.04, 0.08)), shelf])
    bench.push(2.0, gripper=0.0, right=[0, 0, -0.172])
    bench.push(0.5, gripper=0.0)
    bench.push(0.8, gripper=1.0)
    bench.push(0.5, gripper=1.0, right=[0, 0, 0.1])
    assert bench.push(3.2, gripper=1.0, right=[0.05, 0.2]).arms["right"].holding == "load"
    assert bench.simulation.collisions == [] and bench.force < 5
    assert "The load is against shelf" in bench.reasons()
    assert bench.tool().position[0] > 0.55  # it slid on along the corner
    assert_within_limits(bench)


@pytest.mark.parametrize(("seed", "fixture"), list(enumerate(FIXTURES)))
def test_a_load_rammed_into_a_thin_fixture_stops_at_it_and_backs_away(seed, fixture):
    outcome = carry(GRIPPER_RIGS[seed % 3], list(LOADS)[(seed + 1) % len(LOADS)], fixture, seed)
    assert not outcome.harmed, outcome
    assert outcome.nearest < 0.002 and outcome.retreat > 0.03


def test_a_load_carried_at_random_among_thin_fixtures_comes_to_no_harm():
    outcome = wander("panda", "union", 0)
    assert not outcome.harmed and outcome.nearest < 0.002, outcome


def test_the_same_ramming_does_harm_without_the_guard():
    assert carry("panda", "box", "corner", 0, guard=False).harmed


def shelf_of(kind):
    """A shelf 2 mm thick whose top is at z = 0.05, from y = 0.1 on."""
    plate = Box((0.3, 0.4, THIN))
    if kind == "rack":
        rods = [(Cylinder(THIN / 2, 0.4), Pose.at([x, 0, 0], np.pi / 2)) for x in (-0.012, 0.012)]
        return WorldObject("shelf", Compound(tuple(rods)), Pose.at([0.45, 0.3, 0.049]), fixed=True)
    shape = as_mesh((plate, Pose())) if kind == "mesh" else plate
    return WorldObject("shelf", shape, Pose.at([0.45, 0.3, 0.049]), fixed=True)


@pytest.mark.parametrize(
    ("load", "kind"),
    [("box", "plate"), ("box", "rack"), ("cylinder", "mesh"), ("mesh", "plate"), ("cloud", "plate")],
)
def test_a_load_is_set_on_a_thin_shelf_dragged_along_it_let_go_and_picked_up_again(load, kind):
    bench = Carrier("panda", [standing(load), shelf_of(kind)])
    bench.pick_up("load")
    bench.go_to([0.45, 0.105, bench.tool().position[2]])  # it overhangs the edge
    bench.push(1.8, right=[0, 0, -0.5])
    assert bench.gap() < 0.001
    start = bench.tool()
    bench.push(1.5, right=[0, 0.1, -0.05])
    assert bench.tool().position[1] - start.position[1] > 0.09 and bench.tool().distance_to(start)[1] < 0.05
    assert bench.gap() < 0.001
    bench.push(0.3)
    before = bench.snapshot.world["load"].pose
    assert bench.push(1.0, gripper=0.0).world["load"].pose.distance_to(before)[0] < 0.003
    assert bench.simulation.touches("load", "shelf")
    bench.push(1.0, gripper=1.0)
    assert bench.push(0.6, right=[0, -0.1, -0.05]).world["load"].pose.position[1] < before.position[1] - 0.03
    assert bench.push(0.6, right=[0, 0, 0.2]).arms["right"].holding == "load"
    assert bench.snapshot.world["load"].bounds[0, 2] > 0.1 and bench.simulation.collisions == []


@pytest.mark.parametrize("load", ["box", "mesh", "hollow cloud"])
def test_a_load_that_is_seen_inside_a_fixture_goes_no_deeper_and_can_leave(load):
    """Cameras may place a fixture some millimetres wrong. Only the guard knows of this one."""
    bench = Carrier("panda", [standing(load), shelf_of("plate")])
    bench.pick_up("load")
    arms, world = bench.simulation.read()
    floor = world["load"].bounds[0, 2] + 0.003
    plate = WorldObject("plate", Box((0.3, 0.3, THIN)), Pose.at([0.45, 0, floor - THIN / 2]), fixed=True)
    moved = []
    for direction in (-1, 1):
        guard, state = Guard(bench.rig, arms), arms["right"]
        kinematics, grip = guard.model.kinematics, bench.tool_from_load()
        # Lifting or lowering the shoulder moves the load straight up or down, near enough.
        wanted = -direction * 0.3 * np.eye(bench.rig.dof)[1]
        for _ in range(50):
            tool = kinematics.tool_poses(guard.joints)["right"]
            state = replace(state, joints=guard.joints.copy(), world_from_tool=tool)
            carried = replace(world["load"], pose=tool @ grip)
            guard.observe({"right": state}, World((carried, plate)))
            guard.command(wanted, {}, 0.01)
        moved.append(carried.bounds[0, 2] - world["load"].bounds[0, 2])
    assert moved[0] > -0.0003 and moved[1] > 0.02
