"""What a recording holds for each tick, and between ticks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from robot.geometry.pose import Pose
from robot.messages.snapshot import Snapshot


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """The desktop's camera."""

    world_from_camera: Pose
    """As the renderer takes it."""

    fov: float
    """Vertical, in radians."""

    arm: str | None = None
    """The arm that was shown as being steered."""


@dataclass(frozen=True, slots=True, eq=False)
class Tick:
    """One tick of a recording."""

    time: float
    """Seconds since the first tick. Unlike robot time, it never starts again."""

    snapshot: Snapshot
    monotonic: float = 0.0
    """The computer's monotonic clock when the tick ended."""

    view: View | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened, such as a question, a stop or a marker."""

    time: float
    kind: str
    text: str = ""
    """It may hold users' text."""

    arm: str | None = None
    data: Mapping[str, Any] = field(default_factory=dict)
