"""Recording and playback, as the controllers work them."""

from unittest.mock import Mock

import numpy as np
import pytest

from app.ui.command_registry import headset_columns
from app.ui.playback.model import PlaybackModel
from robot.messages.snapshot import GuardState
from robot.messages.vr_options import VrOptions
from tests.vr.seat import Seat
from vr.hud.cockpit_modes import PlaybackCockpit
from vr.hud.status_panel import describe
from vr.status.badge import Badge
from vr.tracking import SIMPLE, TOUCH


def watching(profile=TOUCH):
    seat = Seat(profile=profile)
    columns = headset_columns(PlaybackModel.commands(Mock()))
    seat.cockpit = PlaybackCockpit(seat.cockpit.rig, VrOptions(), lambda _: columns, seat.requests.append)
    seat.frame()
    return seat


def test_the_head_goes_with_the_input_in_the_world_frame():
    seat = Seat()
    seat.head = seat.head.shifted([0.0, 0.1, 0.0])
    assert seat.frame().head.position == pytest.approx([-0.16, 0.0, 0.76], abs=1e-4)
    assert seat.frame(absence="The headset was taken off").head is None


def test_the_menu_records_and_marks_and_the_panel_names_a_problem():
    seat = Seat()
    for text in ("Start recording", "Add a marker", "Finish the recording"):
        seat.click("right", menu=True)
        seat.choose(text)
        seat.bench.recording.on = True
        seat.cockpit.badge = Badge("recording", "REC 0:01", problem="the disk is slow")
    assert [entry.command for entry in seat.requests] == ["record", "marker", "record"]
    assert describe(seat.cockpit, seat.snapshot).notice == "Warning: the disk is slow"


def test_in_playback_no_control_asks_anything_of_an_arm():
    seat = watching()
    seat.show(guard=GuardState(halt="Stop was pressed"))
    seat.set("right", clutch=True, trigger=1.0, assist=True, stop=True)
    reading = seat.move("right", [0.05, 0, 0])
    assert not (reading.arms or reading.assist or reading.resume or reading.stop)
    status = describe(seat.cockpit, seat.snapshot)
    assert status.headline == "Recorded: Stopped: Stop was pressed" and "pause" in status.advice


def test_the_stick_scrubs_and_with_the_grip_moves_the_viewpoint():
    seat = watching()
    start = seat.cockpit.stage.world_from_seat.position
    seat.click("right", trigger=1.0)
    seat.click("left", stick=(-1.0, 0.0))
    seat.click("right", stick=(0.0, 1.0))
    play, skip, event = seat.requests
    assert (play.command, skip.command, event.command, event.argument) == ("play", "skip", "event", "1")
    assert float(skip.argument) == pytest.approx(-0.08)
    assert np.array_equal(seat.cockpit.stage.world_from_seat.position, start)
    seat.click("left", clutch=True, stick=(1.0, 0.0))
    assert len(seat.requests) == 3 and seat.cockpit.stage.world_from_seat.position[1] < start[1]


def test_the_simple_controller_scrubs_from_the_menu():
    seat = watching(SIMPLE)
    seat.click("right", button=True)
    for text in ("Forward 5 s", "Back one tick", "Leave VR"):
        seat.choose(text, clutch=True)
    assert [(each.command, each.argument) for each in seat.requests] == [
        ("skip", "5"),
        ("step", "-1"),
        ("leave", ""),
    ]
