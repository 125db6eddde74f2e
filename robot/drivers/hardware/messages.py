"""What the application and a device's process tell each other."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from robot.drivers.hardware.limits import ServoLimits
from robot.geometry.pose import Array
from robot.messages.robot_status import Phase
from robot.model.connection import Connection


class DeviceCommand(Enum):
    """What the application can tell a device's process to do. Any other message to it is a target.

    Attributes:
        ENABLE: Take control, and follow targets.
        DISABLE: Brake, and give up control.
        RECOVER: Forget the fault, and clear the device's own errors.
        REJOIN: Forget a fault that a late answer caused, but clear none of the device's own errors.
    """

    ENABLE = "enable"
    DISABLE = "disable"
    RECOVER = "recover"
    REJOIN = "rejoin"


class DeviceFault(Exception):
    """Raised by a driver when its device has trouble that Recover may clear.

    The message continues "The left arm" or "The left gripper", as in "has its stop button pressed".
    """


class ConnectionLost(DeviceFault):
    """A `DeviceFault` that only a new connection can mend. The device's process ends, and Recover starts another."""


@dataclass(frozen=True, eq=False)
class DeviceConfig:
    """The first message to a device's process, which says what it is to run.

    Attributes:
        driver: A subclass of `ArmDriver` or of `GripperDriver`.
        connection: The rig file's settings for the arm.
        model: The name of the arm's or the gripper's model.
        limits: What an arm's setpoints are held to; None for a gripper.
    """

    driver: type
    connection: Connection
    model: str
    limits: ServoLimits | None = None


@dataclass(frozen=True, slots=True, eq=False)
class ReportedPose:
    """Where an arm's controller, with whatever calibration it has, calculates the end effector to be.

    Attributes:
        joints: The angles that the pose is for, in radians, shape (dof,).
        base_from_end: The pose of the end effector that is set on the controller, as a 4×4 matrix in metres.
        flange_from_end: That end effector's offset from the flange, likewise.
    """

    joints: Array
    base_from_end: Array
    flange_from_end: Array


@dataclass(frozen=True, slots=True, eq=False)
class ArmReading:
    """An arm as its controller reports it.

    Attributes:
        joints: The measured angles in radians, shape (dof,).
        velocities: Their speeds in rad/s.
        setpoint: The angles that the controller is servoing to, if they differ from those that it was last sent. The
            guard compares them with `joints` to notice an arm that is blocked.
        pose: The controller's own forward kinematics, to check our model against. It may be older than `joints`, and
            is None if the controller does not tell.
    """

    joints: Array
    velocities: Array
    setpoint: Array | None = None
    pose: ReportedPose | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "joints", np.asarray(self.joints, dtype=float))
        object.__setattr__(self, "velocities", np.asarray(self.velocities, dtype=float))

    def check(self, dof: int) -> None:
        """Raise `ConnectionLost` unless there is a finite angle and speed for each of `dof` joints."""
        for values in (self.joints, self.velocities):
            if values.shape != (dof,):
                raise ConnectionLost(f"reports {values.size} joints, but its model has {dof}")
            if not np.isfinite(values.sum()):
                raise ConnectionLost("reports a position that is not a number")


@dataclass(frozen=True, slots=True)
class GripperReading:
    """A gripper as it reports itself.

    Attributes:
        closure: From 0 for fully open to 1 for fully closed.
        grasping: Whether the fingers have stopped on an object.

    Raises:
        ConnectionLost: `closure` is outside that range, or is not a number.
    """

    closure: float
    grasping: bool

    def __post_init__(self) -> None:
        if not 0.0 <= self.closure <= 1.0:
            raise ConnectionLost(f"reports the closure {self.closure:g}, which is not within 0 to 1")


@dataclass(frozen=True, slots=True, eq=False)
class DeviceReport:
    """A device's whole state, so that only the latest report matters.

    Attributes:
        phase: How far the device is on the way from connecting to moving.
        fault: The first thing that went wrong, in words that continue "The left arm", or None.
        reading: Its latest state, or None before the first.
        description: What its driver said of it on connecting, such as its firmware.
        commands: How many `DeviceCommand`s the process has acted on.
        progress: For an arm, how many targets have fallen due since it was enabled.
        lost: Whether the process has ended, or is about to.
    """

    phase: Phase = Phase.CONNECTING
    fault: str | None = None
    reading: ArmReading | GripperReading | None = None
    description: str = ""
    commands: int = 0
    progress: int = 0
    lost: bool = False
