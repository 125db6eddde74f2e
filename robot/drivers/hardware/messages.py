"""What the application and a device's process tell each other."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from robot.drivers.hardware.limits import ServoLimits
from robot.geometry.pose import Array
from robot.messages.robot_status import Phase
from robot.model.connection import Connection


class DeviceCommand(Enum):
    """Anything else that a device is sent is a target."""

    ENABLE = "enable"
    DISABLE = "disable"
    RECOVER = "recover"
    REJOIN = "rejoin"
    """Forget a fault that a late answer caused. Unlike `RECOVER` it clears none of the robot's own errors."""


class DeviceFault(Exception):
    """A device's trouble in plain words, which continue "The left arm" or "The left gripper"."""


class ConnectionLost(DeviceFault):
    """One that takes a new connection to mend."""


@dataclass(frozen=True, eq=False)
class DeviceConfig:
    """The first message to a process: what it is to run."""

    driver: type
    connection: Connection
    model: str
    """Of the arm or gripper."""

    limits: ServoLimits | None = None
    """None for a gripper."""


@dataclass(frozen=True, slots=True, eq=False)
class ReportedPose:
    """Where a controller, with whatever calibration it has, takes its arm's end to be.

    Attributes:
        joints: The angles that this is for.
        base_from_end: The end effector that is set on the controller, as a 4×4 matrix in metres.
        flange_from_end: That setting, likewise.
    """

    joints: Array
    base_from_end: Array
    flange_from_end: Array


@dataclass(frozen=True, slots=True, eq=False)
class ArmReading:
    """An arm as its controller reports it."""

    joints: Array
    velocities: Array
    setpoint: Array | None = None
    pose: ReportedPose | None = None
    """The latest, which may be older than `joints`; None if the controller does not tell."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "joints", np.asarray(self.joints, dtype=float))
        object.__setattr__(self, "velocities", np.asarray(self.velocities, dtype=float))


@dataclass(frozen=True, slots=True)
class GripperReading:
    """A gripper as it reports itself."""

    closure: float
    grasping: bool

    def __post_init__(self) -> None:
        if not 0.0 <= self.closure <= 1.0:
            raise ConnectionLost(f"reports the closure {self.closure:g}, which is not within 0 to 1")


@dataclass(frozen=True, slots=True, eq=False)
class DeviceReport:
    """A device's whole state, so that only the latest matters."""

    phase: Phase = Phase.CONNECTING
    fault: str | None = None
    reading: ArmReading | GripperReading | None = None
    description: str = ""
    orders: int = 0
    """How many it has acted on."""

    progress: int = 0
    """`Course.progress`."""

    lost: bool = False
    """Whether this is the process's last word."""
