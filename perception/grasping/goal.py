"""The goal that a search finds and an engine heads for, and the numbers that all of them share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot.errors import require_within
from robot.geometry.pose import Array, Pose

STANDOFF = 0.15
"""How far back along its axis the approach to a goal begins, in metres: the value of Walker et al."""
TURN_COST = 0.1
"""The metres of travel that count as much as one radian of turning, when poses are compared."""
MAX_UPWARD = 0.2
"""The largest upward component of a grasp's axis. A gripper does not come from below."""
DOWN = np.array([0.0, 0.0, -1.0])
UP = np.array([0.0, 0.0, 1.0])
HALF_TURN = np.diag([-1.0, -1.0, 1.0, 1.0])
"""Turns a tool pose by 180° about its own axis, which swaps the fingers."""


@dataclass(frozen=True, eq=False)
class Goal:
    """Something that the operator may want done: a grasp or a placement, with its poses and its approach.

    Attributes:
        label: What the operator is shown, such as "cup, top" or "on the tray".
        poses: The `world_from_tool` poses that achieve it, best first, shape (n, 4, 4).
        position: The point in the world that stands for it, for gaze and markers, shape (3,).
        object_name: The object that is grasped, or that the load is put on. None for the table.
        grasp: The grasp type, such as "top" or "side-horizontal", if the goal is limited to one.
        approach: The unit direction in the world in which the tool arrives, shape (3,). None means along the
            tool's own z axis, as for a grasp.
        snap: The number of the preferred pose that it snapped to, if any.
        tool_from_load: For a placement, where the held object sits in the gripper.
    """

    label: str
    poses: Array
    position: Array
    object_name: str | None = None
    grasp: str | None = None
    approach: Array | None = None
    snap: int | None = None
    tool_from_load: Pose | None = None

    @property
    def key(self) -> tuple[str, str | None, str | None]:
        """The goal's identity, which stays the same while its poses follow the world."""
        return self.label, self.object_name, self.grasp

    @cached_property
    def axes(self) -> Array:
        """The direction of arrival at each pose, in the world, shape (n, 3)."""
        if self.approach is None:
            return self.poses[:, :3, 2].copy()
        return self.approach[None].repeat(len(self.poses), axis=0)

    @cached_property
    def world_from_tool(self) -> Pose:
        """The first pose."""
        return Pose.from_matrix(self.poses[0])

    @property
    def axis(self) -> Array:
        """The direction of arrival at the first pose, in the world, shape (3,)."""
        return self.axes[0]

    @cached_property
    def world_from_load(self) -> Pose | None:
        """Where the first pose leaves the held object. None for a grasp."""
        return None if self.tool_from_load is None else self.world_from_tool @ self.tool_from_load


@dataclass(frozen=True)
class Refusal:
    """Why a search found no goal.

    Attributes:
        reason: A short sentence for the operator. It may hold users' text, such as an object's name.
    """

    reason: str


@dataclass(frozen=True)
class SearchOptions:
    """How a grasp or placement is searched for around a ray's hit.

    The published method has `depths=2`, and the last six options at zero or false.
    """

    snap: float = 0.05
    """Pose distance within which a preferred pose takes over; 0 turns snapping off."""

    miss_angle: float = 0.2
    """A ray that hits nothing loose takes the nearest snap within this many radians."""

    depths: int = 5
    """Depths into the surface, 7.5 mm apart. Round things need more than two."""

    squareness: float = 1.5
    """Radians of turning that are worth one radian less between pad and surface."""

    hysteresis: float = 0.5
    """Weight on staying as the last suggestion was."""

    dead_band: float = 0.007
    """Metres that the hit must move before a grasp jumps or vanishes."""

    fall_back: bool = True
    """With nothing feasible around the ray, offer the object's nearest snap, or its top."""

    perturb: bool = True
    """Move a placement out of collision."""

    downward: float = 1.5
    """Weight of straight down, beside the gripper's axis, in choosing the facet to put down."""

    def __post_init__(self) -> None:
        require_within(
            self,
            snap=(0, 0.2),
            miss_angle=(0, 1),
            depths=(2, 8),
            squareness=(0, 10),
            hysteresis=(0, 1),
            dead_band=(0, 0.1),
            downward=(0, 100),
        )


def angles_to(poses: Array, rotation: Array) -> Array:
    """Return the angle in radians from each of `poses`, shape (n, 4, 4), to a 3×3 `rotation`."""
    cosines = (np.einsum("nij,ij->n", poses[:, :3, :3], rotation) - 1) / 2
    return np.arccos(np.minimum(np.maximum(cosines, -1.0), 1.0))
