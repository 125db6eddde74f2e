"""An engine that follows a target and is switched off and on, as the headset's operator meets it."""

from dataclasses import replace

import numpy as np
import pytest

from robot.geometry.pose import Pose
from robot.messages.cues import Cues, Following
from robot.messages.snapshot import GuardState
from tests.vr.seat import Seat
from tests.vr.stills import still
from tests.vr.test_haptics import felt
from vr.hud import haptics
from vr.hud.panels import gripper_label_place
from vr.hud.status_panel import describe
from vr.status.cues import GripperLabels
from vr.tracking import SIMPLE, VIVE

STILL = still(rig="dual-panda", engine="any")
TOOL = STILL.arms["right"].world_from_tool


def following(target=TOOL, phase="teleoperate", **fields):
    return Cues(following=(Following("right", target, phase, **fields),), switched_on=True)


def seated(cues=None, **options):
    seat = Seat(**options)
    seat.show(cues=cues or following())
    seat.frame()
    return seat


def read(*cues):
    """Return the lines beside the gripper, tick by tick."""
    notes, lines = GripperLabels(), []
    for tick, each in enumerate(cues):
        notes.update(replace(STILL, time=tick / 100, cues=each))
        lines.append(notes.arms["right"].lines)
    return lines


def test_a_binding_that_comes_and_goes_is_named_steadily_and_a_blip_not_at_all():
    free, table, cup = following(), following(binding="the table"), following(binding="cup")
    lines = read(*[table, free, free, cup, free] * 20, *[free] * 50)
    assert set(lines[15:130]) == {("Teleoperate", "Held back by the table")} and lines[-1] == ("Teleoperate",)
    assert set(read(table, *[free] * 50)) == {("Teleoperate",)}
    assert read(*[table] * 20, *[cup] * 45)[-1][1] == "Held back by cup"


def test_being_ready_never_outlasts_the_cue():
    aligned = {"phase": "align with object", "object_name": "cup"}
    lines = read(following(ready=True, **aligned), following(**aligned))
    assert lines == [("Ready to grasp: cup",), ("Align with object: cup",)]


def test_the_gap_is_given_in_figures_that_hold_long_enough_to_read():
    lines = read(*(following(TOOL.moved(np.array([0, 0, 0.05 + n / 200, 0, 0, 0.52]))) for n in range(30)))
    assert set(lines[:25]) == {("Teleoperate", "gap 5 cm, 30°")} and lines[-1] != lines[0]
    assert read(following(Pose.at([np.nan, 0, 0]))) == [("Teleoperate",)]


@pytest.mark.parametrize("pointer", ["gripper", "controller", "gaze"])
@pytest.mark.parametrize("clutch", [False, True])
def test_a_press_switches_at_once_and_only_once(pointer, clutch):
    seat = seated(pointer=pointer)
    seat.set("left", clutch=clutch)
    assert seat.set("left", assist=True).assist
    later = [seat.frame(), seat.set("left", clutch=not clutch), seat.set("left", clutch=clutch)]
    later += [seat.set("right", assist=True), *(seat.frame() for _ in range(10))]
    assert not any(reading.assist for reading in later)
    assert [arm for arm, wish in later[-1].arms.items() if wish.engage] == ["left"] * clutch


def test_a_press_between_two_ticks_is_kept_and_one_that_resumes_does_not_switch():
    seat = seated()
    for down in (True, False):
        seat.hands["right"] = replace(seat.hands["right"], assist=down)
        seat.post()
    assert [seat.frame().assist for _ in range(2)] == [True, False]
    seat.show(guard=GuardState(halt="Stop"))
    reading = seat.set("right", assist=True)
    seat.show(guard=GuardState())
    assert reading.resume and not reading.assist and not seat.frame().assist


def test_controllers_without_an_assist_button_switch_too():
    seat = seated(profile=VIVE)
    seat.set("right", clutch=True)
    assert seat.click("right", pad_click=True).assist
    seat = seated(Cues(switched_on=False), profile=SIMPLE)
    assert "The menu switches assistance on" in describe(seat.cockpit, seat.snapshot).advice
    seat.click("right", button=True)
    assert seat.choose("Switch assistance on", clutch=True).assist and not seat.requests


def test_the_panel_gives_the_phase_the_switch_and_the_notice():
    seat = seated(replace(following(object_name="cup", ready=True), notice="Other weights"))
    seat.set("right", clutch=True)
    status = describe(seat.cockpit, seat.snapshot)
    assert dict(status.arms)["right"] == "Ready to grasp: cup" and status.notice == "Warning: Other weights"
    assert status.advice == "Pull the trigger to close the gripper" and "(on)" in status.engine
    seat.show(cues=Cues(switched_on=False))
    status = describe(seat.cockpit, seat.snapshot)
    assert (status.headline, status.advice) == ("Assistance is off", "A / X switches assistance on")


def test_a_note_stands_below_its_gripper_only_when_there_is_news():
    seat = seated()
    world_from_stage = seat.cockpit.stage.world_from_stage
    assert gripper_label_place(seat.cockpit.gripper_labels.arms["right"], world_from_stage, seat.head) is None
    pose, _ = gripper_label_place(
        seated(following(ready=True)).cockpit.gripper_labels.arms["right"], world_from_stage, seat.head
    )
    offset = (world_from_stage @ pose).position - TOOL.position
    assert offset[2] < 0 and np.linalg.norm(offset) < 0.15


def test_becoming_ready_ticks_once_and_off_feels_unlike_on():
    waiting, ready, off = (
        still(cues=c) for c in (following(), following(ready=True), Cues(switched_on=False))
    )
    pulses = felt(waiting, ready, ready, waiting, ready, *[waiting] * 5, ready)
    assert pulses == [None, haptics.READY, *[None] * 8, haptics.READY]
    first, going, staying, coming = felt(waiting, off, off, waiting)
    assert first is staying is None and going.duration > 2 * coming.duration
