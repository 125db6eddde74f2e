"""Reading the keys of a rig file that describe real arms and their workspace."""

from __future__ import annotations

import dataclasses
import ipaddress
import re
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any, get_type_hints

from robot.errors import InputError, TandemError
from robot.files.table import Table
from robot.model.arms import ArmModel, GripperModel
from robot.model.connection import ACCURACY_RANGE, Connection, Payload
from robot.model.rig import Arm
from robot.scene.world import POSITION_RANGE

if TYPE_CHECKING:
    from robot.drivers.hardware.device_driver import ArmDriver

_COMMON_KEYS = ("driver", "address", "gripper_port", "grip_force", "servo_lag", "accuracy")
# A driver takes those of these that its `connection_keys` lists.
_OPTIONAL_KEYS = (
    "payload", "payload_centre", "realtime", "collision_torque", "collision_force", "collision_sensitivity",
)  # fmt: skip

# From the makers' data sheets.
_GRIP_FORCES = {"franka-hand": (30.0, 70.0), "robotiq-2f85": (20.0, 235.0)}
_MAX_PAYLOAD = {"panda": 3.0, "fr3": 3.0, "xarm6": 5.0}
_HOST_NAME = re.compile(r"(?=.*[a-z])[a-z0-9]([a-z0-9.-]*[a-z0-9])?", re.IGNORECASE | re.ASCII)
_BASE_ROOM = 0.16  # metres that a base reaches from its axis
_WHOLE_RANGE = (-(2**53), 2**53)  # of a driver's own integers
_MAX_LIST = 100  # numbers in one of its lists


def connection_keys(table: Table) -> Collection[str]:
    """Return the keys with which an arm may be described as real, including those of the driver that it names.

    Args:
        table: An `[[arms]]` section.

    Raises:
        InputError: The driver is unknown, or its plug-in is broken.
    """
    own = dataclasses.fields(_driver(table)[1].Options) if "driver" in table else ()
    return dict.fromkeys((*_COMMON_KEYS, *_OPTIONAL_KEYS, *(field.name for field in own)))


def read_connection(table: Table, model: ArmModel, gripper: GripperModel) -> Connection | None:
    """Return how an arm is reached, or None if it is only simulated. Nothing is contacted.

    Args:
        table: The arm's `[[arms]]` section.
        model: The arm that it names.
        gripper: The gripper that it names.

    Raises:
        InputError: A value is wrong, or does not suit the driver, the arm or the gripper.
    """
    if "driver" not in table:
        for key in connection_keys(table):
            if key in table:
                raise table.error(key, f"this is for a real arm, so add {_drivers_for(model)}")
        return None
    name, driver = _driver(table)
    if driver.models and model.name not in driver.models:
        raise table.error("driver", f'"{name}" cannot drive a {model.title}; use {_drivers_for(model)}')
    options = _options(table, driver)
    for key in _OPTIONAL_KEYS:
        if key in table and key not in driver.connection_keys and key not in options:
            raise table.error(key, f'a {model.title} with the driver "{name}" has no such setting')
    if gripper.name not in (*driver.grippers, "robotiq-2f85"):
        raise table.error("gripper", f"a real {model.title} cannot operate the {gripper.title}")
    given: dict[str, Any] = {}
    present = [key for key in driver.connection_keys if key in table]
    if "payload" in present or "payload_centre" in present:
        mass = table.number("payload", within=(0.0, _MAX_PAYLOAD[model.name]), unit="kg")
        centre = table.numbers("payload_centre", [3], (-0.3, 0.3), "metres")
        given["payload"] = Payload(mass, tuple(centre.tolist()))
    if "realtime" in present:
        given["realtime"] = table.flag("realtime")
    if "collision_torque" in present:
        torques = table.numbers("collision_torque", [model.dof], (1.0, 100.0), "Nm")
        given["collision_torque"] = tuple(torques.tolist())
    if "collision_force" in present:
        given["collision_force"] = table.number("collision_force", within=(5.0, 100.0), unit="N")
    if "collision_sensitivity" in present:
        given["collision_sensitivity"] = table.whole("collision_sensitivity", None, (1, 5))
    if "accuracy" in table:
        given["accuracy"] = table.number("accuracy", within=ACCURACY_RANGE, unit="metres")
    return Connection(
        name,
        _address(table, driver.address_kind),
        _grip_force(table, gripper),
        _gripper_port(table, gripper, through_arm=gripper.name in driver.grippers),
        servo_lag=table.number("servo_lag", driver.servo_lag, (0.0, 0.15), "seconds"),
        options=options,
        **given,
    )


def check_connections(table: Table, arms: Sequence[Arm]) -> None:
    """Refuse a rig that is only partly real, or whose arms would command the same device.

    Two arms may share an address only if their driver's own keys, such as a port, tell them apart.

    Args:
        table: The whole rig file, for the message.
        arms: The arms that were read from it.

    Raises:
        InputError: The arms do not go together.
    """
    connections = [arm.connection for arm in arms if arm.connection is not None]
    if connections and len(connections) < len(arms):
        raise table.error("arms", "give both arms a driver and an address, or neither")
    for key in ("address", "gripper_port") if len(connections) == 2 else ():
        first, second = (getattr(connection, key) for connection in connections)
        told_apart = key == "address" and connections[0].options != connections[1].options
        if first is not None and first == second and not told_apart:
            raise table.error("arms", f'both arms have the {key} "{first}"')


def read_workspace(table: Table, arms: Sequence[Arm]) -> tuple[float, ...]:
    """Return a rig's `[workspace]` section as `Limits.workspace`.

    Args:
        table: The whole rig file.
        arms: The arms that were read from it, whose bases must stand well inside.

    Returns:
        The lowest and highest x, the lowest and highest y, and the height, in metres in the world frame. It is empty
        without such a section.

    Raises:
        InputError: A bound is missing, out of range or too near a base.
    """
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


def _driver(table: Table) -> tuple[str, type[ArmDriver]]:
    from robot.drivers.hardware.driver import DRIVERS  # a simulated rig needs none of the code for real arms

    name = table.choice("driver", DRIVERS.names())
    try:
        driver = DRIVERS.load(name)
    except TandemError as error:
        raise table.error("driver", str(error)) from None
    if not dataclasses.is_dataclass(driver.Options):
        raise table.error("driver", f'the Options of the driver "{name}" are not a dataclass')
    return name, driver


def _drivers_for(model: ArmModel) -> str:
    from robot.drivers.hardware.driver import drivers_for

    return " or ".join(f'driver = "{name}"' for name in drivers_for(model.name))


def _options(table: Table, driver: type[ArmDriver]) -> dict[str, Any]:
    """Read a driver's own keys. They are kept as plain values, so that holding a rig imports no plug-in."""
    readers: dict[Any, Callable[[str], Any]] = {
        bool: table.flag,
        int: lambda key: table.whole(key, None, _WHOLE_RANGE),
        float: table.number,
        str: table.text,
        tuple[float, ...]: lambda key: tuple(
            entry.number(key) for entry in table.entries(key, _MAX_LIST, "[1.0, 2.0]", object)
        ),
    }
    fields, types, values = dataclasses.fields(driver.Options), get_type_hints(driver.Options), {}
    for field in fields:
        if types[field.name] not in readers:
            raise table.error("driver", f'its option "{field.name}" has a type that a rig file cannot hold')
        if field.name in table:
            values[field.name] = readers[types[field.name]](field.name)
        elif field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING:
            raise table.error(None, f'missing key "{field.name}"')
    try:
        return dataclasses.asdict(driver.Options(**values))
    except (ValueError, InputError) as error:
        raise table.error(None, str(error)) from None


def _address(table: Table, kind: str) -> str:
    text = table.text("address")
    if kind == "text":
        return text
    try:
        address = ipaddress.IPv4Address(text)
    except ValueError:
        if kind == "host" and _HOST_NAME.fullmatch(text):
            return text.lower()
        wanted = "an IPv4 address or a host name" if kind == "host" else "an IPv4 address"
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


def _gripper_port(table: Table, gripper: GripperModel, through_arm: bool) -> str | None:
    if gripper.name != "robotiq-2f85":
        if "gripper_port" in table:
            raise table.error("gripper_port", f"the {gripper.title} is reached through its arm")
        return None
    if "gripper_port" not in table:
        if through_arm:
            return None
        raise table.error(None, 'missing key "gripper_port", the serial port of the Robotiq gripper')
    port = table.text("gripper_port", max_length=255)
    if "://" in port:
        raise table.error(
            "gripper_port", f'expected a serial port such as /dev/ttyUSB0 or COM3, got "{port}"'
        )
    return port
