"""What an engine wants the operator to see. Views draw cues and know nothing of engines."""

from collections.abc import Mapping
from dataclasses import dataclass

from robot.geometry.pose import Array, Pose


@dataclass(frozen=True, slots=True, eq=False)
class Ghost:
    """A translucent gripper where the engine suggests going."""

    arm: str
    world_from_tool: Pose
    closure: float = 0.0
    strength: float = 1.0
    """From 0 to 1: how sure the engine is."""

    carried: tuple[str, Pose] | None = None
    """For a placement: the held object's name and the world pose it would be left in."""

    offered: bool = False
    """Whether it is a suggestion that the arm goes to, exactly and only, while assist is held."""

    snap: str | None = None
    """Names the preferred pose that it has snapped to; the name changes when the pose is another one."""

    object_name: str | None = None
    """The object that it grasps or puts something on, where the engine says."""


@dataclass(frozen=True, slots=True, eq=False)
class GoalBelief:
    """How likely one goal of one arm is."""

    arm: str
    label: str
    """Such as "cup, top" or "on the tray". It holds users' text."""

    probability: float
    position: Array
    """Where in the world to mark it."""

    object_name: str | None = None
    """The object to grasp or to place on; None for a spot on the table."""

    grasp: str | None = None
    """The grasp type; None for a placement, or for an object however it is grasped."""


@dataclass(frozen=True, slots=True, eq=False)
class Path:
    """The way an arm's tool point is being led, as rows of world points."""

    arm: str
    points: Array


@dataclass(frozen=True, slots=True, eq=False)
class Ray:
    """Where an arm's operator is pointing, as a line between two world points."""

    arm: str
    start: Array
    end: Array
    normal: Array | None = None
    """Of the surface at `end`, if the ray ends on one."""

    refusal: str | None = None
    """Why nothing can be suggested there. It holds users' text."""


@dataclass(frozen=True, slots=True, eq=False)
class Question:
    """A yes-or-no question about an object, open until it is answered or withdrawn."""

    arm: str
    text: str
    """It holds users' text."""

    object_name: str | None = None
    world_from_tool: Pose | None = None
    """The grasp asked about."""


@dataclass(frozen=True, slots=True, eq=False)
class Following:
    """An arm that follows the operator's target only as far as constraints allow."""

    arm: str
    world_from_target: Pose
    """Where the operator has put the target."""

    phase: str
    """Such as "teleoperate", "align with object" or "grasped"."""

    object_name: str | None = None
    """The object thought to be wanted, or that is held."""

    binding: str | None = None
    """What keeps the arm from the target, such as "the table". It may hold users' text."""

    ready: bool = False
    """Whether closing the gripper now would grasp the object."""


@dataclass(frozen=True, slots=True, eq=False)
class Cues:
    """All that an engine shows in one tick."""

    ghosts: tuple[Ghost, ...] = ()
    belief: tuple[GoalBelief, ...] = ()
    paths: tuple[Path, ...] = ()
    status: str = ""
    """One line that says what the engine is doing."""

    question: Question | None = None
    rays: tuple[Ray, ...] = ()
    following: tuple[Following, ...] = ()
    switched_on: bool | None = None
    """Where a press of assist switches assistance off and on, which it is now; None where assist is held."""

    notice: str | None = None
    """A lasting warning, such as that the engine is working in a lesser way."""

    @staticmethod
    def of_arms(arms: Mapping[str, "Cues"]) -> "Cues":
        """Return the cues of several arms as one. Where their statuses differ, each names its arm."""
        parts = list(arms.values())
        statuses = {arm: each.status for arm, each in arms.items() if each.status}
        named = len(set(statuses.values())) > 1
        return Cues(
            ghosts=tuple(ghost for each in parts for ghost in each.ghosts),
            belief=tuple(belief for each in parts for belief in each.belief),
            paths=tuple(path for each in parts for path in each.paths),
            status="; ".join(
                dict.fromkeys(f"{arm.title()}: {s}" if named else s for arm, s in statuses.items())
            ),
            question=next((each.question for each in parts if each.question is not None), None),
            rays=tuple(ray for each in parts for ray in each.rays),
            following=tuple(following for each in parts for following in each.following),
        )
