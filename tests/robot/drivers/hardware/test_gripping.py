import math
import sys
from unittest.mock import Mock

import pytest

from robot import Pose, World
from robot.drivers.hardware.declared_world import DeclaredWorld
from robot.drivers.hardware.device_loop import GripperLoop
from robot.drivers.hardware.franka import FrankaHand
from robot.drivers.hardware.messages import DeviceFault, GripperReading
from robot.messages.robot_status import Phase
from robot.model.connection import Connection
from tests.support import block


class Fingers:
    def __init__(self, reading):
        self.reading, self.moves = reading, []

    def read(self):
        return self.reading, None

    def enable(self):
        pass

    def move(self, closure, closing):
        self.moves.append((closure, closing))


def moves(reading, *batches):
    fingers = Fingers(reading)
    loop = GripperLoop(fingers)
    loop.enable()
    loop.phase = Phase.ON
    for batch in batches:
        for target in batch:
            loop.take(target)
        loop.cycle()
    return fingers.moves


def test_the_first_target_moves_nothing_and_then_the_latest_wins():
    assert moves(GripperReading(0.3, False), [0.0], [0.1, 0.2, 0.6], [0.6]) == [(0.6, True)]


def test_a_grasp_is_kept_until_the_target_is_wider_than_the_object():
    assert moves(GripperReading(0.5, True), [1.0], [0.7], [0.5], [0.4]) == [(0.4, False)]


def test_a_wavering_trigger_does_not_loosen_a_grasp():
    assert moves(GripperReading(0.5, True), [0.6], [0.9], [0.485], [0.499], [0.7]) == [(0.9, True)]


def test_a_load_as_wide_as_the_gripper_can_be_let_go():
    assert moves(GripperReading(0.01, True), [1.0], [0.1], [0.0]) == [(0.0, False)]


def test_a_grasp_outlasts_the_moment_in_which_a_new_target_clears_its_report(monkeypatch):
    now = [100.0]
    monkeypatch.setattr("robot.drivers.hardware.device_loop.time", Mock(perf_counter=lambda: now[0]))
    fingers = Fingers(None)
    loop = GripperLoop(fingers)
    loop.phase = Phase.ON

    def holds(target, closure, reported, later=0.02):
        fingers.reading, now[0] = GripperReading(closure, reported), now[0] + later
        loop.take(target)
        loop.cycle()
        return loop.reading.grasping

    assert holds(0.6, 0.5, True) and holds(0.7, 0.5, False)
    assert not holds(0.7, 0.5, False, later=1.0)
    assert holds(0.7, 0.5, True) and not holds(0.8, 0.6, False)  # it has slipped out
    assert holds(0.8, 0.5, True) and not holds(0.4, 0.5, False)


def test_a_franka_hand_that_is_not_homed_is_never_told_to_open_to_nothing(monkeypatch):
    sdk = Mock(FrankaError=OSError)
    device = sdk.Gripper.return_value
    device.read_once.return_value.max_width, device.homing.return_value = 0.0, False
    monkeypatch.setitem(sys.modules, "franka", sdk)
    hand = FrankaHand(Connection("franka-rs", "", 50.0))
    hand.connect()
    with pytest.raises(DeviceFault, match="homing stroke"):
        hand.enable()
    with pytest.raises(DeviceFault, match="not homed"):
        hand.move(0.0, False)
    device.move.assert_not_called()


@pytest.mark.parametrize("target", [math.nan, math.inf, -0.1, 1.1])
def test_a_closure_out_of_range_is_a_fault(target):
    with pytest.raises(DeviceFault, match="not within 0 to 1"):
        moves(GripperReading(0.0, False), [0.0], [target])


def test_a_declared_object_is_carried_dropped_onto_what_is_below_and_put_back():
    declared = DeclaredWorld(World((block("top"), block("base", y=0.2))))
    for position, grasping in (([0.45, 0, 0.04], True), ([0.45, 0.2, 0.3], True)):
        declared.update({"right": Pose.at(position)}, {"right": grasping})
    assert declared.holding("right") == "top" and not declared.unknown_load
    declared.update({"right": Pose.at([0.45, 0.2, 0.3])}, {"right": False})
    assert declared.world["top"].pose.position == pytest.approx([0.45, 0.2, 0.09])
    declared.reset()
    assert declared.world["top"].pose.position == pytest.approx([0.45, 0, 0.03])


def test_a_grasp_far_from_everything_holds_a_stand_in_that_goes_with_it():
    declared, tools = DeclaredWorld(World((block(),))), {"right": Pose.at([0.2, 0.3, 0.3])}
    declared.update(tools, {"right": True})
    assert declared.unknown_load and declared.world.find(declared.holding("right"))
    declared.update(tools, {"right": False})
    assert not declared.unknown_load and len(declared.world.objects) == 1
