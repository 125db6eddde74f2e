"""What lies on the table, whether it is simulated or perceived."""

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
    """In a simulated reaching task, a fixture sets off at this progress for midway between tool and target."""

    at: float
    speed: float


@dataclass(frozen=True, eq=False)
class WorldObject:
    """One object. Its frame has its origin at the centre of its shape's bounding box."""

    name: str
    shape: Shape
    pose: Pose
    color: tuple[float, float, float] = (0.7, 0.7, 0.7)
    mass: float = 0.1
    fixed: bool = False
    """A fixture: it never moves, and nothing may touch it but an object being set down."""

    grasps: tuple[str, ...] = GRASP_TYPES
    """The ways it is meant to be grasped. Each is one goal."""

    intercept: Intercept | None = None

    @property
    def unexplained(self) -> bool:
        """Whether it is only space that cameras found occupied. It may be a hand, so nothing is put on it."""
        return self.fixed and not self.grasps

    @cached_property
    def bounds(self) -> Array:
        """Lowest and highest corner of the world-aligned box around it, as two rows."""
        points = self.pose.apply(self.shape.hull_points)
        return np.array([points.min(axis=0), points.max(axis=0)])


@dataclass(frozen=True, slots=True, eq=False)
class Place:
    """A marked spot on the table where things are meant to be put."""

    name: str
    position: Array


@dataclass(frozen=True, slots=True, eq=False)
class Sight:
    """What the cameras last saw."""

    number: int = 0
    """It changes with each new look."""

    stale: bool = False
    """Whether that is too long ago, or a camera is missing."""

    points: Array = field(default_factory=lambda: np.zeros((0, 3), np.float32))
    colors: Array = field(default_factory=lambda: np.zeros((0, 3), np.uint8))


@dataclass(frozen=True, slots=True, eq=False)
class World:
    """The objects and marked places at one moment. Names are unique."""

    objects: tuple[WorldObject, ...] = ()
    places: tuple[Place, ...] = ()
    sight: Sight | None = None
    """None unless the objects come from cameras."""

    def find(self, name: str | None) -> WorldObject | None:
        """Return the object of that name, if there is one."""
        return next((item for item in self.objects if item.name == name), None)

    def __getitem__(self, name: str) -> WorldObject:
        item = self.find(name)
        if item is None:
            raise KeyError(name)
        return item
