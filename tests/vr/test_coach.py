from dataclasses import replace

import numpy as np

from robot.messages.cues import Cues, Ghost, Path, Question, Ray
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import ArmCommand, GuardState
from tests.vr.stills import cube, still
from vr.status.coach import Coach
from vr.status.controls import Controls

CONTROLS = {
    "sideways": "A / D",
    "depth": "W / S",
    "height": "E / Q",
    "gripper": "G",
    "assist": "Space",
    "resume": "Enter",
}
KEYS = Controls(CONTROLS)
TOOL = still().arms["right"].world_from_tool
X, Y, Z = TOOL.position
FAR = cube("tin", [X, Y + 0.3, 0.03])


def test_it_leads_through_a_manual_pick_and_place():
    coach = Coach()
    story = [
        (still(FAR), 1, "A / D and W / S"),
        (still(cube("tin", [X, Y, 0.03])), 2, "around the tin with E / Q"),
        (still(cube("tin", [X, Y, Z])), 3, "Press G"),
        (still(cube("tin", [X, Y, 0.03]), holding="tin"), 4, "Lift it"),
        (still(cube("tin", [X, Y, 0.2]), holding="tin"), 4, "Carry the tin"),
        (still(cube("tin", [X, Y, 0.2]), cube("box", [X, Y, 0.138]), holding="tin"), 5, "let go"),
        (still(FAR), 1, "Steer"),
        (still(cube("tin", [X, Y, 0.03]), holding="tin"), 4, "Lift it"),
    ]
    for snapshot, step, words in story:
        advice = coach.advise(snapshot, "right", KEYS)
        assert advice.step == step and words in advice.text


def test_it_offers_its_arms_ghost_until_the_gripper_is_there():
    def advise(ghost):
        return Coach().advise(still(FAR, cues=Cues((ghost,))), "right", KEYS)

    away = TOOL.shifted([0, 0.3, 0])
    assert advise(Ghost("left", away)).step == 1
    assert "Hold Space" in advise(Ghost("right", away)).text
    assert advise(Ghost("right", TOOL)).step == 3


def test_a_halt_comes_before_everything():
    assert "Press Enter" in Coach().advise(still(FAR, guard=GuardState(halt="Stop")), "right", KEYS).text


def test_a_missed_grasp_is_to_be_opened():
    snapshot = still(FAR, commands={"right": ArmCommand(np.zeros(7), np.zeros(7), 1.0)})
    snapshot = replace(snapshot, arms={"right": replace(snapshot.arms["right"], closure=1.0)})
    assert "open it" in Coach().advise(snapshot, "right", KEYS).text


def test_a_joystick_in_turning_mode_is_told_how_to_move():
    assert "RB switches to moving" in Coach().advise(still(FAR), "right", Controls({"mode": "RB"})).text


def test_an_empty_table_asks_for_no_grasp():
    assert Coach().advise(still(), "right", KEYS).step == 0


def test_a_question_comes_with_its_keys():
    asking = still(FAR, cues=Cues(question=Question("right", "The tin?")))
    advice = Coach().advise(asking, "right", Controls({"yes": "Y", "no": "N"}))
    assert advice.text == "The tin? Press Y for yes, N for no."


def test_it_leads_through_pointing_and_remembers_arriving_when_the_ghost_moves_on():
    coach, controls = Coach(), Controls(CONTROLS | {"point": "Mouse"})
    ray, away = (
        Ray("right", TOOL.position, FAR.pose.position, np.array([0, 0, 1.0])),
        TOOL.shifted([0, 0.3, 0]),
    )

    def showing(pose=None, carried=None, assist=False, holding=None, led=True):
        ghosts = (Ghost("right", pose, carried=carried, offered=True, object_name="tin"),) if pose else ()
        path = Path("right", np.array([TOOL.position, away.position]))
        cues = Cues(ghosts, paths=(path,)) if assist and led else Cues(ghosts, rays=(ray,))
        return still(FAR, cues=cues, operator=OperatorInput(0, assist=assist), holding=holding)

    load = ("tin", FAR.pose)
    story = [
        (showing(), 1, "Point the mouse at an object"),
        (showing(away), 2, "Hold Space until the gripper is at the tin"),
        (showing(TOOL.shifted([0, 0, 0.008]), assist=True), 2, "Keep holding"),
        (showing(TOOL, assist=True), 3, "Press G to close"),
        (showing(away), 3, "Press G to close"),
        (showing(TOOL, load, assist=True, holding="tin", led=False), 4, "Let go of Space"),
        (showing(TOOL, load, holding="tin"), 4, "a place for the tin"),
        (showing(away, load, assist=True, holding="tin"), 4, "Keep holding"),
        (showing(TOOL, load, assist=True, holding="tin"), 5, "Press G to let go"),
        (showing(holding="tin"), 5, "Press G to let go"),
        (showing(TOOL), 2, "Hold Space"),
    ]
    for snapshot, step, words in story:
        advice = coach.advise(snapshot, "right", controls)
        assert advice.step == step and words in advice.text
    assert "Aim the ray at an object with A / D" in Coach().advise(showing(), "right", KEYS).text
