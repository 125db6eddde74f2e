"""`sampler` through the whole loop, with physics."""

import numpy as np
import pytest

from assist import Constraint, Phase, engine_class
from robot import ArmInput, InputError, OperatorInput, Pose, World, WorldObject
from robot.geometry.pose import norm
from robot.geometry.shapes import Box, Cylinder
from tests.support import RIGS, Bench, assert_within_limits, block

KINDS = pytest.mark.parametrize("constraints", ["exact", "learned"])


def following(bench, arm="right"):
    return next(each for each in bench.snapshot.cues.following if each.arm == arm)


class Hand:
    """A tracked hand that starts at the tool."""

    def __init__(self, bench):
        self.bench, self.pose = bench, bench.tool()
        self.move([0, 0, 0], 0.05)

    def move(self, step, seconds, gripper=None, assist=False):
        step = np.pad(np.array(step, float), (0, 6 - len(step))) * self.bench.dt / seconds
        for _ in range(round(seconds / self.bench.dt)):
            self.pose = self.pose.moved(step)
            self.bench.reading = OperatorInput(
                0.0, {"right": ArmInput(pose=self.pose, gripper=gripper)}, assist=assist
            )
            self.bench.run(self.bench.dt)

    def go(self, position, seconds=1.5):
        self.move(position - self.pose.position, seconds)
        self.move([0], 0.7)


@KINDS
def test_in_the_open_the_arm_follows_exactly_and_then_is_still(constraints):
    bench = Bench("panda", [], "sampler", constraints=constraints)
    hand = Hand(bench)
    hand.move([0.1, 0.15, -0.1, 0.2, 0, 0.5], 1.5)
    hand.move([0], 1.5)
    assert max(bench.tool().distance_to(hand.pose)) < 1e-3 and following(bench).binding is None
    assert np.ptp(bench.commanded()[-30:], axis=0).max() < 1e-6
    assert_within_limits(bench)


@KINDS
def test_the_table_binds_and_the_arm_slides_along_it_and_is_still_against_it(constraints):
    bench = Bench("panda", [], "sampler", guard=False, constraints=constraints)
    hand = Hand(bench)
    hand.go([0.45, 0, -0.05])
    assert following(bench).binding == "the table" and "held back by the table" in bench.snapshot.cues.status
    assert norm(following(bench).world_from_target.position - [0.45, 0, -0.05]) < 1e-6
    hand.go([0.5, 0.15, -0.05])
    hand.move([0], 2.0)
    assert norm(bench.tool().position[:2] - [0.5, 0.15]) < 0.003 and 0.009 < bench.tool().position[2] < 0.022
    assert np.ptp(bench.commanded()[-50:], axis=0).max() < 1e-4 and bench.simulation.collisions == []


@KINDS
def test_an_object_is_not_knocked_over_from_the_side(constraints):
    bench = Bench(
        "panda",
        [block("carton", y=0.15, size=(0.1, 0.1, 0.2))],
        "sampler",
        guard=False,
        constraints=constraints,
    )
    hand = Hand(bench)
    hand.go([0.45, -0.1, 0.1])
    hand.go([0.45, 0.12, 0.1])
    assert following(bench).binding == "carton" and bench.simulation.collisions == []
    assert norm(bench.snapshot.world["carton"].pose.position - [0.45, 0.15, 0.1]) < 1e-3


@KINDS
def test_the_arms_keep_off_each_other_without_the_guard(constraints):
    bench = Bench("dual-panda", [], "sampler", guard=False, constraints=constraints)
    bench.push(2.5, left=[0, -0.2], right=[0, 0.2])
    for _ in range(20):  # resting on the boundary must not wear the constraint through
        bench.push(0.1, left=[0, -0.2], right=[0, 0.2])
        assert {following(bench, arm).binding for arm in ("left", "right")} == {"the other arm"}
    assert bench.simulation.collisions == []


@KINDS
@pytest.mark.parametrize("rig", RIGS[:4:3] + RIGS[1:2])
def test_a_rough_approach_settles_into_a_grasp_that_lifts(rig, constraints):
    y = -0.2
    bench = Bench(rig, [block(y=y, size=(0.12, 0.05, 0.08))], "sampler", constraints=constraints)
    hand = Hand(bench)
    hand.move([0, 0, 0, 0, 0, 0.35], 0.5)
    hand.go([0.45, y + 0.017, 0.2])
    assert following(bench).phase == "teleoperate" and following(bench).object_name == "block"
    hand.go([0.45, y + 0.017, 0.065], 2.0)
    hand.move([0], 1.0)
    assert following(bench).phase == "align with object" and following(bench).ready
    assert abs(bench.tool().position[1] - y) < 0.006 and abs(bench.tool().rotation[1, 1]) > np.cos(
        np.radians(16)
    )
    assert norm(bench.snapshot.world["block"].pose.position - [0.45, y, 0.04]) < 0.002
    # It still slides along the object, and closing does not drag it to where the hand is.
    hand.move([0.03, 0, 0], 0.5)
    hand.move([0], 0.7)
    assert abs(bench.tool().position[0] - 0.48) < 0.008 and following(bench).ready
    hand.move([0], 1.3, gripper=1.0)
    assert (
        following(bench).phase == "grasped"
        and abs(bench.snapshot.world["block"].pose.position[1] - y) < 0.007
    )
    hand.move([0, 0, 0.12], 1.2, gripper=1.0)
    assert bench.snapshot.world["block"].pose.position[2] > 0.12 and bench.simulation.collisions == []


def test_a_pre_grasp_slides_around_a_can_and_lets_go_when_pulled_away():
    can = WorldObject("can", Cylinder(0.03, 0.1), Pose.at([0.45, 0, 0.05]))
    bench = Bench("panda", [can], "sampler")
    hand = Hand(bench)
    hand.go([0.45, 0.008, 0.085], 2.0)
    start, began = bench.tool(), len(bench.history)
    hand.move([0, 0, 0, 0, 0, 1.0], 2.0)
    hand.move([0], 0.5)
    assert start.distance_to(bench.tool())[1] > 0.9
    assert all(snapshot.cues.following[0].phase == "align with object" for snapshot in bench.history[began:])
    hand.go([0.45, 0.008, 0.2])
    assert (
        following(bench).phase == "teleoperate" and norm(bench.tool().position - hand.pose.position) < 0.002
    )


def test_a_stick_picks_puts_down_and_backs_away():
    bench = Bench("fr3", [block()], "sampler")
    bench.pick_up()
    bench.go_to([0.45, 0.2, 0.042])
    bench.push(1.2, gripper=0.0)
    assert following(bench).phase == "teleoperate"
    bench.go_to([0.45, 0.2, 0.2])
    assert norm(bench.snapshot.world["block"].pose.position - [0.45, 0.2, 0.03]) < 0.005
    assert bench.tool().position[2] > 0.19


def test_one_press_switches_assistance_off_and_on_without_a_jump():
    bench = Bench("panda", [block("carton", size=(0.1, 0.1, 0.1))], "sampler")
    hand = Hand(bench)
    hand.go([0.45, 0, 0.02])
    held = bench.tool().position
    assert bench.snapshot.cues.switched_on and held[2] > 0.1
    hand.move([0], 0.6, assist=True)
    assert bench.snapshot.cues.switched_on is False and bench.snapshot.cues.following == ()
    assert norm(bench.tool().position - held) < 0.001
    hand.move([0], 0.1)
    hand.move([0], 0.1, assist=True)
    assert bench.snapshot.cues.switched_on and norm(bench.tool().position - held) < 0.001


@pytest.mark.parametrize(("upright_deg", "tilted"), [(0, True), (15, False)])
def test_a_load_can_be_kept_upright(upright_deg, tilted):
    bench = Bench("panda", [block()], "sampler", upright_deg=upright_deg)
    bench.pick_up()
    bench.push(1.2, right=[0, 0, 0, 0, -0.4, 0])
    assert (bench.snapshot.world["block"].pose.rotation[2, 2] < np.cos(np.radians(17))) == tilted
    assert following(bench).binding == (None if tilted else "keeping the load upright")


def test_the_load_is_kept_off_other_objects():
    bench = Bench("panda", [block(size=(0.04, 0.04, 0.14)), block("tin", y=0.15)], "sampler", guard=False)
    bench.pick_up(lift=0.02)
    bench.push(1.5, right=[0, 0.15])
    assert following(bench).binding == "the load"
    assert bench.snapshot.world["tin"].pose.position[1] < 0.16


def test_motion_and_gaze_choose_the_target_object():
    objects = [block("near", y=-0.15), block("far", y=0.15)]
    bench = Bench("panda", objects, "sampler")
    bench.push(0.6, right=[0, 0.05, -0.1])
    assert following(bench).object_name == "far"
    eye = np.array([-0.5, 0, 0.9])
    sight = objects[0].pose.position - eye
    bench.reading = OperatorInput(0.0, {"right": ArmInput()}, gaze=(eye, sight / norm(sight)))
    bench.run(2.5)
    assert following(bench).object_name == "near"


def test_a_lab_can_add_a_constraint():
    class Ceiling(Constraint):
        name = "the ceiling"
        phases = frozenset({Phase.TELEOPERATE})

        def costs(self, samples):
            return samples.tools[:, 2, 3] - 0.45

    class Low(engine_class("sampler")):
        def constraints(self, arm):
            return [*super().constraints(arm), Ceiling()]

    bench = Bench("panda", [], Low)
    bench.push(1.5, right=[0, 0.1, 0.15])
    assert following(bench).binding == "the ceiling"
    assert bench.tool().position[2] == pytest.approx(0.45, abs=0.002) and bench.tool().position[1] > 0.1


def test_scoring_lazily_makes_the_same_choices():
    runs = []
    for lazy in (True, False):
        bench = Bench("panda", [], "sampler", constraints="exact", lazy=lazy)
        bench.push(1.3, right=[0.05, 0, -0.4])
        runs.append(bench.commanded())
        assert following(bench).binding == "the table"
    assert np.abs(runs[0] - runs[1]).max() < 1e-6


def test_the_published_method_follows_and_aligns_too():
    published = {"task_share": 0.0, "period": 0.04, "pinch": False, "capture": 0.0, "carrying": False}
    bench = Bench("panda", [block()], "sampler", **published)
    Hand(bench).go([0.45, 0, 0.045], 3.0)
    assert (
        following(bench).phase == "align with object"
        and norm(bench.tool().position - [0.45, 0, 0.045]) < 0.01
    )


def test_an_unknown_kind_of_constraint_is_refused():
    with pytest.raises(InputError, match="learned, exact"):
        engine_class("sampler").Options(constraints="neural")


def test_a_stop_on_the_way_into_a_pre_grasp_does_not_claim_to_be_ready():
    bench = Bench("panda", [block()], "sampler")
    bench.go_to([0.45, 0.012, 0.12])
    assert any(
        bench.push(0.02, right=[0, 0, -0.1]).cues.following[0].phase != "teleoperate" for _ in range(100)
    )
    assert not following(bench).ready
    bench.loop.stop()
    assert not any(snapshot.cues.following[0].ready for snapshot in (bench.push(0.01) for _ in range(50)))


@KINDS
def test_closing_the_gripper_while_held_back_does_not_lunge(constraints):
    bench = Bench("panda", [block(size=(0.12, 0.12, 0.12))], "sampler", constraints=constraints)
    hand = Hand(bench)
    hand.go([0.45, -0.25, 0.39], 1.0)
    hand.go([0.45, -0.25, 0.1], 1.0)
    hand.go([0.45, -0.02, 0.1])
    held = bench.tool().position
    assert following(bench).binding == "block"
    hand.move([0], 1.5, gripper=1.0)
    assert norm(bench.tool().position - held) < 0.01 and bench.snapshot.arms["right"].holding is None


def test_touching_one_object_leaves_the_others_avoided():
    bench = Bench("panda", [block("carton", 0.6, size=(0.1, 0.1, 0.5), mass=0.3)], "sampler")
    tool = bench.tool().position
    rail = WorldObject("rail", Box((0.5, 0.02, 0.01)), Pose.at(tool + np.array([0, 0.06, 0])))
    read = bench.simulation.read
    bench.simulation.read = lambda: (read()[0], World((*read()[1].objects, rail)))
    bench.push(1.5, right=[0.1])
    assert "held back by carton, touching rail" in bench.snapshot.cues.status
    assert bench.snapshot.world["carton"].pose.position[0] < 0.601
