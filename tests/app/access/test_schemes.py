import itertools
from dataclasses import replace

import numpy as np
import pytest

from app.access.announcer import Announcer
from app.access.board import MOTIONS
from app.access.controller import AXIS_OF
from app.access.dwell import PointerPosition
from app.access.profile import AxisRange
from app.access.schemes import SCHEMES
from app.inputs.steering import BEHIND_THE_ROBOT
from robot.messages.cues import Ghost, Question
from robot.messages.snapshot import GuardState
from tests.app.access.bench import TOOL, Bench
from vr.status.model import alerts_of

every_scheme = pytest.mark.parametrize("scheme", SCHEMES)


@every_scheme
def test_every_direction_can_be_reached_and_moves_only_its_own_axis(scheme):
    bench = Bench(scheme, scan_time=0.8, dwell_time=0.3)
    for key in MOTIONS:
        bench.log.clear()
        bench.do(bench.hands.begin(key))
        bench.run(0.3)
        bench.do(bench.hands.end())
        bench.run(0.1)
        axis, sign = AXIS_OF[key]
        seen = (bench.travel.reshape(2, 3) @ BEHIND_THE_ROBOT).ravel()
        assert np.flatnonzero(seen).tolist() == [axis] and sign * seen[axis] > 0 and not bench.moving


@every_scheme
def test_the_gripper_a_target_an_answer_and_resuming(scheme):
    bench = Bench(scheme)
    bench.choose("gripper")
    assert [each.arms["right"].gripper for each in bench.log if each.arms["right"].gripper is not None] == [
        1.0
    ]
    bench.choose("target")
    bench.choose("0")
    origin, direction = bench.log[-1].arms["right"].pointer
    assert origin[:2] == pytest.approx([0.5, 0.1]) and direction[2] == -1 and bench.log[-1].gaze is not None
    for key, expected in (("yes", (True, False)), ("no", (False, False)), ("other_grasp", (False, True))):
        bench.show(question=Question("right", f"{key}?", "block"))
        bench.run(0.7)
        bench.log.clear()
        bench.choose(key)
        assert [(each.answer, each.same_object) for each in bench.log if each.answer is not None] == [
            expected
        ]
    bench.snapshot = replace(bench.snapshot, guard=GuardState(halt="Stop was pressed"))
    bench.run(0.7)
    bench.choose("resume")
    assert bench.count("resume") == 1 and not bench.travel.any()


@every_scheme
def test_assist_is_kept_up_and_is_a_single_press_where_it_is_a_switch(scheme):
    bench = Bench(scheme)
    bench.do(bench.hands.begin("assist"))
    bench.run(1.0)
    assert all(each.assist for each in bench.log[-100:])
    bench.do(bench.hands.end())
    assert not bench.moving
    bench.show(switched_on=True)
    bench.log.clear()
    bench.run(0.3)
    bench.do(bench.hands.begin("assist"))
    bench.run(1.0)
    assert bench.count("assist") == 1


@every_scheme
@pytest.mark.parametrize("holds", ["hold", "latch"])
def test_no_move_outlasts_its_time_out(scheme, holds):
    bench = Bench(scheme, holds=holds, time_out=2.0)
    bench.do(bench.hands.begin("left"))
    bench.run(8.0)
    assert 0 < np.linalg.norm(bench.travel) <= 0.1 * 2.0 + 0.001 and not bench.moving
    assert "Timed out" in bench.controller.events


@every_scheme
def test_stop_is_one_action_away_during_a_latched_move(scheme):
    bench = Bench(scheme, holds="latch")
    bench.do(bench.hands.begin("up"))
    bench.run(0.5)
    assert bench.moving
    if bench.points:
        bench.hands.look = PointerPosition("stop")
    else:
        bench.hands.signals = {"switch": 1.0}
    bench.tick()
    assert not bench.moving
    bench.run(2.1)
    assert bench.count("stop") == 1


def test_a_latched_assist_ends_when_the_engine_changes():
    bench = Bench("gaze")
    bench.do(bench.hands.begin("assist"))
    assert bench.moving
    bench.snapshot = replace(bench.snapshot, engine="pomdp")
    bench.tick()
    assert not bench.moving


def test_the_stop_signal_is_neither_filtered_nor_debounced():
    bench = Bench("head-array", least_press=1.0, debounce=1.0)
    bench.run(0.01, button4=1.0)
    assert bench.log[-1].stop


def test_a_latched_assist_ends_at_the_ghost_and_a_late_press_then_chooses_nothing():
    bench = Bench("switch")
    bench.show(ghosts=(Ghost("right", TOOL),))
    bench.do(bench.hands.begin("assist"))
    bench.run(0.4)
    assert list(bench.controller.events) == ["Arrived"] and not bench.moving
    bench.run(0.1, space=1.0)
    bench.run(0.5, space=0.0)
    assert bench.view.page.name == "driving" and not bench.controller.requests


@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_stuck_switch_moves_nothing_and_stops_the_arms(from_the_start):
    bench = Bench("switch", start={"space": 1.0} if from_the_start else {})
    while not from_the_start and bench.view.focus != "left":
        bench.do(
            bench.hands.wait(0.01) if bench.view.group.name != "translate" else bench.hands._tap("switch")
        )
    bench.run(30.0, space=1.0)
    assert bench.controller.signals.unreleased == ["switch"]
    bench.run(3.0, space=0.0)
    assert not bench.travel.any() and bench.count("stop") == 1 and not bench.count("assist")


def test_a_pad_that_sticks_and_chatters_still_times_out():
    bench = Bench("head-array")
    for _ in range(60):
        bench.run(0.48, button1=1.0)
        bench.run(0.02, button1=0.0)
    assert np.linalg.norm(bench.travel) < 0.4 and not any(
        each.arms["right"].twist.any() for each in bench.log[600:]
    )


@pytest.mark.parametrize("drift", [0.14, 0.3, -0.45])
def test_a_stick_that_drifts_from_the_start_moves_nothing_even_after_use(drift):
    bench = Bench("two-axis", start={"axis1": drift})
    bench.run(5.0)
    assert not bench.travel.any() and bench.controller.signals.drifting
    for push in (1.0, -1.0):
        bench.run(0.2, axis1=push)
        assert bench.moving
    bench.run(1.0, axis1=drift + 0.02)
    assert not bench.moving
    bench.run(5.1, axis1=0.0)
    assert not bench.controller.signals.drifting


def test_a_stick_held_over_at_the_start_or_through_a_mode_change_has_to_be_released():
    bench = Bench("two-axis", start={"axis2": -1.0})
    bench.run(3.0)
    assert not bench.travel.any()
    bench.run(0.2, axis2=0.0)
    bench.run(0.2, axis2=-1.0, button1=1.0)
    bench.run(1.0, button1=0.0)
    assert bench.log[-1].mode == "height" and not bench.moving and bench.travel[2] == 0


def test_a_pointer_that_leaves_the_window_ends_the_move_and_one_that_freezes_chooses_once():
    bench = Bench("gaze")
    bench.do(bench.hands.begin("left"))
    bench.run(1.0)
    assert bench.moving
    bench.hands.look = None
    bench.run(0.01)
    assert not bench.moving

    bench.log.clear()
    left, top, width, height = bench.view.page.cell("up")
    bench.hands.look = PointerPosition("board", (left + width / 2, top + height / 2))
    bench.run(30.0)
    assert 0.3 < bench.travel[2] < 0.4 and not bench.moving


def test_dwelling_on_the_scene_marks_the_mean_ray_and_a_passing_glance_does_not():
    bench, rng = Bench("gaze"), np.random.default_rng(0)
    for turn in np.linspace(0, 1, 200):
        bench.hands.look = PointerPosition(ray=(np.zeros(3), np.array([np.sin(turn), 0, -np.cos(turn)])))
        bench.tick()
    assert bench.log[-1].gaze is None
    for _ in range(120):
        direction = np.array([0, 0, -1]) + rng.normal(0, 0.004, 3)
        bench.hands.look = PointerPosition(ray=(np.zeros(3), direction / np.linalg.norm(direction)))
        bench.tick()
    bench.hands.look = PointerPosition()
    bench.run(2.0)
    assert bench.log[-1].arms["right"].pointer[1] == pytest.approx([0, 0, -1], abs=0.002)


def test_steering_that_was_under_way_does_not_answer_a_question():
    bench = Bench("two-axis")
    bench.run(0.5, axis1=1.0)
    bench.show(question=Question("right", "The block?", "block"))
    bench.run(3.0)
    assert not bench.moving and all(each.answer is None for each in bench.log)


def test_a_stick_without_a_button_changes_mode_while_it_rests():
    bench = Bench("two-axis", controls={"switch": ()})
    bench.run(2.5)
    bench.run(3.0, axis2=-0.5)
    assert bench.log[-1].mode == "height" and bench.travel[2] > 0


def test_bounces_and_brushes_are_not_presses():
    bench = Bench("two-axis", debounce=0.2, least_press=0.1)
    for seconds, level in ((0.05, 1), (0.5, 0), (0.15, 1), (0.1, 0), (0.15, 1), (0.5, 0)):
        bench.run(seconds, button1=level)
    assert list(dict.fromkeys(each.mode for each in bench.log)) == ["translate", "height"]


def test_a_small_reach_gives_full_speed_and_the_curve_makes_half_of_it_gentle():
    bench = Bench(
        "two-axis", {"axis1": 0.1}, reaches={"axis1": AxisRange(-0.1, 0.1, 0.3)}, curve=2.0, dead_zone=0.2
    )
    speeds = []
    for push in (0.12, 0.22, 0.3):
        bench.run(0.1, axis1=push)
        speeds.append(np.linalg.norm(bench.log[-1].arms["right"].twist))
    assert speeds == pytest.approx([0.0, 0.025, 0.1])


@pytest.mark.parametrize(("scheme", "control"), [("switch", "space"), ("sip-puff", "button2")])
def test_a_burst_of_presses_ends_a_move_and_starts_no_other(scheme, control):
    bench = Bench(scheme)
    bench.do(bench.hands.begin("left"))
    bench.run(0.5)
    assert bench.moving
    bench.log.clear()
    for level in (1.0, 0.0) * 6:
        bench.run(0.15, **{control: level})
    bench.run(0.5)
    assert not bench.travel.any()
    bench.do(bench.hands.begin("right"))
    assert bench.moving


def test_a_slip_on_letting_go_of_stop_does_not_resume_and_the_scan_then_begins_with_the_groups():
    bench = Bench("switch")
    bench.do(bench.hands.begin("left"))
    bench.run(2.1, space=1.0)
    bench.snapshot = replace(bench.snapshot, guard=GuardState(halt="Stop was pressed"))
    for seconds, level in ((1.0, 1.0), (0.15, 0.0), (0.1, 1.0), (0.6, 0.0)):
        bench.run(seconds, space=level)
    assert bench.count("stop") == 1 and not bench.count("resume")
    bench.choose("resume")
    bench.snapshot = replace(bench.snapshot, guard=GuardState())
    bench.run(0.7)
    assert bench.count("resume") == 1 and bench.view.focus is None


@every_scheme
def test_a_latch_does_not_outlast_a_reset(scheme):
    bench = Bench(scheme, holds="latch")
    bench.snapshot = replace(bench.snapshot, time=9.0)
    bench.do(bench.hands.begin("left"))
    assert bench.moving
    bench.snapshot = replace(bench.snapshot, time=0.0)
    bench.tick()
    assert not bench.moving


def test_a_tracker_that_jumps_can_stop_as_well_as_choose():
    bench = Bench("gaze")
    for look, seconds in ((PointerPosition("stop"), 0.18), (PointerPosition(), 0.02)) * 5:
        bench.hands.look = look
        bench.run(seconds)
    assert bench.count("stop") == 1


def test_looking_back_at_a_key_that_cannot_be_chosen_ends_the_move_too():
    bench = Bench("gaze")
    bench.snapshot = replace(bench.snapshot, engine="manual")
    bench.do(bench.hands.begin("left"))
    bench.run(0.5)
    assert bench.moving and "target" not in bench.view.page.usable
    bench.hands.look = PointerPosition("board", (0.1, 0.05))
    bench.tick()
    assert not bench.moving


def test_a_stop_signal_that_sticks_is_named():
    bench = Bench("head-array")
    bench.run(1.0, button4=1.0)
    assert bench.controller.signals.unreleased == ["stop"]


def spot_of(bench, key):
    left, top, width, height = bench.view.page.cell(key)
    return np.array([left + width / 2, top + height / 2])


def look_at(bench, spot, seconds=0.01):
    """The scene is to the left of the board, and Stop above it."""
    across, down = spot
    bench.hands.look = (
        PointerPosition()
        if across < 0
        else PointerPosition("stop")
        if down < 0
        else PointerPosition("board", (across, down))
    )
    bench.run(seconds)


def dwell_on(key):
    bench = Bench("gaze")
    look_at(bench, spot_of(bench, key), 1.05)
    assert bench.view.running == (key,)
    bench.log.clear()
    return bench


@pytest.mark.parametrize("seed", range(40))
def test_no_way_into_the_scene_ends_an_assist_nor_does_jitter_there(seed):
    bench, rng = dwell_on("assist"), np.random.default_rng(seed)
    corners = [spot_of(bench, "assist"), rng.uniform([0, -0.1], [1, 0.9]), [-0.15, rng.uniform(0, 1)]]
    for start, end in itertools.pairwise(corners):
        for spot in np.linspace(start, end, rng.integers(3, 25)):
            look_at(bench, spot + rng.normal(0, 0.03, 2))
    for _ in range(30):
        look_at(bench, [-0.15 + rng.normal(0, 0.1), 0.5], 0.03)
    assert all(each.assist and not each.stop for each in bench.log)


def test_resting_on_an_object_leaves_an_assist_and_its_target_alone():
    bench = dwell_on("assist")
    bench.hands.look = PointerPosition(ray=(np.zeros(3), np.array([0.0, 0.0, -1.0])))
    bench.run(1.8)
    assert all(each.assist and each.gaze is None for each in bench.log)


def test_a_move_survives_the_keys_between_it_and_the_scene():
    bench = dwell_on("right")
    look_at(bench, spot_of(bench, "left"), 0.4)
    look_at(bench, (-1, 0.5), 0.5)
    assert bench.moving
    look_at(bench, spot_of(bench, "left"))
    assert not bench.moving


@pytest.mark.parametrize(
    ("watched", "key", "within"),
    [(0.5, "stop", 0.01), (0.5, "assist", 0.26), (0.5, "up", 0.26), (0, "stop", 0.31), (0, "up", 0.8)],
)
def test_an_assist_is_ended_on_purpose_and_does_not_start_again(watched, key, within):
    bench = dwell_on("assist")
    look_at(bench, (-1, 0.5), watched)
    look_at(bench, (0.5, -1) if key == "stop" else spot_of(bench, key), within)
    assert not bench.moving
    bench.log.clear()
    bench.run(3.0)
    assert not bench.count("assist")


def test_a_stick_that_springs_back_does_not_end_what_it_latched_but_a_touch_then_does():
    bench = Bench("two-axis", holds="latch")
    for across, along in ((1, 0), (0.8, 0.3), (0, 0), (-0.35, 0), (0, 0), (0.2, 0)):
        bench.run(0.06, axis1=across, axis2=along)
    bench.run(0.3, axis1=0.0)
    assert bench.view.running == ("right",)
    bench.run(0.01, axis1=0.2)
    assert not bench.moving

    bench.run(1.0, axis1=0.0)
    bench.run(0.2, axis1=1.0)
    assert bench.moving
    bench.run(0.01, axis1=-1.0)
    assert not bench.moving


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("cause", ["person", "question", "stop", "engine", "focus"])
def test_the_caption_says_that_assist_is_on_only_while_it_is(scheme, cause):
    bench, announcer = Bench(scheme, holds="latch"), Announcer()

    def caption():
        announcer.update(
            bench.hands.now,
            bench.snapshot,
            alerts_of(bench.snapshot),
            "right",
            bench.view,
            bench.controller.events,
        )
        return announcer.caption

    caption()
    bench.do(bench.hands.begin("assist"))
    assert caption() == "Assist on"
    if cause == "person":
        bench.do(bench.hands.end())
    elif cause == "question":
        bench.show(question=Question("right", "The block?", "block"))
    elif cause == "focus":
        bench.controller.end_motion()
    else:
        change = {"guard": GuardState(halt="Stop was pressed")} if cause == "stop" else {"engine": "pomdp"}
        bench.snapshot = replace(bench.snapshot, **change)
    bench.tick()
    said = caption()
    assert not bench.moving and "ended" in said.lower() and "Assist on" not in said
