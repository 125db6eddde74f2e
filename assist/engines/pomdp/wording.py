"""Short questions that can be told apart by ear."""

import re

import numpy as np

from assist.intent.goals import Goal
from robot.scene.world import World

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


def question_text(goal: Goal, goals: tuple[Goal, ...], world: World) -> str:
    """Return the question about one goal, saying no more than sets it apart from the others."""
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
    """Return an object's name. Twins, such as "cup 1" and "cup 2", go by where they stand, seen from the robot."""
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
