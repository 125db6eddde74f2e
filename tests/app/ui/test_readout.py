import numpy as np
import pytest

from app.ui import readout
from robot.geometry.pose import Pose
from robot.messages.cues import Cues, Ghost, GoalBelief
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.snapshot import GuardState, Restraint
from tests.vr.stills import cube, still
from vr.status.model import alerts_of, guard_line


def test_tags_add_up_an_objects_grasps_while_bars_keep_them_apart():
    here = np.zeros(3)
    belief = (
        GoalBelief("right", "a, top", 0.3, here, "a"),
        GoalBelief("right", "a, side", 0.25, here, "a"),
        GoalBelief("right", "spot 1", 0.4, here),
        GoalBelief("right", "b, top", 0.05, here, "b"),
        GoalBelief("left", "b, top", 1.0, here, "b"),
    )
    snapshot = still(cube("a", [0.5, 0, 0.03]), cube("b", [0.5, 0.2, 0.03]), cues=Cues(belief=belief))
    tags = readout.belief_tags(snapshot, "right")
    assert [(tag.name, tag.probability) for tag in tags] == [("a", pytest.approx(0.55)), ("spot 1", 0.4)]
    assert [goal.label for goal in readout.likeliest_goals(snapshot, "right", 2)] == ["spot 1", "a, top"]


@pytest.mark.parametrize(
    ("guard", "level", "words"),
    [
        (GuardState(), "good", "Guard on"),
        (GuardState(enabled=False), "danger", "Guard off"),
        (GuardState(restraints=(Restraint("left", "Too close"),)), "warning", "Left arm: Too close"),
        (GuardState(halt="Unplugged", restraints=(Restraint("left", "Too close"),)), "danger", "Unplugged"),
    ],
)
def test_the_guard_line_says_what_matters_most(guard, level, words):
    summary = guard_line(alerts_of(still(rig="dual-panda", guard=guard)))
    assert summary[0] == level and words in summary[1]


def test_the_views_follow_the_arm_that_the_simulated_operator_steers():
    assert (
        readout.driven_arm(
            still(operator=OperatorInput(0.0, {"left": ArmInput(np.ones(6)), "right": ArmInput()})), "right"
        )
        == "left"
    )
    assert readout.driven_arm(still(), "left") == "left"


def test_an_offer_without_a_belief_is_named():
    grasp = Ghost("right", Pose(), offered=True, object_name="cup")
    placement = Ghost("right", Pose(), carried=("cup", Pose()), offered=True)
    summaries = [
        readout.goal_summary(still(cues=Cues(ghosts)), "right") for ghosts in ((grasp,), (placement,), ())
    ]
    assert summaries == ["Suggested: cup", "Suggested: on the table", "No goal is being predicted"]
