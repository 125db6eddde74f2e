"""What an engine wants the operator to see. Views draw cues and know nothing of engines."""

from collections.abc import Mapping
from dataclasses import dataclass

from robot.geometry.pose import Array, Pose


@dataclass(frozen=True, slots=True, eq=False)
class Ghost:
    """A translucent gripper, drawn where the engine suggests going.

    Attributes:
        arm: The arm that it is for.
        world_from_tool: Where it is drawn.
        closure: Of its fingers, from 0 (open) to 1.
        strength: How sure the engine is, from 0 to 1.
        carried: For a placement: the held object's name, and the world pose that it would be left in.
        offered: Whether it is a suggestion that the arm goes to, exactly and only, while assist is held.
        snap: Names the preferred pose that it has snapped to. The name changes when the pose is another one.
        object_name: The object that it grasps or puts something on, where the engine says.
    """

    arm: str
    world_from_tool: Pose
    closure: float = 0.0
    strength: float = 1.0
    carried: tuple[str, Pose] | None = None
    offered: bool = False
    snap: str | None = None
    object_name: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class GoalBelief:
    """How likely one goal of one arm is.

    Attributes:
        arm: The arm whose goal it is.
        label: Such as "cup, top" or "on the tray". It holds users' text.
        probability: From 0 to 1.
        position: Where in the world to mark it, in metres, shape (3,).
        object_name: The object to grasp or to place on; None for a spot on the table.
        grasp: The grasp type; None for a placement, or for an object however it is grasped.
    """

    arm: str
    label: str
    probability: float
    position: Array
    object_name: str | None = None
    grasp: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Path:
    """The way that an arm's tool point is being led.

    Attributes:
        arm: The arm that is led.
        points: World positions in metres, in order, shape (n, 3).
    """

    arm: str
    points: Array


@dataclass(frozen=True, slots=True, eq=False)
class Ray:
    """Where an arm's operator is pointing, drawn as a line.

    Attributes:
        arm: The arm that the operator points for.
        start: The world position where the line begins, in metres, shape (3,).
        end: Where it ends, likewise.
        normal: The world normal of the surface at `end`, if the ray ends on one, shape (3,).
        refusal: Why nothing can be suggested there. It holds users' text.
    """

    arm: str
    start: Array
    end: Array
    normal: Array | None = None
    refusal: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Question:
    """A yes-or-no question about an object, open until it is answered or withdrawn.

    Attributes:
        arm: The arm that it is about.
        text: What is shown and spoken. It holds users' text.
        object_name: The object that is asked about.
        world_from_tool: The grasp that is asked about, if it is about one.
    """

    arm: str
    text: str
    object_name: str | None = None
    world_from_tool: Pose | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Following:
    """An arm that follows the operator's target only as far as constraints allow.

    Attributes:
        arm: The arm that follows.
        world_from_target: Where the operator has put the target.
        phase: Such as "teleoperate", "align with object" or "grasped".
        object_name: The object thought to be wanted, or that is held.
        binding: What keeps the arm from the target, such as "the table". It may hold users' text.
        ready: Whether closing the gripper now would grasp the object.
    """

    arm: str
    world_from_target: Pose
    phase: str
    object_name: str | None = None
    binding: str | None = None
    ready: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Cues:
    """All that an engine shows in one tick.

    Attributes:
        ghosts: Suggested poses of the grippers.
        belief: How likely each goal is.
        paths: The ways that tools are being led.
        status: One line that says what the engine is doing.
        question: The open question, if there is one.
        rays: Where the operator is pointing.
        following: The arms that follow a target under constraints.
        switched_on: Where a press of assist switches assistance off and on, which it is now; None where assist is held.
        notice: A lasting warning, such as that the engine has fallen back on a simpler method.
    """

    ghosts: tuple[Ghost, ...] = ()
    belief: tuple[GoalBelief, ...] = ()
    paths: tuple[Path, ...] = ()
    status: str = ""
    question: Question | None = None
    rays: tuple[Ray, ...] = ()
    following: tuple[Following, ...] = ()
    switched_on: bool | None = None
    notice: str | None = None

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
