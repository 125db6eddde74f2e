"""Pointing from the cockpit, against hand-made cues."""

import numpy as np
import pytest

from robot.errors import InputError
from robot.geometry.pose import Pose
from robot.messages.cues import Cues, Ghost, Ray
from robot.messages.snapshot import GuardState
from robot.messages.vr_options import VrOptions
from tests.vr.seat import Seat
from vr.hud.panels import caption_place
from vr.hud.status_panel import describe

AIM = Pose.at([0.2, 1.2, -0.3], roll=-0.5)
OFFERS = Cues(tuple(Ghost(arm, Pose.at([0.5, 0, 0.1]), offered=True) for arm in ("left", "right")))


def seated(pointer="controller", cues=OFFERS, **options):
    seat = Seat(pointer=pointer, **options)
    seat.show(cues=cues)
    for hand in ("left", "right"):
        seat.set(hand, aim=AIM)
    return seat


def after(seat, frames=8, **fields):
    return [seat.frame(**fields) for _ in range(frames)][-1]


def engaged(reading):
    return [arm for arm, wish in reading.arms.items() if wish.engage]


def direction(reading, arm="right"):
    return reading.arms[arm].pointer[1]


def test_a_controller_points_without_the_clutch_and_engages_nothing():
    seat = seated()
    reading = seat.frame()
    assert not engaged(reading) and "Hold A / X" in describe(seat.cockpit, seat.snapshot).advice
    assert direction(reading) == pytest.approx([np.cos(0.5), 0, -np.sin(0.5)])
    assert reading.arms["left"].pointer[0] == pytest.approx([0.14, -0.2, 0.26])
    assert "right" not in seat.set("right", grip=None).arms
    assert not seat.source.read(seat.time + 1, seat.snapshot).arms


def test_assist_takes_only_its_own_arm_which_the_hand_does_not_move():
    seat = seated()
    seat.set("left", clutch=True)
    assert not seat.set("right", assist=True).assist
    reading = after(seat)
    assert reading.assist and engaged(reading) == ["right"]
    wish = seat.move("right", (0.03, 0, 0)).arms["right"]
    assert wish.pose is None and not wish.twist.any()
    assert seat.set("right", trigger=1.0).arms["right"].gripper == 1.0

    seat.set("left", assist=True)
    assert engaged(after(seat)) == ["right"]
    seat.set("right", assist=False)
    reading = after(seat)
    assert not reading.assist and engaged(reading) == ["left"]


def test_with_the_gripper_pointing_assist_needs_its_own_clutch():
    seat = seated("gripper")
    assert seat.set("left", clutch=True).arms["left"].pointer is None
    assert not seat.click("right", assist=True).assist
    seat.set("right", clutch=True)
    reading = seat.set("right", assist=True)
    assert reading.assist and engaged(reading) == ["right"]
    assert not seat.set("right", clutch=False).assist


def test_without_an_offer_assist_alone_engages_nothing_even_when_one_comes():
    seat = seated(cues=Cues((Ghost("right", Pose()),)))
    seat.set("right", assist=True)
    assert not engaged(after(seat))
    seat.show(cues=OFFERS)
    assert not engaged(after(seat))


def test_the_press_that_resumes_takes_no_suggestion():
    seat = seated()
    seat.show(guard=GuardState(halt="Stop"))
    assert seat.set("right", assist=True).resume
    seat.show(guard=GuardState())
    reading = after(seat)
    assert not reading.assist and not engaged(reading)


@pytest.mark.parametrize(
    "interrupt",
    [
        lambda seat: (seat.click("left", menu=True), seat.click("left", menu=True)),
        lambda seat: seat.show(engine="pbp"),
        lambda seat: (seat.show(guard=GuardState(halt="Stop")), seat.frame(), seat.show(guard=GuardState())),
        lambda seat: seat.frame(absence="The headset was taken off"),
        lambda seat: seat.frame(recentred=True),
    ],
    ids=["menu", "another engine", "stop", "headset off", "recentring"],
)
def test_an_interrupted_arm_needs_a_new_press(interrupt):
    seat = seated()
    seat.set("right", assist=True)
    assert engaged(after(seat))
    interrupt(seat)
    assert not engaged(after(seat))


def test_a_lost_controller_or_late_frame_stops_an_arm_on_its_way():
    seat = seated()
    seat.set("right", assist=True)
    after(seat)
    assert seat.source.read(seat.time + 1, seat.snapshot).time == seat.time
    assert "right controller was lost" in seat.set("right", grip=None).fault


def test_assist_drops_nothing_that_the_arm_carries():
    seat = seated()
    seat.command_grip("right", 1.0)
    seat.set("right", assist=True)
    assert after(seat).arms["right"].gripper is None


@pytest.mark.parametrize("press", [{"assist": True}, {"trigger": 1.0}, {"clutch": True}])
def test_a_press_does_not_jerk_the_ray(press):
    seat = seated()
    aimed = direction(after(seat, 20))
    for jerk in (0.01, 0.03, 0.05):
        seat.set("right", aim=AIM @ Pose.at([0, 0, 0], roll=-jerk))
    assert direction(seat.set("right", **press)) == pytest.approx(aimed)
    assert direction(after(seat, 15)) == pytest.approx(aimed)
    assert direction(after(seat, 15)) != pytest.approx(aimed, abs=0.01)


def test_jitter_is_filtered_and_a_sweep_is_followed():
    seat, noise = seated(smoothing=3.0), np.random.default_rng(0).normal(0, 0.004, 200)
    sideways = [direction(seat.set("right", aim=AIM @ Pose.at([0, 0, 0], pitch=each)))[1] for each in noise]
    assert np.std(sideways) < 0.35 * noise.std()
    seat.set("right", aim=AIM @ Pose.at([0, 0, 0], pitch=0.3))
    assert direction(after(seat, 20))[1] == pytest.approx(np.sin(0.3), abs=0.005)


def test_the_gaze_points_for_one_arm_and_lasts_through_a_blink():
    seat = seated("gaze")
    assert list(seat.frame().arms) == ["right"] and direction(seat.frame()) == pytest.approx([1, 0, 0])
    looking = direction(seat.frame(eyes=seat.head @ Pose.at([0, 0, 0], roll=-0.6)))
    assert looking[2] == pytest.approx(-np.sin(0.6))
    assert direction(after(seat, 20)) == pytest.approx(looking)
    assert direction(after(seat, 30)) == pytest.approx([1, 0, 0])

    seat.set("left", assist=True)
    assert list(after(seat).arms) == ["left"] and not engaged(seat.frame())
    seat.set("left", assist=False)
    seat.set("left", assist=True)
    assert engaged(after(seat)) == ["left"]


def test_the_menu_chooses_the_pointer_and_points_at_nothing_meanwhile():
    seat = Seat()
    seat.click("right", menu=True)
    assert not seat.choose("Point with: gripper").arms
    seat.click("right", menu=True)
    assert seat.cockpit.pointers.kind == "controller" and seat.frame().arms["right"].pointer is not None
    with pytest.raises(InputError, match="gripper"):
        VrOptions(pointer="mouse")


@pytest.mark.parametrize("end", [[0.5, 0.2, 0.0], [-0.15, 0.0, 0.0]], ids=["ahead", "straight below"])
def test_a_refusal_is_written_beside_the_hit_and_faces_the_head(end):
    seat = Seat()
    ray = Ray("right", np.zeros(3), np.array(end), refusal="No room")
    world_from_stage = seat.cockpit.stage.world_from_stage
    pose, width = caption_place(ray, world_from_stage, seat.head)
    to_head = seat.head.position - pose.position
    assert np.linalg.norm((world_from_stage @ pose).position - end) < 0.1 < width
    assert pose.rotation[:, 2] @ to_head > 0.99 * np.linalg.norm(to_head)
