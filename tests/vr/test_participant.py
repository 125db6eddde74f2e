from functools import partial

import pytest

from app.ui.command_registry import Place
from robot.geometry.pose import Pose
from robot.messages.vr_options import VrOptions
from tests.vr.seat import Seat
from tests.vr.stills import rig_named
from vr.hud.cockpit_modes import ParticipantCockpit
from vr.hud.menu import SHEET_SIZE, Sheet
from vr.hud.status_panel import describe

RATING = Sheet("Question 1 of 6", "How hard?", tuple(map(str, range(0, 101, 5))), ("Low", "High"), 3, True)
CHOICE = Sheet("Question 1 of 1", "Which?", tuple(f"Method {n}" for n in range(1, 13)))


@pytest.fixture
def seat():
    seat = Seat()
    seat.cockpit = ParticipantCockpit(
        rig_named("dual-panda"),
        VrOptions(),
        partial(seat.commands.headset_menu, place=Place.STUDY),
        seat.requests.append,
    )
    seat.show(engine="")
    seat.frame()
    return seat


def test_the_menu_and_the_status_tell_and_change_nothing_about_the_trial(seat):
    seat.cockpit.instruction = "Lift the cup."
    seat.click("left", menu=True)
    commands = [entry.command for column in seat.cockpit.menu.columns for entry in column]
    assert commands == ["stop", "resume", "fine", "recentre", "step_round"]
    assert describe(seat.cockpit, seat.snapshot).engine == "Lift the cup."


@pytest.mark.parametrize("sheet", [RATING, CHOICE])
def test_every_button_of_a_sheet_can_be_pointed_at(seat, sheet):
    seat.cockpit.sheet = sheet
    seat.frame()
    for _, (left, top, width, height) in sheet.cells():
        spot = [(left + width / 2 - 0.5) * SHEET_SIZE[0], (0.5 - top - height / 2) * SHEET_SIZE[1], 0.4]
        seat.set("right", aim=seat.cockpit.menu.stage_from_menu @ Pose.at(spot))
        seat.click("right", trigger=1.0)
    assert seat.requests == [entry for entry, _ in sheet.cells()] and len(seat.requests) > len(sheet.options)


def test_no_hand_has_an_arm_while_a_sheet_is_shown_or_just_after(seat):
    assert seat.set("right", clutch=True).arms["right"].engage
    seat.cockpit.sheet = RATING
    assert not seat.frame().arms
    seat.set("right", clutch=False)
    assert not seat.set("right", clutch=True).arms
    seat.click("right", stick=(1.0, 0.0))
    seat.click("right", assist=True)
    assert [(entry.command, entry.argument) for entry in seat.requests] == [("move", "1"), ("next", "")]
    assert seat.click("left", stop=True).stop
    seat.cockpit.sheet = None
    assert not seat.frame().arms and not seat.frame().arms
