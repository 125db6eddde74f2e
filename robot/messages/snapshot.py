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
    """One arm as measured.

    Attributes:
        joints: Its joint angles in radians, shape (dof,).
        velocities: Their speeds in rad/s, shape (dof,).
        closure: Of the fingers, from 0 (open) to 1 (touching each other).
        world_from_tool: The pose of the tool point, between the fingers.
        holding: The name of the object in the gripper.
        setpoint: While a real arm is commanded: the angles that it should have had when measured, shape (dof,).
            They trail the latest command.
    """

    joints: Array
    velocities: Array
    closure: float
    world_from_tool: Pose
    holding: str | None = None
    setpoint: Array | None = None


@dataclass(frozen=True, slots=True, eq=False)
class ArmCommand:
    """What the guard lets one arm do in this tick.

    Attributes:
        joints: The angles to reach by the end of the tick, in radians, shape (dof,).
        velocities: The joint speeds in rad/s, shape (dof,).
        gripper: The closure to aim for, from 0 (open) to 1.
    """

    joints: Array
    velocities: Array
    gripper: float


@dataclass(frozen=True, slots=True, eq=False)
class Restraint:
    """Something that is holding an arm back, while the operator stays in control.

    Attributes:
        arm: The arm that is held back.
        reason: A short sentence such as "Too close to the table". It may hold users' text.
        point: Where in the world, if it is an obstacle, in metres, shape (3,).
    """

    arm: str
    reason: str
    point: Array | None = None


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
    """What the guard is doing.

    Attributes:
        enabled: Whether collisions are guarded against.
        halt: A sentence on why the arms are stopped until the operator resumes; None while they may move.
        restraints: What is holding arms back without stopping them.
        remedy: What has to be done about the halt, if Resume will not end it.
        real_speed: The share of the speed limits that real arms are held to; None in simulation.
        cause: The typed form of `halt`, for code to decide by. None while the arms may move, and in a recording
            that has only the sentence.
    """

    enabled: bool = True
    halt: str | None = None
    restraints: tuple[Restraint, ...] = ()
    remedy: str | None = None
    real_speed: float | None = None
    cause: Halt | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Snapshot:
    """One tick of the control loop.

    Attributes:
        time: Seconds of robot time since the last reset.
        arms: Each arm as measured at the end of the tick, by name.
        world: The objects at the end of the tick, as the engine and the guard know them.
        operator: The reading that was acted on. A tracked hand's motion has been filled in as its twist.
        engine: The engine's name.
        targets: The world pose that each arm's tool is steering to.
        assistance: The twist that the engine added to the operator's, per arm, shape (6,).
        cues: What the engine wants the operator to see.
        commands: What each arm was sent.
        guard: Whether and why the arms are stopped or held back.
        tick_ms: Milliseconds of wall time spent on engine, inverse kinematics and guard. Physics is not counted.
        grippers: The closures that the engine proposed.
        raw: The reading as the device gave it; None if the device failed.
        clock: When the tick began, in seconds on the clock that readings are stamped with.
        requests: What the loop was told since the last tick, each as a name and an argument. The names are "stop",
            "resume", "restart", "home", "engine" and "source".
    """

    time: float
    arms: Mapping[str, ArmState]
    world: World
    operator: OperatorInput = field(default_factory=lambda: OperatorInput(0.0))
    engine: str = ""
    targets: Mapping[str, Pose] = field(default_factory=dict)
    assistance: Mapping[str, Array] = field(default_factory=dict)
    cues: Cues = field(default_factory=Cues)
    commands: Mapping[str, ArmCommand] = field(default_factory=dict)
    guard: GuardState = field(default_factory=GuardState)
    tick_ms: float = 0.0
    grippers: Mapping[str, float] = field(default_factory=dict)
    raw: OperatorInput | None = None
    clock: float = 0.0
    requests: tuple[tuple[str, str], ...] = ()
