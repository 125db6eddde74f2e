"""Reading the keys of a rig file that describe real arms and their workspace."""

import ipaddress
import re
from collections.abc import Sequence
from typing import Any

from robot.files.table import Table
from robot.model.arms import ArmModel, GripperModel
from robot.model.connection import ACCURACY_RANGE, DRIVERS, Connection, Payload
from robot.model.rig import Arm
from robot.scene.world import POSITION_RANGE

_FRANKA_KEYS = ("realtime", "collision_torque", "collision_force")
_XARM_KEYS = ("collision_sensitivity",)
CONNECTION_KEYS = (
    *("driver", "address", "gripper_port", "grip_force", "payload", "payload_centre", "servo_lag"),
    "accuracy",
    *_FRANKA_KEYS,
    *_XARM_KEYS,
)

# From the makers' data sheets.
_GRIP_FORCES = {"franka-hand": (30.0, 70.0), "robotiq-2f85": (20.0, 235.0)}
_MAX_PAYLOAD = {"panda": 3.0, "fr3": 3.0, "xarm6": 5.0}
_HOST_NAME = re.compile(r"(?=.*[a-z])[a-z0-9]([a-z0-9.-]*[a-z0-9])?", re.IGNORECASE | re.ASCII)
_XARM_LAG = 0.02
_BASE_ROOM = 0.16  # how far a base reaches from its axis


def read_connection(table: Table, model: ArmModel, gripper: GripperModel) -> Connection | None:
    """Return how an `[[arms]]` section's arm is reached, or None if it is only simulated."""
    if "driver" not in table:
        for key in CONNECTION_KEYS:
            if key in table:
                raise table.error(key, f"this is for a real arm, so add {_drivers_for(model)}")
        return None
    driver = table.choice("driver", DRIVERS)
    if model.name not in DRIVERS[driver]:
        raise table.error("driver", f'"{driver}" cannot drive a {model.title}; use {_drivers_for(model)}')
    xarm = driver == "xarm"
    for key in _FRANKA_KEYS if xarm else _XARM_KEYS:
        if key in table:
            raise table.error(key, f"a {model.title} has no such setting")
    if gripper.name == ("franka-hand" if xarm else "xarm-gripper"):
        raise table.error("gripper", f"a real {model.title} cannot operate the {gripper.title}")
    given: dict[str, Any] = {}
    if "collision_torque" in table:
        torques = table.numbers("collision_torque", [model.dof], (1.0, 100.0), "Nm")
        given["collision_torque"] = tuple(torques.tolist())
    if "collision_force" in table:
        given["collision_force"] = table.number("collision_force", within=(5.0, 100.0), unit="N")
    if "collision_sensitivity" in table:
        given["collision_sensitivity"] = table.whole("collision_sensitivity", None, (1, 5))
    if "accuracy" in table:
        given["accuracy"] = table.number("accuracy", within=ACCURACY_RANGE, unit="metres")
    return Connection(
        driver,
        _address(table, xarm),
        _grip_force(table, gripper),
        _gripper_port(table, gripper, xarm),
        _payload(table, model),
        table.number("servo_lag", _XARM_LAG if xarm else 0.0, (0.0, 0.15), "seconds"),
        table.flag("realtime", True),
        **given,
    )


def check_connections(table: Table, arms: Sequence[Arm]) -> None:
    """Refuse a rig that is only partly real, or whose arms would command the same device."""
    connections = [arm.connection for arm in arms if arm.connection is not None]
    if connections and len(connections) < len(arms):
        raise table.error("arms", "give both arms a driver and an address, or neither")
    for key in ("address", "gripper_port") if len(connections) == 2 else ():
        first, second = (getattr(connection, key) for connection in connections)
        if first is not None and first == second:
            raise table.error("arms", f'both arms have the {key} "{first}"')


def read_workspace(table: Table, arms: Sequence[Arm]) -> tuple[float, ...]:
    """Return a rig's `[workspace]` section as `Limits.workspace`."""
    if "workspace" not in table:
        return ()
    section = table.table("workspace")
    section.allow("x", "y", "height")
    bounds: list[float] = []
    for axis, key in enumerate("xy"):
        low, high = section.numbers(key, [2], POSITION_RANGE, "metres").tolist()
        for arm in arms:
            if not low + _BASE_ROOM <= arm.world_from_base.position[axis] <= high - _BASE_ROOM:
                cause = (
                    f"expected [lowest, highest] with {_BASE_ROOM} m or more around the {arm.name} arm's base"
                )
                raise section.error(key, cause)
        bounds += [low, high]
    return (*bounds, section.number("height", within=(0.4, 5.0), unit="metres"))


def _drivers_for(model: ArmModel) -> str:
    return " or ".join(f'driver = "{name}"' for name, models in DRIVERS.items() if model.name in models)


def _address(table: Table, xarm: bool) -> str:
    text = table.text("address")
    try:
        address = ipaddress.IPv4Address(text)
    except ValueError:
        # The xArm SDK takes anything but four numbers for a serial port.
        if not xarm and _HOST_NAME.fullmatch(text):
            return text.lower()
        wanted = "an IPv4 address" if xarm else "an IPv4 address or a host name"
        raise table.error("address", f'expected {wanted}, without a port, got "{text}"') from None
    if address.is_unspecified or address.is_multicast or address.is_reserved:
        raise table.error("address", f"{text} is not the address of one robot")
    return text


def _grip_force(table: Table, gripper: GripperModel) -> float:
    if gripper.name in _GRIP_FORCES:
        return table.number("grip_force", gripper.force, _GRIP_FORCES[gripper.name], "N")
    if "grip_force" in table:
        raise table.error("grip_force", f"the {gripper.title} has no such setting")
    return gripper.force


def _gripper_port(table: Table, gripper: GripperModel, xarm: bool) -> str | None:
    if gripper.name != "robotiq-2f85":
        if "gripper_port" in table:
            raise table.error("gripper_port", f"the {gripper.title} is reached through its arm")
        return None
    if "gripper_port" not in table:
        if xarm:
            return None
        raise table.error(None, 'missing key "gripper_port", the serial port of the Robotiq gripper')
    port = table.text("gripper_port", max_length=255)
    if "://" in port:
        raise table.error(
            "gripper_port", f'expected a serial port such as /dev/ttyUSB0 or COM3, got "{port}"'
        )
    return port


def _payload(table: Table, model: ArmModel) -> Payload | None:
    if "payload" not in table and "payload_centre" not in table:
        return None
    mass = table.number("payload", within=(0.0, _MAX_PAYLOAD[model.name]), unit="kg")
    return Payload(mass, tuple(table.numbers("payload_centre", [3], (-0.3, 0.3), "metres").tolist()))
