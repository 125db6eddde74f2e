"""`pointing` and `inference` through the whole loop, with physics."""

from dataclasses import replace

import numpy as np
import pytest

from assist import Belief, Observation, TrajectoryEvidence
from perception import Goal
from robot import ArmInput, OperatorInput, Pose, World, WorldObject
from robot.files.meshes import load_mesh
from robot.geometry.pose import norm
from robot.geometry.shapes import Box, Cylinder, Sphere
from robot.scene.world import Place
from tests.clouds import scan
from tests.pointer import lift, point, take
from tests.support import RIGS, Bench, assert_within_limits, block

SHAPES = {
    "box": lambda: Box((0.032, 0.064, 0.032)),
    "cylinder": lambda: Cylinder(0.03, 0.1),
    "sphere": lambda: Sphere(0.028),
    "mesh": lambda: load_mesh("meat-can", None),
    "cloud": lambda: scan(Box((0.04, 0.07, 0.06)), 0, partial=True, noise=0.001),
}
TOP = np.array([0.45, 0, 0.06])


def ghost_of(bench):
    return next(iter(bench.snapshot.cues.ghosts), None)


def hold(bench, seconds, **details):
    command = replace(bench.reading.arms["right"], **details)
    bench.reading = OperatorInput(0.0, {"right": command}, assist=True)
    return bench.run(seconds)


@pytest.mark.parametrize(("name", "rig"), list(zip(SHAPES, RIGS, strict=True)))
def test_any_shape_is_picked_and_put_on_a_box_by_pointing(name, rig):
    shape = SHAPES[name]()
    item = WorldObject(name, shape, Pose.at([0.42, -0.08, -shape.hull_points[:, 2].min()], yaw=0.6))
    bench = Bench(rig, [item, block("base", 0.45, -0.28, (0.09, 0.09, 0.04))], "pointing")
    assert point(bench, item.pose.position, origin=[0.4, -0.1, 0.7]).object_name == name
    assert take(bench, 1.0) and lift(bench) == name
    ghost = point(bench, [0.46, -0.27, 0.04])
    assert ghost.object_name == "base" and take(bench, 0.0)
    assert norm(bench.push(0.5).world[name].pose.position - ghost.carried[1].position) < 0.005
    assert bench.simulation.collisions == []
    assert_within_limits(bench)


def test_the_gripper_points_and_a_near_miss_takes_the_nearest_snap():
    bench = Bench("panda", [block(y=0.05)], "pointing")
    (ray,) = bench.push(0.1).cues.rays
    assert abs(ray.end[2]) < 1e-9 and np.allclose(ray.normal, [0, 0, 1]) and ghost_of(bench).snap
    bench.push(0.6, right=[0, -0.2])
    assert ghost_of(bench) is None
    assert bench.snapshot.cues.rays[0].refusal == bench.snapshot.cues.status == "Point at something to grasp"


def test_the_suggestion_freezes_and_is_approached_from_the_front():
    bench = Bench("panda", [block(y=0.2), block("other", y=-0.2)], "pointing")
    bench.go_to([0.45, 0.05, 0.1])
    goal = point(bench, [0.45, 0.2, 0.06]).world_from_tool
    start = len(bench.history)
    hold(bench, 0.05)
    point(bench, [0.45, -0.2, 0.06], 4.0, assist=True)
    assert {snapshot.cues.ghosts[0].world_from_tool for snapshot in bench.history[start:]} == {goal}
    offsets = (
        np.array([s.arms["right"].world_from_tool.position for s in bench.history[start:]]) - goal.position
    )
    assert np.abs(offsets[offsets[:, 2] < 0.035, :2]).max() < 0.002 and norm(offsets[-1]) < 0.001
    assert norm(bench.snapshot.world["block"].pose.position - [0.45, 0.2, 0.03]) < 1e-3


def test_releasing_returns_control_in_the_same_tick():
    bench = Bench("panda", [block(y=0.25)], "pointing")
    point(bench, [0.45, 0.25, 0.06])
    hold(bench, 0.7, twist=np.array([0, -0.2, 0, 0, 0, 0]))
    released = bench.tool().position
    assert released[1] > 0.05
    snapshot = bench.push(0.01, right=[0, -0.1])
    assert (
        not snapshot.assistance["right"].any() and snapshot.targets["right"].position[1] < released[1] + 0.002
    )
    bench.push(0.6, right=[0, -0.1])
    assert max(s.arms["right"].world_from_tool.position[1] for s in bench.history) < released[1] + 0.02
    assert bench.tool().position[1] < released[1] - 0.03


@pytest.mark.parametrize("engine", ["pointing", "inference"])
def test_only_a_fresh_press_with_the_clutch_in_moves_the_arm(engine):
    bench = Bench("panda", [block()], engine)
    start = bench.tool().position
    point(bench, TOP, 0.5, assist=True)  # held from before there was anything to see
    assert bench.snapshot.cues.status.startswith("Press assist again")
    point(bench, TOP)
    hold(bench, 0.5, engage=False)
    hold(bench, 0.5, engage=True)
    assert norm(bench.tool().position - start) < 1e-3
    point(bench, TOP)
    hold(bench, 3.5)
    assert hold(bench, 1.3, gripper=1.0).arms["right"].holding == "block"
    grasped = bench.tool().position
    point(bench, [0.45, 0.2, 0], 0.5, assist=True)  # still the press that brought it to the grasp
    assert norm(bench.tool().position - grasped) < 1e-3


def test_the_arm_stops_when_the_object_moves_from_under_a_frozen_suggestion():
    bench = Bench("panda", [block()], "pointing")
    point(bench, TOP)
    hold(bench, 0.4)
    data, model = bench.simulation.data, bench.simulation.model
    data.qpos[model.jnt_qposadr[model.body_jntadr[bench.simulation.built.object_bodies[0]]] + 1] += 0.015
    hold(bench, 0.5)
    stopped = bench.tool().position
    assert not hold(bench, 0.5).assistance["right"].any() and norm(bench.tool().position - stopped) < 1e-3


@pytest.mark.parametrize("step_over", [True, False])
def test_the_gripper_steps_over_what_lies_on_the_way(step_over):
    tower = block("tower", y=0.0, size=(0.03, 0.03, 0.22))
    bench = Bench("panda", [block(y=0.25), tower], "pointing", step_over=step_over)
    bench.go_to([0.45, -0.2, 0.39])
    bench.go_to([0.45, -0.2, 0.05])
    point(bench, [0.45, 0.25, 0.06])
    there = take(bench, 0.0, seconds=7)
    assert (
        there and norm(bench.snapshot.world["tower"].pose.position - tower.pose.position) < 1e-3
    ) == step_over


def test_each_arm_has_its_own_suggestion_and_leaves_the_others_load_alone():
    bench = Bench("dual-panda", [block(y=-0.2), block("other", y=0.3)], "pointing")
    point(bench, [0.45, -0.2, 0.06])
    assert take(bench, 1.0) and lift(bench) == "block"
    assert point(bench, bench.snapshot.world["block"].pose.position, arm="left") is None
    assert bench.snapshot.cues.status == "The other arm is holding block"
    right = bench.tool().position
    point(bench, [0.45, 0.3, 0.06], arm="left")
    assert take(bench, 1.0, "left") and lift(bench, "left") == "other"
    assert norm(bench.tool().position - right) < 1e-3


def test_a_placement_at_the_edge_of_reach_does_not_come_and_go():
    bench = Bench("dual-panda", [block(y=-0.2)], "pointing")
    bench.pick_up()
    for y in (0.37, 0.4, 0.43):
        point(bench, np.array([0.25, y, 0]), 0.12)
        assert len({bench.run(0.02).cues.status for _ in range(12)}) == 1


def test_trajectory_evidence_is_equation_3():
    def d(a, b):
        return np.sqrt(
            norm(a.position - b.position) ** 2 + 0.045 * (1 - np.trace(b.rotation.T @ a.rotation) / 3)
        )

    start, now, *goals = (Pose().moved(step) for step in np.random.default_rng(0).normal(0, 0.3, (8, 6)))
    odds = [
        np.exp(-(d(start, now) ** 2) - d(now, g) ** 2) / np.exp(-(d(start, g) ** 2)) * np.exp(-d(now, g))
        for g in goals
    ]
    belief = Belief([TrajectoryEvidence()])
    belief.set_goals(tuple(Goal(str(i), g.matrix[None], g.position) for i, g in enumerate(goals)))
    for pose in (start, now):
        belief.update(Observation(0.01, pose, np.full(6, 0.1)))
    assert np.ptp(np.log(odds) - np.log(belief.probabilities)) < 1e-9


def test_inference_follows_the_trajectory_until_two_seconds_without_input():
    bench = Bench("panda", [block("behind", y=-0.1), block("ahead", y=0.11)], "inference")
    bench.go_to([0.45, -0.3, 0.2])
    bench.push(2.2)
    assert ghost_of(bench).object_name == "behind" and bench.snapshot.cues.rays == ()
    bench.push(1.45, right=[0, 0.2])
    bench.push(1.0)
    assert bench.tool().position[1] < 0 and ghost_of(bench).object_name == "ahead"
    bench.push(1.2)
    assert ghost_of(bench).object_name == "behind"


@pytest.mark.parametrize("rig", ["fr3", "dual-xarm6"])
def test_inference_picks_and_places_on_objects_and_marked_spots(rig):
    spot = Place("spot 1", np.array([0.45, -0.35, 0]))
    bench = Bench(rig, [block(y=-0.15), block("base", 0.45, 0.0)], "inference", places=[spot])
    bench.go_to([0.45, -0.15, 0.2])
    assert ghost_of(bench).object_name == "block" and take(bench, 1.0) and lift(bench) == "block"
    bench.go_to([0.45, -0.03, 0.2])
    assert ghost_of(bench).object_name == "base"
    bench.go_to([0.45, -0.32, 0.2])
    assert ghost_of(bench).object_name is None and take(bench, 0.0)
    assert norm(bench.snapshot.world["block"].pose.position - [0.45, -0.35, 0.03]) < 0.003


def test_an_empty_table_gives_a_reason_and_no_ghost():
    for engine, status in (("pointing", "Point at something"), ("inference", "No grasp")):
        cues = Bench("panda", [], engine).push(0.1, assist=True).cues
        assert cues.ghosts == () and cues.status.startswith(status)


def test_a_tracked_hand_takes_over_without_a_jump():
    bench, hand = Bench("panda", [block(y=0.2)], "pointing"), Pose.at([1, 1, 1])
    pointer = (np.array([0.45, 0.2, 0.5]), np.array([0, 0, -1.0]))
    for tick in range(120):
        hand = hand.shifted([0.002 * (10 <= tick < 60), 0, 0])
        bench.reading = OperatorInput(
            0.0, {"right": ArmInput(pose=hand, pointer=pointer)}, assist=10 <= tick < 60
        )
        bench.run(0.01)
    assert abs(bench.tool().position[0] - 0.45) < 0.006 and 0.02 < bench.tool().position[1] < 0.12


def test_a_press_just_after_the_object_has_vanished_moves_nothing():
    bench = Bench("panda", [block()], "pointing", period=1.0)
    start, read = bench.tool().position, bench.simulation.read
    assert point(bench, TOP)
    bench.simulation.read = lambda: (read()[0], World())
    hold(bench, 0.5)
    assert norm(bench.tool().position - start) < 1e-3 and ghost_of(bench) is None


def test_at_a_wall_too_tall_to_step_over_the_arm_keeps_its_speed_then_holds_and_says_so():
    wall = block("wall", 0.55, 0.15, (0.3, 0.02, 0.6), fixed=True)
    bench = Bench("panda", [block(x=0.55, y=0.4)], "pointing", speed=0.15)
    point(bench, [0.55, 0.4, 0.06])
    hold(bench, 0.05)
    read = bench.simulation.read
    bench.simulation.read = lambda: (read()[0], World((*read()[1].objects, wall)))
    assert any(hold(bench, 0.5).cues.status.startswith("Cannot get there") for _ in range(40))
    hold(bench, 1.0)
    path = np.array([snapshot.arms["right"].world_from_tool.position for snapshot in bench.history])
    assert (
        np.linalg.norm(np.diff(path, axis=0), axis=1).max() / bench.dt < 0.17
        and np.ptp(path[-50:], axis=0).max() < 1e-3
    )
