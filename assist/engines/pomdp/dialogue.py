"""The questions of `pomdp`: when one is open, and how it is worded so that goals can be told apart by ear."""

import re
from collections.abc import Hashable

import numpy as np

from perception.grasping.goal import Goal
from robot.messages.cues import Question
from robot.scene.world import World

_MOVING_ON = 0.3  # deflection that, kept up, means the operator is not going to answer
_GRACE = 2.0  # seconds of it: long enough to hear the question and let go of the stick
_AFTER_ANSWER, _AFTER_SILENCE = 0.5, 5.0  # seconds before the next question

_HOW = {
    "top": "from the top",
    "side": "from the side",
    "top-horizontal": "from the top, fingers left and right",
    "top-vertical": "from the top, fingers front and back",
    "side-horizontal": "from the side, fingers level",
    "side-vertical": "from the side, one finger above the other",
}
_NUMBERING = re.compile(r"[\s_#-]*\(?\d+\)?$")
_ORDINALS = ("second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")


class Dialogue:
    """The one question that may be open at a time, whichever arm it is about.

    Args:
        time_out: The seconds after which an unanswered question is withdrawn.

    Attributes:
        question: The open question, until it is answered, times out or the operator steers on.
        subject: The `Goal.key` that it asks about.
    """

    def __init__(self, time_out: float) -> None:
        self._time_out = time_out
        self.question: Question | None = None
        self.subject: Hashable = None
        self._age = self._steered = 0.0
        self._quiet: dict[str, float] = {}

    def is_about(self, arm: str) -> bool:
        """Return whether the open question is this arm's."""
        return self.question is not None and self.question.arm == arm

    def may_ask(self, arm: str) -> bool:
        """Return whether a new question can be opened."""
        return self.question is None and self._quiet.get(arm, 0.0) <= 0

    def ask(self, question: Question, subject: Hashable) -> None:
        """Open a `question` about the goal whose key is `subject`."""
        self.question, self.subject, self._age, self._steered = question, subject, 0.0, 0.0

    def close(self, arm: str, answered: bool) -> None:
        """End the question about an `arm`, if one is open. Unless it was `answered`, the next waits longer."""
        if self.is_about(arm):
            self.question, self._quiet[arm] = None, _AFTER_ANSWER if answered else _AFTER_SILENCE

    def wait(self, arm: str, deflection: float, dt: float) -> None:
        """Let `dt` seconds pass for an `arm` whose stick has this `deflection`, from 0 to 1."""
        self._quiet[arm] = self._quiet.get(arm, 0.0) - dt
        if self.is_about(arm):
            self._age += dt
            self._steered += dt * (deflection > _MOVING_ON)
            if self._age >= self._time_out or self._steered >= _GRACE:
                self.close(arm, answered=False)


def question_text(goal: Goal, goals: tuple[Goal, ...], world: World) -> str:
    """Return the question about a goal, saying no more than sets it apart.

    Args:
        goal: The goal to ask about.
        goals: All of the arm's goals.
        world: The objects and places.
    """
    if goal.grasp is None:
        return (
            f"Put it on the {spoken_name(goal.object_name, world)}?"
            if goal.object_name
            else f"Put it {goal.label}?"
        )
    name = spoken_name(goal.object_name or "", world)
    kinds = [other.grasp or "" for other in goals if other.object_name == goal.object_name]
    if len(kinds) == 1:
        return f"The {name}?"
    approach = goal.grasp.partition("-")[0]
    ambiguous = sum(kind.startswith(approach) for kind in kinds) > 1
    return f"The {name}, {_HOW[goal.grasp if ambiguous else approach]}?"


def spoken_name(name: str, world: World) -> str:
    """Return what to call the object of this `name` aloud.

    Twins in the `world`, such as "cup 1" and "cup 2", go by where they stand, seen from the robot.
    """
    stem = _stem(name)
    twins = [item for item in world.objects if _stem(item.name).casefold() == stem.casefold()]
    if len(twins) < 2 or len(twins) > len(_ORDINALS) + 2:
        return name
    positions = np.array([item.pose.position for item in twins])
    axis = int((np.ptp(positions, axis=0) * [1, 1.5, 1]).argmax())  # left and right are the easiest to judge
    first, last = (("far", "near"), ("left", "right"), ("top", "bottom"))[axis]
    rank = [twins[index].name for index in np.argsort(-positions[:, axis], kind="stable")].index(name)
    if rank in (0, len(twins) - 1):
        return f"{last if rank else first} {stem}"
    if len(twins) == 3:
        return f"middle {stem}"
    return f"{_ORDINALS[rank - 1]} {stem} from the {'far end' if axis == 0 else first}"


def _stem(name: str) -> str:
    return _NUMBERING.sub("", name) or name
