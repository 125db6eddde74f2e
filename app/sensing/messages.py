"""What passes between the control loop and perception.

An object is named by the number of its track. A "look" is one frame from every camera, processed together.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from robot.geometry.pose import Array, Pose
from robot.model.camera import Intrinsics
from robot.scene.world import WorldObject

if TYPE_CHECKING:  # only a run with cameras loads perception
    from perception.reconstruction.tracks import Track


@dataclass(frozen=True, eq=False)
class HeldTrack:
    """What a gripper holds.

    Attributes:
        number: The object's track; None if the cameras have not seen it.
        tool_from_object: Its pose in the tool's frame.
        since: When it was grasped, in seconds on the frames' clock. It tells one grasp from the next.
    """

    number: int | None
    tool_from_object: Pose
    since: float


@dataclass(frozen=True, eq=False)
class RobotSample:
    """The robot's state at one time, which perception needs to mask the arms out and to follow what they move.

    Attributes:
        time: Seconds on the clock that frames are stamped with.
        coordinates: The joint angles and closures of all arms, as from `Rig.coordinates`.
        loads: What each arm holds, by the arm's name.
        released: When and at what world pose each track was let go of, until the cameras have looked again.
    """

    time: float
    coordinates: Array
    loads: Mapping[str, HeldTrack] = field(default_factory=dict)
    released: Mapping[int, tuple[float, Pose]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class CameraPreview:
    """A camera's picture at a reduced size, for a person to look at.

    Attributes:
        camera: The camera's name.
        color: RGB bytes, shape (height, width, 3).
        lens: The intrinsics at that size.
        world_from_camera: Where the camera was.
    """

    camera: str
    color: Array
    lens: Intrinsics
    world_from_camera: Pose


@dataclass(frozen=True, eq=False)
class PerceptionResult:
    """The outcome of one look.

    Attributes:
        time: Of its oldest frame, in seconds on the frames' clock.
        tracks: The objects. They are copies, which nothing changes.
        obstacles: Shapes around whatever was seen that is no object.
        grips: By arm, the held objects that were seen to sit differently in the fingers than was thought.
        points: The point cloud without the robot, in the world frame, shape (n, 3).
        colors: The points' RGB colours, shape (n, 3).
        pictures: One from each camera whose frame could be used.
    """

    time: float
    tracks: tuple[Track, ...]
    obstacles: tuple[WorldObject, ...]
    grips: Mapping[str, HeldTrack]
    points: Array
    colors: Array
    pictures: tuple[CameraPreview, ...]


@dataclass(frozen=True)
class RenameObject:
    """Give a perceived object another name.

    Attributes:
        number: Its track.
        name: What the user typed.
    """

    number: int
    name: str


@dataclass(frozen=True)
class RemoveObject:
    """Stop treating something that was perceived as an object. Whatever is really there becomes an obstacle.

    Attributes:
        number: Its track.
    """

    number: int


@dataclass(frozen=True)
class BoxObject:
    """Make one object of what lies within a box in a camera's picture.

    Attributes:
        camera: The camera's name.
        low: The box's top left corner, as shares of the picture's width and height.
        high: Its bottom right corner, likewise.
    """

    camera: str
    low: tuple[float, float]
    high: tuple[float, float]


ObjectEdit = RenameObject | RemoveObject | BoxObject


class PerceptionFeed(Protocol):
    """Perception as the control loop meets it. In real time, nothing here ever waits."""

    @property
    def latest(self) -> PerceptionResult | None:
        """The newest result, with the caches of its shapes filled; None before the first."""
        ...

    @property
    def trouble(self) -> str | None:
        """What is wrong with a camera, or with perception itself."""
        ...

    def tell(self, sample: RobotSample) -> None:
        """Take note of where the robot is."""
        ...
