"""What the live and playback windows say about the arms and the engine's belief, as plain values.

Alerts and the next step come from `vr.status.model`.
"""

from dataclasses import dataclass

import numpy as np

from robot.geometry.pose import Array
from robot.messages.cues import GoalBelief
from robot.messages.snapshot import Snapshot
from vr.render.figures import goals_of, object_beliefs
from vr.status.cues import following_of
from vr.status.model import Alert, Level

_MAX_TAGS = 3
_FAINTEST_TAG = 0.1


@dataclass(frozen=True, eq=False)
class Tag:
    """A goal's name and probability, to be written beside it in the 3D view.

    Attributes:
        name: The object's or the spot's name.
        probability: From 0 to 1, summed over an object's grasps.
        arm: The name of the arm that may be heading there.
        position: The point to label, (3,), in the world frame, in metres.
    """

    name: str
    probability: float
    arm: str
    position: Array
    target: bool = False
    """Whether the engine has settled on it."""


def driven_arm(snapshot: Snapshot, last: str) -> str:
    """Return the name of the arm that is being steered, judging by the input alone.

    Args:
        snapshot: A tick of the demo or of a recording.
        last: The previous answer, which stands while that arm, or none, is being steered.
    """
    steered = [arm for arm, wish in snapshot.operator.arms.items() if wish.engage and wish.twist.any()]
    return steered[0] if steered and last not in steered else last


def remarks(level: Level, *texts: str | None) -> list[Alert]:
    """Return what a window has to add to a snapshot's alerts.

    Args:
        level: How much these matter.
        *texts: Those that are None or empty are left out.
    """
    return [Alert("other", level, text) for text in texts if text]


def mode_summary(snapshot: Snapshot) -> str:
    """Return what the device's axes do at the moment."""
    return {"translate": "Moving", "rotate": "Turning"}.get(
        snapshot.operator.mode or "", "Moving and turning"
    )


def grip_summary(snapshot: Snapshot, arm: str) -> str:
    """Return "Open", "Closed" or what a gripper is holding.

    Args:
        snapshot: The tick to describe.
        arm: The name of the gripper's arm.
    """
    state = snapshot.arms[arm]
    if state.holding is not None:
        return f"Holding {state.holding}"
    return "Closed" if state.closure > 0.5 else "Open"


def likeliest_goals(snapshot: Snapshot, arm: str, count: int) -> list[GoalBelief]:
    """Return an arm's likeliest goals in order. Those within the same percent keep the engine's order, and do not
    flicker.

    Args:
        snapshot: The tick to describe.
        arm: The arm's name.
        count: The most to return.
    """
    return sorted(goals_of(snapshot, arm), key=lambda goal: -round(goal.probability, 2))[:count]


def goal_summary(snapshot: Snapshot, arm: str) -> str:
    """Return what is suggested, for an engine that gives no probabilities.

    Args:
        snapshot: The tick to describe.
        arm: The name of the arm that is being steered.
    """
    ghost = next((each for each in snapshot.cues.ghosts if each.arm == arm), None)
    if ghost is None:
        return "No goal is being predicted"
    if ghost.carried is not None:
        return f"Suggested: on {ghost.object_name or 'the table'}"
    return f"Suggested: {ghost.object_name or 'the green ghost'}"


def belief_tags(snapshot: Snapshot, arm: str) -> list[Tag]:
    """Return tags for up to three objects and spots with a probability of 10% or more, the likeliest first.

    Args:
        snapshot: The tick to describe.
        arm: The name of the arm that is being steered.
    """
    goals = goals_of(snapshot, arm)
    candidates: list[tuple[float, str, Array | None]] = [
        *((probability, name, None) for name, (_, probability) in object_beliefs(goals).items()),
        *((goal.probability, goal.label, goal.position) for goal in goals if goal.object_name is None),
    ]
    tags, following = [], following_of(snapshot, arm)
    for probability, name, position in sorted(candidates, key=lambda entry: -entry[0])[:_MAX_TAGS]:
        if position is None and (item := snapshot.world.find(name)):
            position = np.append(item.pose.position[:2], item.bounds[1, 2])
        if probability >= _FAINTEST_TAG and position is not None:
            tags.append(
                Tag(name, probability, arm, position, following is not None and following.object_name == name)
            )
    return tags
