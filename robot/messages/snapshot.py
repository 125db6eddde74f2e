"""The immutable record of one tick, which every view and measure reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from robot.geometry.pose import Array, Pose
from robot.messages.cues import Cues
from robot.messages.operator_input import OperatorInput
from robot.scene.world import World


@dataclass(frozen=True, slots=True, eq=False)
class ArmState:
    """One arm as measured."""

    joints: Array
    velocities: Array
    closure: float
    """Of the fingers, from 0 (open) to 1 (touching each other)."""

    world_from_tool: Pose
    holding: str | None = None
    """Name of the object in the gripper."""

    setpoint: Array | None = None
    """While a real arm is commanded: the angles it should have had when measured. They trail the latest command."""


@dataclass(frozen=True, slots=True, eq=False)
class ArmCommand:
    """What the guard lets one arm do in this tick."""

    joints: Array
    velocities: Array
    gripper: float


@dataclass(frozen=True, slots=True, eq=False)
class Restraint:
    """Something that is holding an arm back, while the operator stays in control."""

    arm: str
    reason: str
    """A short sentence such as "Too close to the table". It may hold users' text."""

    point: Array | None = None
    """Where in the world, if it is an obstacle."""


class StopReason(StrEnum):
    """The kind of thing that stopped the arms.

    Attributes:
        BUTTON: Someone pressed Stop.
        REQUESTED: The application asked for it, as when a trial is paused or over, or Tandem is closing.
        INPUT_FAULT: The input device reported a fault, such as being unplugged.
        STALE_INPUT: No reading arrived in time.
        INVALID_INPUT: A reading held something impossible, or a tracked hand jumped.
        ROBOT: The driver allows no motion, as while real arms are not enabled.
        FOLLOWING_ERROR: An arm is not where it was told to be, or does not say where it is.
        HOMING: The way to the home posture has ended, by arriving or otherwise.
        RESET: The scene was reset around real arms.
        STALL: The control loop did not run for too long.
        ERROR: An engine, a device or the loop itself raised an exception.
    """

    BUTTON = "button"
    REQUESTED = "requested"
    INPUT_FAULT = "input fault"
    STALE_INPUT = "stale input"
    INVALID_INPUT = "invalid input"
    ROBOT = "robot"
    FOLLOWING_ERROR = "following error"
    HOMING = "homing"
    RESET = "reset"
    STALL = "stall"
    ERROR = "error"


@dataclass(frozen=True, slots=True)
class Halt:
    """Why the arms are stopped.

    Attributes:
        reason: The kind of cause, for code to decide by.
        message: A sentence about it, for people to read.
        controls_held: Whether a Resume has been refused because the controls were not at rest.
    """

    reason: StopReason
    message: str
    controls_held: bool = False

    @property
    def text(self) -> str:
        """The message, followed by what to do about a Resume that was refused."""
        return f"{self.message}. Let go of the controls, then resume" if self.controls_held else self.message


STOP_PRESSED = Halt(StopReason.BUTTON, "Stop was pressed")


@dataclass(frozen=True, slots=True, eq=False)
class GuardState:
    """What the guard is doing."""

    enabled: bool = True
    halt: str | None = None
    """Why the arms are stopped until the operator resumes; None while they may move."""

    restraints: tuple[Restraint, ...] = ()
    remedy: str | None = None
    """What has to be done about the halt, if Resume will not end it."""

    real_speed: float | None = None
    """The share of the speed limits that real arms are held to; None in simulation."""

    cause: Halt | None = None
    """The typed form of `halt`. None while the arms may move, and in a recording that has only the sentence."""


@dataclass(frozen=True, slots=True, eq=False)
class Snapshot:
    """One tick of the control loop."""

    time: float
    """Seconds of robot time since the last reset."""

    arms: Mapping[str, ArmState]
    world: World
    operator: OperatorInput = field(default_factory=lambda: OperatorInput(0.0))
    """The reading acted on. A tracked hand's motion has been filled in as its twist."""

    engine: str = ""
    targets: Mapping[str, Pose] = field(default_factory=dict)
    """The tool pose each arm is steering to."""

    assistance: Mapping[str, Array] = field(default_factory=dict)
    """The twist the engine added to the operator's, per arm."""

    cues: Cues = field(default_factory=Cues)
    commands: Mapping[str, ArmCommand] = field(default_factory=dict)
    guard: GuardState = field(default_factory=GuardState)
    tick_ms: float = 0.0
    """Wall time spent on engine, IK and guard; physics is not counted."""

    grippers: Mapping[str, float] = field(default_factory=dict)
    """The closures that the engine proposed."""

    raw: OperatorInput | None = None
    """The reading as the device gave it; None if the device failed."""

    clock: float = 0.0
    """When the tick began, on the clock that readings are stamped with."""

    requests: tuple[tuple[str, str], ...] = ()
    """What the loop was told since the last tick: "stop", "resume", "restart", "engine" or "source", and how."""
