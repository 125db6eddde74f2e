"""How a rig file says that an arm is real, and how to reach it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

ACCURACY_RANGE = (0.001, 0.025)
"""Of `Connection.accuracy`. Twice each end is that of the guard's margin."""


@dataclass(frozen=True)
class Payload:
    """Everything mounted on the flange, the gripper included."""

    mass: float
    centre: tuple[float, ...]
    """Of its mass, in the flange's frame."""


@dataclass(frozen=True)
class Connection:
    """One real arm and its gripper. Holding one connects to nothing."""

    driver: str
    address: str
    grip_force: float
    """Newtons. The xArm Gripper has no such setting."""

    gripper_port: str | None = None
    """The serial port of a Robotiq gripper; None if it is wired through an xArm."""

    payload: Payload | None = None
    """None leaves the robot's own setting alone."""

    servo_lag: float = 0.0
    """Seconds by which the arm is known to trail what its controller is sent."""

    realtime: bool = True
    """Whether a Franka client insists on a real-time kernel."""

    collision_torque: tuple[float, ...] = (30.0, 30.0, 28.0, 28.0, 20.0, 16.0, 12.0)
    """External torque on each joint of a Franka, in newton metres, at which its reflex stops it."""

    collision_force: float = 30.0
    """Likewise for the force on its tool, in newtons along each axis."""

    collision_sensitivity: int = 3
    """Of an xArm, from 1 to the most sensitive, 5."""

    accuracy: float = 0.01
    """Metres by which the gripper may be off the nominal model. Owners of both makes report 3 to 10 mm."""

    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
