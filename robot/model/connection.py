"""How a real arm and its gripper are reached and set up, as a rig file describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

ACCURACY_RANGE = (0.001, 0.025)
"""The range of `Connection.accuracy`, in metres. It is half the range of the guard's margin."""


@dataclass(frozen=True)
class Payload:
    """Everything mounted on the flange, the gripper included.

    Attributes:
        mass: In kilograms.
        centre: The x, y and z of its centre of mass, in metres in the flange's frame.
    """

    mass: float
    centre: tuple[float, ...]


@dataclass(frozen=True)
class Connection:
    """The settings of one real arm and its gripper. Holding one connects to nothing.

    Attributes:
        driver: The name of a built-in driver, or of a plug-in in the group `tandem.drivers`.
        address: Where the arm's controller is. For the built-in drivers it is an IPv4 address or a host name.
        grip_force: In newtons. The xArm Gripper has no such setting.
        gripper_port: The serial port of a Robotiq gripper; None if the gripper is reached through its arm.
        payload: What the arm is told that it carries. None leaves the robot's own setting alone.
        servo_lag: The seconds by which the arm is known to trail what its controller is sent.
        realtime: Whether a Franka's client library insists on a real-time kernel.
        collision_torque: The external torque on each joint of a Franka at which its reflex stops it, in newton metres.
        collision_force: Likewise for the force on its tool, in newtons along each axis.
        collision_sensitivity: An xArm's collision detection, from 1 to the most sensitive, 5.
        accuracy: The metres by which the gripper may be off the nominal model. Owners of both makes report 3 to 10 mm.
        options: The values of the driver's own keys, by name, with their defaults filled in.
    """

    driver: str
    address: str
    grip_force: float
    gripper_port: str | None = None
    payload: Payload | None = None
    servo_lag: float = 0.0
    realtime: bool = True
    collision_torque: tuple[float, ...] = (30.0, 30.0, 28.0, 28.0, 20.0, 16.0, 12.0)
    collision_force: float = 30.0
    collision_sensitivity: int = 3
    accuracy: float = 0.01
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
