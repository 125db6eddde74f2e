import numpy as np
import pytest

from robot.geometry.pose import Pose
from robot.messages.cues import Cues, Question
from robot.messages.snapshot import GuardState
from tests.vr.seat import Seat
from vr.hud.menu import ROWS
from vr.hud.status_panel import describe
from vr.tracking import PROFILES, SIMPLE, VIVE, Controller

ASKING = Cues(question=Question("right", "The <b>cup</b>?"))
FORWARD = (0, 0, -0.05)


def motion(seat, hand, arm, offset, turn=(0, 0, 0)):
    before = seat.frame().arms[arm].pose
    return before.displacement_to(seat.move(hand, offset, turn).arms[arm].pose)


@pytest.mark.parametrize("profile", PROFILES, ids=lambda profile: profile.name)
def test_each_hand_moves_its_arm_in_the_world_only_while_clutched(profile):
    seat = Seat(profile=profile)
    for hand in ("left", "right"):
        assert not seat.move(hand, FORWARD).arms
        assert list(seat.set(hand, clutch=True).arms) == [hand]
        moved = motion(seat, hand, hand, (0.01, 0.02, -0.03), (0, 0.1, 0))
        assert moved == pytest.approx([0.03, -0.01, 0.02, 0, 0, 0.1], abs=1e-5)
        seat.head = seat.head.moved(np.array([0.2, 0, 0, 0, 1, 0]))
        assert motion(seat, hand, hand, (0, 0, 0)) == pytest.approx(np.zeros(6))
        assert describe(seat.cockpit, seat.snapshot).advice
        seat.set(hand, clutch=False)


def test_a_press_that_the_loop_missed_still_anchors_anew():
    seat = Seat()
    before = seat.set("right", clutch=True).arms["right"].pose
    for clutch, place in ((False, [0.2, 1.2, -0.3]), (True, [1.0, 0.5, 0.0])):
        seat.hands["right"] = Controller(Pose.at(place), clutch=clutch)
        seat.post()
    assert seat.frame().arms["right"].pose.distance_to(before) == pytest.approx((0, 0))


def test_scale_stretches_only_translation_and_fine_mode_shrinks_both():
    seat = Seat(scale=2.0, fine_scale=0.25)
    seat.set("right", clutch=True)
    assert motion(seat, "right", "right", FORWARD, (0, 0.2, 0))[[0, 5]] == pytest.approx([0.1, 0.2])
    seat.click("right", stick=(0.0, -1.0))
    assert motion(seat, "right", "right", FORWARD, (0, 0.2, 0))[[0, 5]] == pytest.approx([0.025, 0.05])


@pytest.mark.parametrize(
    ("commanded", "start", "meeting"), [(1.0, 0.0, 1.0), (0.0, 1.0, 0.0), (0.5, 0.0, 0.9)]
)
def test_the_trigger_takes_over_only_once_it_meets_the_grip(commanded, start, meeting):
    seat = Seat()
    seat.command_grip("right", commanded)
    assert seat.set("right", clutch=True, trigger=start).arms["right"].gripper is None
    assert seat.set("right", trigger=meeting).arms["right"].gripper == pytest.approx(meeting, abs=0.04)
    assert seat.set("right", trigger=0.5).arms["right"].gripper == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"absence": "The headset was taken off"}, "taken off"),
        ({"head": None}, "headset was lost"),
        ({"hands": {}}, "right controller was lost"),
        ({"hands": {"right": Controller(clutch=True)}}, "right controller was lost"),
        ({"hands": {"right": Controller(Pose.at([0.35, 1.2, -0.3]), clutch=True)}}, "jumped"),
        ({"recentred": True}, "play area"),
    ],
)
def test_a_fault_is_kept_until_read_and_the_clutch_needs_a_new_press(fields, words):
    seat = Seat()
    seat.set("right", clutch=True)
    seat.post(**fields)
    reading = seat.frame()
    assert words in reading.fault and not reading.arms
    assert seat.frame().fault is None and not seat.frame().arms
    seat.set("right", clutch=False)
    assert seat.set("right", clutch=True).arms


def test_an_idle_controller_may_be_put_down_and_only_held_input_ages():
    seat = Seat()
    assert seat.set("left", grip=None).fault is None
    assert seat.source.read(seat.time + 5, seat.snapshot).time == seat.time + 5
    seat.set("right", clutch=True)
    late = seat.source.read(seat.time + 5, seat.snapshot)
    assert late.time == seat.time and late.gaze is None


def test_either_hand_stops_and_assist_resumes():
    seat = Seat(one_handed=True)
    assert seat.click("left", stop=True).stop and not seat.click("right", assist=True).resume
    seat.show(guard=GuardState(halt="Stop was pressed"))
    reading = seat.click("right", assist=True)
    assert reading.resume and not reading.assist


def test_a_left_hand_alone_drives_both_arms_in_turn():
    seat = Seat(hand="left", one_handed=True)
    assert not seat.set("right", clutch=True).arms
    assert list(seat.set("left", clutch=True).arms) == ["left"]
    assert not seat.click("left", stick=(0.0, 1.0)).arms
    seat.set("left", clutch=False)
    assert list(seat.set("left", clutch=True).arms) == ["right"]


@pytest.mark.parametrize(("hand", "side"), [("right", 1), ("left", -1)])
def test_a_lone_arm_stands_by_the_main_hand(hand, side):
    seat = Seat("panda", hand=hand)
    assert list(seat.set(hand, clutch=True).arms) == ["right"]
    assert side * seat.cockpit.stage.world_from_seat.position[1] > 0.3


def test_facing_the_robot_each_hand_takes_the_arm_on_its_side():
    seat = Seat()
    for _ in range(6):
        seat.click("right", stick=(1.0, 0.0))
    assert list(seat.set("right", clutch=True).arms) == ["left"]
    assert motion(seat, "right", "left", FORWARD)[:3] == pytest.approx([-0.05, 0, 0], abs=1e-5)


def test_sticks_move_the_viewpoint_but_never_under_a_held_arm():
    seat = Seat()
    start = seat.cockpit.stage.world_from_seat.position
    seat.click("left", stick=(0.0, 1.0))
    seat.click("right", stick=(0.0, 1.0))
    moved = seat.cockpit.stage.world_from_seat
    assert moved.position - start == pytest.approx([0.005, 0, 0.005], abs=1e-6)
    seat.set("right", clutch=True)
    seat.set("left", stick=(1.0, 1.0))
    seat.set("right", clutch=False)
    seat.frame()
    assert seat.cockpit.stage.world_from_seat is moved


def test_recentring_takes_only_the_heading_and_gaze_prefers_the_eyes():
    seat = Seat()
    seat.head = Pose.at([3.0, 1.1, -2.0], roll=-0.5, pitch=2.0)
    origin, direction = seat.frame(recentred=True).gaze
    assert origin == pytest.approx([-0.16, 0, 0.66], abs=1e-5)
    assert direction == pytest.approx([np.cos(0.5), 0, -np.sin(0.5)], abs=1e-5)
    assert seat.frame(eyes=Pose.at(seat.head.position, pitch=2.0)).gaze[1] == pytest.approx(
        [1, 0, 0], abs=1e-5
    )
    assert Seat(gaze=False).frame().gaze is None


def test_a_flick_answers_once_and_only_an_open_question():
    seat = Seat()
    seat.set("left", stick=(1.0, 0.0))
    seat.show(cues=ASKING)
    assert seat.frame().answer is None
    assert describe(seat.cockpit, seat.snapshot).headline == "The <b>cup</b>?"
    assert [seat.set("left", stick=(x, 0.0)).answer for x in (0, -1, -1, 0, 1)] == [
        None,
        False,
        None,
        None,
        True,
    ]


def test_the_vive_pad_is_menu_assist_and_stick():
    seat = Seat(profile=VIVE)
    seat.show(cues=ASKING)
    assert seat.click("right", pad=(0.9, 0.0)).answer is None
    assert seat.click("right", pad=(0.6, 0.1), pad_click=True).answer is True
    seat.set("right", clutch=True)
    assert seat.set("right", pad=(0.1, 0.0), pad_click=True).assist
    seat.set("right", clutch=False)
    assert seat.cockpit.menu.stage_from_menu is None
    seat.set("right", pad_click=False)
    seat.click("right", pad_click=True)
    assert seat.cockpit.menu.stage_from_menu is not None


def test_the_simple_controller_does_everything_with_two_buttons():
    seat = Seat(profile=SIMPLE)
    assert seat.set("right", clutch=True).arms["right"].gripper is None
    assert seat.click("right", button=True).arms["right"].gripper == 1.0
    seat.set("right", clutch=False)
    seat.show(cues=ASKING)
    for text, field in (("Stop", "stop"), ("Resume", "resume"), ("Answer yes", "answer")):
        seat.click("right", button=True)
        reading = seat.choose(text, clutch=True)
        assert getattr(reading, field) is True and not reading.arms


@pytest.mark.parametrize("one_handed", [False, True])
@pytest.mark.parametrize("engines", [1, 7, 8, 20])
def test_the_menu_has_room_for_every_answer(one_handed, engines):
    seat = Seat(profile=SIMPLE, engines=[f"engine {n}" for n in range(engines)], one_handed=one_handed)
    seat.show(cues=ASKING)
    seat.click("right", button=True)
    assert max(map(len, seat.cockpit.menu.columns)) <= ROWS
    assert seat.choose("That object, another grasp", clutch=True).same_object


def test_the_menu_lets_go_of_the_arms_and_reaches_every_engine():
    seat = Seat(engines=(*(f"engine {n}" for n in range(12)), "manual"))
    seat.set("left", clutch=True)
    reading = seat.click("right", menu=True)
    assert not reading.arms and reading.gaze is None
    seat.choose("More engines…")
    assert not seat.choose("engine 11").arms
    for engine, text in (("engine 11", "Switch assistance off"), ("manual", "Switch assistance on")):
        seat.show(engine=engine)
        seat.click("right", menu=True)
        seat.choose(text)
    assert [entry.argument for entry in seat.requests] == ["engine 11", "manual", "engine 11"]
