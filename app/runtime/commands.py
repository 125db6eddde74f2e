"""Everything that the operator's side can ask of the runtime, apart from steering.

A command is a frozen dataclass that survives `to_json` and `from_json`, so it can cross a thread or a network.
To add one, define it here, list it in `Command`, and handle it in `Runtime.send`.
"""

import base64
import typing
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from app.sensing.messages import ObjectEdit
from robot.errors import InputError, unknown
from robot.geometry.pose import Pose
from robot.messages.snapshot import STOP_PRESSED, Halt, StopReason


@dataclass(frozen=True)
class Stop:
    """Brake, hold and keep the grip until `Resume`.

    Attributes:
        cause: What the operator is told. By default, that Stop was pressed.
    """

    cause: Halt = STOP_PRESSED

    @staticmethod
    def because(message: str) -> "Stop":
        """Return a stop that the application asks for itself, with a sentence that says why."""
        return Stop(Halt(StopReason.REQUESTED, message))


@dataclass(frozen=True)
class Resume:
    """Let the arms move again, if the input is healthy and the controls are at rest."""


@dataclass(frozen=True)
class Reset:
    """Put the arms and objects back, and start the engine afresh. Real arms only stop, and a stop stays in force."""


@dataclass(frozen=True)
class Home:
    """Lead the arms slowly to the scene's starting posture, unless they are stopped. Any input ends that."""


@dataclass(frozen=True)
class Enable:
    """Take control of real arms, at reduced speed. They hold still until `Resume`."""


@dataclass(frozen=True)
class Disable:
    """Brake real arms, and give up control of them."""


@dataclass(frozen=True)
class Recover:
    """Clear the errors of real arms, and connect again where needed. Motion stays disabled."""


@dataclass(frozen=True)
class SetSpeed:
    """Choose how fast real arms may move.

    Attributes:
        share: Of the rig's speed limits, from 0 to 1.
    """

    share: float


@dataclass(frozen=True)
class ReleaseDevices:
    """Brake and disconnect real arms and their cameras, which take one connection at a time.

    Sending it blocks until another runtime can connect. `Recover` connects the arms again.
    """


@dataclass(frozen=True)
class ReclaimCameras:
    """Open the cameras again after `ReleaseDevices`."""


@dataclass(frozen=True)
class SetEngine:
    """Switch the assistance, as soon as the new engine has been prepared. An unknown name is refused.

    Attributes:
        name: As for `--assist`.
    """

    name: str


@dataclass(frozen=True)
class SetDemo:
    """Hand the arms to the simulated operator, or back to the person. It is refused for real arms.

    Attributes:
        on: Whether the simulated operator drives.
    """

    on: bool


@dataclass(frozen=True)
class StartRecording:
    """Begin a new recording, ending any that is in progress. It is refused if the file cannot be created.

    Attributes:
        folder: Where the file goes, on the robot's side.
    """

    folder: Path


@dataclass(frozen=True)
class StopRecording:
    """End the recording. Its file is completed in the background."""


@dataclass(frozen=True)
class AddMarker:
    """Mark the present tick in the recording, if there is one.

    Attributes:
        text: The marker's label.
    """

    text: str


@dataclass(frozen=True)
class RecordView:
    """Store the desktop's camera with each tick of the recording in progress, from the next one on.

    Attributes:
        world_from_camera: The camera's pose, as the renderer takes it.
        fov: Its vertical field of view, in radians.
        arm: The arm that is shown as being steered.
    """

    world_from_camera: Pose
    fov: float
    arm: str | None = None


@dataclass(frozen=True)
class RecordPicture:
    """Store a picture in the recording, if there is one.

    Attributes:
        camera: The name of the camera that it is from.
        jpeg: The encoded picture.
    """

    camera: str
    jpeg: bytes


@dataclass(frozen=True)
class ShowPoints:
    """Choose whether snapshots carry the cameras' point cloud.

    Attributes:
        on: Whether they do, from the cameras' next look.
    """

    on: bool


@dataclass(frozen=True)
class BeginTrial:
    """Judge and measure a person's attempt from the first tick. It needs a simulation that has not been started.

    Attributes:
        tasks: The names of the scene's tasks that are to be done, in any order.
        time_limit: Seconds, pauses apart, after which the attempt has failed.
    """

    tasks: tuple[str, ...]
    time_limit: float


@dataclass(frozen=True)
class PauseTrial:
    """Stop the arms and the trial's clock. The participant cannot resume until `ContinueTrial`.

    Attributes:
        message: What the participant is told.
    """

    message: str


@dataclass(frozen=True)
class ContinueTrial:
    """Let a paused trial go on, if the controls are at rest."""


@dataclass(frozen=True)
class EndTrial:
    """Stop the arms for good, record the verdict, and put the trial's result in the status.

    Attributes:
        outcome: "success", "failure" or "aborted". A trial that has ended already keeps its own, and its reason.
        reason: Why, in the experimenter's words.
    """

    outcome: str
    reason: str


Command = (
    Stop | Resume | Reset | Home | SetEngine | SetDemo
    | Enable | Disable | Recover | SetSpeed | ReleaseDevices
    | StartRecording | StopRecording | AddMarker | RecordView | RecordPicture
    | ReclaimCameras | ShowPoints | ObjectEdit
    | BeginTrial | PauseTrial | ContinueTrial | EndTrial
)  # fmt: skip
"""Any command. The outcome of an `ObjectEdit` comes back as an event of the kind "edit"."""

_KINDS = {kind.__name__: kind for kind in typing.get_args(Command)}


def to_json(command: Command) -> dict[str, Any]:
    """Return a command as a value that `json.dumps` takes: its fields, and its class's name under "command"."""
    return {"command": type(command).__name__, **_encoded(command)}


def from_json(stored: Mapping[str, Any]) -> Command:
    """Return the command that `to_json` was given.

    Raises:
        InputError: The command is unknown, or a field is missing, unknown or of the wrong type.
    """
    values = dict(stored)
    if (name := str(values.pop("command", ""))) not in _KINDS:
        raise InputError(unknown("command", name, list(_KINDS)))
    try:
        return _decoded(_KINDS[name], values)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"the command {name} is malformed: {error}") from None


def _encoded(value: Any) -> Any:
    if isinstance(value, Pose):
        return value.matrix.tolist()
    if is_dataclass(value):
        return {field.name: _encoded(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return str(value) if isinstance(value, Path) else value


def _decoded(kind: Any, value: Any) -> Any:
    parts = typing.get_args(kind)
    if type(None) in parts:
        return None if value is None else _decoded(parts[0], value)
    if typing.get_origin(kind) is tuple:
        if not isinstance(value, list | tuple):
            raise TypeError(f"expected a list, got {type(value).__name__}")
        parts = parts[:1] * len(value) if Ellipsis in parts else parts
        return tuple(_decoded(*pair) for pair in zip(parts, value, strict=True))
    if kind is Pose:
        return Pose.from_matrix(np.array(value, dtype=float).reshape(4, 4))
    if isinstance(kind, type) and is_dataclass(kind):
        kinds = typing.get_type_hints(kind)
        return kind(**{name: _decoded(kinds[name], each) for name, each in value.items()})
    if kind is bytes:
        return base64.b64decode(value, validate=True)
    if not (
        kind is Path or issubclass(kind, Enum) or type(value) is kind or (kind, type(value)) == (float, int)
    ):
        raise TypeError(f"expected {kind.__name__}, got {type(value).__name__}")
    return kind(value)
