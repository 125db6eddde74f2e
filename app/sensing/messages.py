"""What passes between the control loop and perception. Objects are given by their tracks' numbers."""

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
    """What a gripper holds."""

    number: int | None
    """None if the cameras have not seen it."""

    tool_from_object: Pose
    since: float


@dataclass(frozen=True, eq=False)
class RobotSample:
    """The robot at one time."""

    time: float
    coordinates: Array
    loads: Mapping[str, HeldTrack] = field(default_factory=dict)
    released: Mapping[int, tuple[float, Pose]] = field(default_factory=dict)
    """When and where objects were let go of, until the cameras have looked again."""


@dataclass(frozen=True, eq=False)
class CameraPreview:
    """A camera's view at a reduced size, for a person to look at."""

    camera: str
    color: Array
    lens: Intrinsics
    world_from_camera: Pose


@dataclass(frozen=True, eq=False)
class PerceptionResult:
    """What one look with every camera has left."""

    time: float
    """Of the oldest frame in it."""

    tracks: tuple[Track, ...]
    """Copies, which nothing changes."""

    obstacles: tuple[WorldObject, ...]
    grips: Mapping[str, HeldTrack]
    """The loads that were seen to sit otherwise in the fingers than was thought."""

    points: Array
    colors: Array
    pictures: tuple[CameraPreview, ...]


@dataclass(frozen=True)
class RenameObject:
    """The user calls an object something else."""

    number: int
    name: str


@dataclass(frozen=True)
class RemoveObject:
    """The user says that something is not an object."""

    number: int


@dataclass(frozen=True)
class BoxObject:
    """The user has drawn a box in a camera's picture. Corners are shares of its width and height."""

    camera: str
    low: tuple[float, float]
    high: tuple[float, float]


ObjectEdit = RenameObject | RemoveObject | BoxObject


class PerceptionFeed(Protocol):
    """Perception as the control loop meets it. In the application, nothing here ever waits."""

    @property
    def latest(self) -> PerceptionResult | None:
        """The newest sighting. All that derives from its shapes has been worked out."""
        ...

    @property
    def trouble(self) -> str | None:
        """What is wrong with a camera, or with perception itself."""
        ...

    def tell(self, moment: RobotSample) -> None:
        """Take note of where the robot is."""
        ...
