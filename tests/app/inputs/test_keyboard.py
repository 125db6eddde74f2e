import dataclasses
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.config import Overrides
from app.inputs.options import InputOptions
from robot.errors import InputError
from robot.messages.snapshot import ArmCommand


@pytest.mark.parametrize(
    ("forward", "back", "twist"),
    [
        ("w", "s", [0.2, 0, 0, 0, 0, 0]),
        ("a", "d", [0, 0.2, 0, 0, 0, 0]),
        ("e", "q", [0, 0, 0.2, 0, 0, 0]),
        ("l", "j", [0, 0, 0, 0.8, 0, 0]),
        ("i", "k", [0, 0, 0, 0, 0.8, 0]),
        ("u", "o", [0, 0, 0, 0, 0, 0.8]),
    ],
)
def test_each_pair_of_keys_drives_one_axis(desk, forward, back, twist):
    desk.hub.key_down(forward)
    assert_allclose(desk.twist(), twist)
    desk.hub.key_down(back)
    assert not desk.twist().any()
    desk.hub.key_up(forward)
    assert_allclose(-desk.twist(), twist)


def test_a_diagonal_is_no_faster_and_shift_slows_it(desk):
    desk.hub.key_down("w")
    desk.hub.key_down("a")
    assert np.linalg.norm(desk.twist()) == pytest.approx(0.2)
    desk.hub.key_down("shift")
    assert np.linalg.norm(desk.twist()) == pytest.approx(0.05)
    assert desk.read().effort == 2.0


@pytest.mark.parametrize(("key", "field"), [("escape", "stop"), ("enter", "resume"), ("space", "assist")])
def test_a_press_between_two_ticks_counts_once(desk, key, field):
    desk.tap(key)
    assert [getattr(desk.read(0.01), field) for _ in range(2)] == [True, False]


def test_a_tap_moves_for_one_tick_but_never_the_other_arm(desk):
    desk.tap("w")
    assert [desk.twist(0.01)[0] for _ in range(2)] == [0.2, 0.0]
    desk.tap("w")
    desk.hub.set_active_arm("left")
    assert not desk.twist().any()


def test_of_old_presses_only_stop_is_acted_on(desk):
    for key in ("w", "g", "tab", "enter"):
        desk.tap(key)
    reading = desk.read(5.0)
    assert not reading.resume and reading.arms["right"].gripper is None
    assert not reading.arms["right"].twist.any()
    desk.tap("escape")
    assert desk.read(5.0).stop


def test_stop_beats_resume(desk):
    desk.hub.key_down("escape")
    desk.read()
    desk.tap("enter")
    reading = desk.read()
    assert reading.stop and not reading.resume


@pytest.mark.parametrize(("commanded", "toggled"), [(0.0, 1.0), (1.0, 0.0)])
def test_the_gripper_toggles_from_what_is_commanded(desk, commanded, toggled):
    command = ArmCommand(np.zeros(7), np.zeros(7), commanded)
    desk.snapshot = dataclasses.replace(desk.snapshot, commands={"right": command})
    desk.hub.key_down("g")
    assert desk.read().arms["right"].gripper == toggled
    desk.hub.key_down("g")  # Auto-repeat.
    assert desk.read().arms["right"].gripper is None


def test_held_keys_are_as_fresh_as_the_heartbeat_and_idle_ones_always(desk):
    assert desk.read(60.0).time == desk.now
    desk.hub.key_down("w")
    desk.hub.key_down("space")
    pressed = desk.now
    stale = desk.read(0.15)
    assert stale.time == pressed and not stale.assist and not stale.arms["right"].twist.any()
    desk.hub.heartbeat()
    fresh = desk.read()
    assert fresh.time == desk.now and fresh.assist and fresh.arms["right"].twist.any()


def test_losing_focus_releases_everything_and_faults_once(desk):
    desk.hub.key_down("w")
    desk.hub.mouse_drag(0.1, 0.0, rotate=False)
    desk.hub.mouse_wheel(3)
    desk.hub.focus_lost()
    first, second = desk.read(), desk.read()
    assert "focus" in first.fault and second.fault is None
    assert not first.arms["right"].twist.any() and not second.arms["right"].twist.any()


def test_the_other_arm_waits_until_every_control_is_released(desk):
    desk.hub.key_down("w")
    desk.tap("tab")
    assert not desk.read().arms["left"].twist.any()
    desk.hub.key_down("a")
    desk.read()
    desk.hub.key_up("w")
    assert not desk.twist().any()
    assert desk.hub.status() == "Release A to start"
    desk.hub.key_up("a")
    desk.hub.key_down("a")
    assert desk.twist()[1] == 0.2
    assert list(desk.read().arms) == [desk.hub.active_arm] == ["left"]


def test_held_assist_does_not_carry_over_to_the_other_arm(desk):
    desk.hub.key_down("space")
    desk.hub.set_active_arm("left")
    assert not desk.read().assist


def test_a_lone_arm_has_nothing_to_switch_to(make_desk):
    desk = make_desk(arms=["right"])
    desk.hub.key_down("w")
    desk.tap("tab")
    assert desk.read().arms["right"].twist.any()
    assert "switch_arm" not in [hint.action for hint in desk.hub.hints()]


def test_the_mouse_is_a_spring_loaded_stick(desk):
    desk.hub.mouse_drag(0.01, 0.0, rotate=False)
    assert not desk.twist().any()
    desk.hub.mouse_drag(0.0, 0.084, rotate=False)
    assert_allclose(desk.twist(), [0, 0, 0.1, 0, 0, 0])
    desk.hub.mouse_drag(5.0, 0.0, rotate=True)
    assert_allclose(desk.twist(), [0, 0, 0, 0, 0, 0.8])
    desk.hub.mouse_release()
    assert not desk.twist().any()


@pytest.mark.parametrize(("steps", "metres"), [(1, 0.01), (-2, -0.02), (1000, 0.05)])
def test_the_wheel_nudges_a_bounded_distance(desk, steps, metres):
    desk.hub.mouse_wheel(steps)
    travelled = 0.0
    for _ in range(100):
        desk.hub.heartbeat()
        travelled += desk.twist(0.01)[0] * 0.01
    assert travelled == pytest.approx(metres, abs=0.0021)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_non_finite_values_are_no_motion(desk, value):
    desk.hub.mouse_drag(value, value, rotate=False)
    desk.hub.mouse_wheel(value)
    assert not desk.twist().any() and desk.read().effort == 0.0


def test_wrong_names_and_options_are_refused(make_desk, desk):
    with pytest.raises(InputError, match='did you mean "gamepad"'):
        make_desk("gamepda")
    with pytest.raises(InputError, match="left, right"):
        desk.hub.set_active_arm("middle")
    with pytest.raises(InputError, match=r"input\.speed: 9 is not within"):
        Overrides(["input.speed=9"]).apply("input", InputOptions())


def test_an_answer_counts_for_one_reading(desk):
    for key, answer in (("y", True), ("n", False)):
        desk.hub.key_down(key)
        assert [desk.read().answer, desk.read().answer] == [answer, None]
        desk.hub.key_up(key)
