"""What lies on the table, whether it is simulated or perceived. The table top is the world frame's plane z = 0."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Shape

POSITION_RANGE = (-10.0, 10.0)
"""Metres within which each coordinate of a position in a scene or rig file must lie."""

GRASP_TYPES = ("top-horizontal", "top-vertical", "side-horizontal", "side-vertical")
GRASP_CHOICES = ("top", "side", *GRASP_TYPES)
"""What files may name: "top" and "side" each stand for both of their types."""


@dataclass(frozen=True)
class Intercept:
    """How a fixture gets in the way during a simulated reaching task: it heads for midway between tool and target.

    Attributes:
        at: The share of the way to the target, from 0 to 1, at which it sets off.
        speed: In metres per second.
    """

    at: float
    speed: float


@dataclass(frozen=True, eq=False)
class WorldObject:
    """One object. It is immutable: when it moves, a new one with the same name takes its place in the world.

    Attributes:
        name: Unique within a world.
        shape: Its geometry, in a frame whose origin is the centre of the shape's bounding box.
        pose: `world_from_object`.
        color: Red, green and blue, each from 0 to 1.
        mass: In kilograms.
        fixed: Whether it is a fixture, which cannot be picked up. Nothing may touch one but an object being set down.
        grasps: The `GRASP_TYPES` that it is meant to be grasped with. Each is one goal.
        intercept: For a fixture that a task's script may move, when and how fast it does in a reaching task.
    """

    name: str
    shape: Shape
    pose: Pose
    color: tuple[float, float, float] = (0.7, 0.7, 0.7)
    mass: float = 0.1
    fixed: bool = False
    grasps: tuple[str, ...] = GRASP_TYPES
    intercept: Intercept | None = None

    @property
    def unexplained(self) -> bool:
        """Whether it is only space that cameras found occupied. It may be a hand, so nothing is put on it."""
        return self.fixed and not self.grasps

    @cached_property
    def bounds(self) -> Array:
        """The lowest and highest corner of the world-aligned box around it, in metres, shape (2, 3)."""
        points = self.pose.apply(self.shape.hull_points)
        return np.array([points.min(axis=0), points.max(axis=0)])


@dataclass(frozen=True, slots=True, eq=False)
class Place:
    """A marked spot on the table: where something is meant to be put, or a reaching task's target.

    Attributes:
        name: Such as "spot 1".
        position: In the world frame, in metres, shape (3,).
    """

    name: str
    position: Array


@dataclass(frozen=True, slots=True, eq=False)
class Sight:
    """What the cameras last saw.

    Attributes:
        number: It changes with each new result of perception.
        stale: Whether that result is too old, or a camera is missing.
        points: The point cloud in the world frame, in metres, shape (N, 3). It may be empty.
        colors: Each point's red, green and blue from 0 to 255, shape (N, 3).
    """

    number: int = 0
    stale: bool = False
    points: Array = field(default_factory=lambda: np.zeros((0, 3), np.float32))
    colors: Array = field(default_factory=lambda: np.zeros((0, 3), np.uint8))


@dataclass(frozen=True, slots=True, eq=False)
class World:
    """The objects and marked places at one moment. `world["cup"]` gives an object by name, or raises `KeyError`.

    Attributes:
        objects: Loose objects and fixtures. An object that has not moved is the same instance from tick to tick.
        places: The marked spots.
        sight: What the cameras saw, if the objects come from cameras.
    """

    objects: tuple[WorldObject, ...] = ()
    places: tuple[Place, ...] = ()
    sight: Sight | None = None

    def find(self, name: str | None) -> WorldObject | None:
        """Return the object of that name, if there is one."""
        return next((item for item in self.objects if item.name == name), None)

    def __getitem__(self, name: str) -> WorldObject:
        item = self.find(name)
        if item is None:
            raise KeyError(name)
        return item
