"""What the status panel tells the operator to do next."""

from dataclasses import replace

import pytest

from robot.messages.cues import Cues, Ghost, Question
from robot.messages.snapshot import GuardState, Restraint
from tests.vr.seat import Seat
from vr.hud.status_panel import describe
from vr.tracking import PROFILES, SIMPLE, TOUCH


def status(seat):
    return describe(seat.cockpit, seat.snapshot)


def carry(seat):
    seat.show(arms={**seat.snapshot.arms, "right": replace(seat.snapshot.arms["right"], holding="cup")})


@pytest.mark.parametrize(
    "profile", [each for each in PROFILES if each is not SIMPLE], ids=lambda each: each.name
)
def test_the_stop_button_is_named_before_anything_moves(profile):
    assert f"{profile.labels['stop']}: stop" in status(Seat(profile=profile)).advice


def test_the_advice_moves_on_at_the_ghost_of_the_arm_in_hand():
    seat = Seat()
    seat.set("right", clutch=True)
    tool = seat.snapshot.arms["right"].world_from_tool

    def advice(arm, offset, carried=None):
        seat.show(cues=Cues(ghosts=(Ghost(arm, tool.shifted([offset, 0, 0]), carried=carried),)))
        return status(seat).advice

    assert "glide" in advice("right", 0.1) and "ghost" not in advice("left", 0.1)
    assert advice("right", 0.008) == "Pull the trigger to close the gripper"
    carry(seat)
    assert "Keep the trigger pulled" in advice("right", 0.008)
    assert advice("right", 0.008, ("cup", tool)) == "Release the trigger to let go"


@pytest.mark.parametrize(("profile", "way"), [(TOUCH, "A / X to resume"), (SIMPLE, "choose Resume")])
def test_a_stop_says_what_to_let_go_of_and_no_arm_claims_to_follow(profile, way):
    seat = Seat(profile=profile)
    seat.set("right", clutch=True)
    seat.show(guard=GuardState(halt="Stop was pressed"), cues=Cues(status="Following you"))
    assert status(seat).engine == "hindsight"
    assert status(seat).advice.startswith(f"Let go of {profile.labels['clutch']}")
    assert [text for _, text in status(seat).arms] == ["Stopped"] * 2
    seat.set("right", clutch=False)
    assert status(seat).advice.endswith(way) and "Let go" not in status(seat).advice


def test_a_question_offers_only_answers_that_work():
    seat = Seat()
    seat.show(cues=Cues(question=Question("right", "The tin?", "tin")))
    assert "another grasp" in status(seat).advice
    carry(seat)
    assert status(seat).advice.endswith("Stick right: yes")
    seat.click("right", menu=True)
    assert status(seat).advice.startswith("Point and press")


@pytest.mark.parametrize(("rig", "headline"), [("dual-panda", "Right arm: Too low"), ("panda", "Too low")])
def test_of_two_arms_the_one_held_back_is_named(rig, headline):
    seat = Seat(rig)
    seat.show(guard=GuardState(restraints=(Restraint("right", "Too low"),)))
    assert status(seat).headline == headline
