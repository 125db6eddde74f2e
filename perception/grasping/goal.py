"""What pointing at something leads to, and the options that shape it."""

from dataclasses import dataclass

from robot.errors import require_within
from robot.geometry.pose import Array, Pose

STANDOFF = 0.15
"""How far back along its axis the approach to a suggestion begins."""


@dataclass(frozen=True, eq=False)
class Suggestion:
    """A tool pose that is clear of everything and within the arm's reach."""

    world_from_tool: Pose
    axis: Array
    """The direction in which to arrive."""

    object_name: str | None
    """What it grasps, or puts the load on; None for the table."""

    snap: int | None = None
    """Which of that object's preferred poses it is."""

    world_from_load: Pose | None = None


@dataclass(frozen=True)
class Refusal:
    """Why there is no suggestion, as a short sentence that may hold users' text."""

    reason: str


@dataclass(frozen=True)
class SearchOptions:
    """How a suggestion is looked for. The published method has `depths=2` and the last six at zero or false."""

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
