"""Reading a rig file: its arms, table, fixtures, limits and cameras."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from robot.files.hardware import check_connections, connection_keys, read_connection, read_workspace
from robot.files.models import ARM_MODELS, GRIPPER_MODELS, load_arm, load_gripper
from robot.files.objects import read_objects
from robot.files.table import Table
from robot.files.text import locate
from robot.geometry.pose import Pose, norm
from robot.model.camera import CameraMount, looking_at
from robot.model.rig import Arm, Limits, Rig
from robot.scene.world import POSITION_RANGE

MAX_CAMERAS = 8
ANGLE_KEYS = ("roll_deg", "pitch_deg", "yaw_deg")
STATIC_RANGE, WRIST_RANGE = (-5.0, 5.0), (-0.5, 0.5)
"""Where a camera may be along each axis of the world, and of a tool, in metres."""
_MAX_PATH = 4096

_MIN_BASE_DISTANCE = 0.25  # metres between two arms
_LIMIT_RANGES = {
    "joint_speed": (0.05, 3.0),
    "joint_acceleration": (1.0, 20.0),
    "joint_jerk": (100.0, 3000.0),
    "tool_speed": (0.01, 1.0),
    "tool_turn_speed": (0.05, 2.5),
    "margin": (0.002, 0.05),
}


def read_cameras(rig: Table, arm_names: Collection[str]) -> tuple[CameraMount, ...]:
    """Return the `[[cameras]]` of a rig file. A source that is a relative path starts at the file's folder.

    Args:
        rig: The file's top level.
        arm_names: The arms that a camera may be mounted on.
    """
    cameras: list[CameraMount] = []
    for table in rig.tables("cameras", MAX_CAMERAS):
        table.allow("name", "source", "arm", "position", "look_at", *ANGLE_KEYS, "residual")
        arm = table.choice("arm", arm_names) if "arm" in table else None
        residual = table.number("residual", within=(0.0, 1.0), unit="metres") if "residual" in table else None
        camera = CameraMount(table.text("name"), _pose(table, arm is not None), arm, _source(table), residual)
        for other in cameras:
            if other.name.casefold() == camera.name.casefold():
                raise table.error("name", "another camera has this name")
            if camera.source.isdecimal() and other.source == camera.source:
                raise table.error("source", f'the camera "{other.name}" has this serial number too')
        cameras.append(camera)
    return tuple(cameras)


def names_a_device(source: str) -> bool:
    """Return whether a source is a serial number or "the only camera", rather than a path."""
    return source.isdecimal() or source.casefold() in ("", "realsense")


def _source(table: Table) -> str:
    # Serial numbers often begin with 0, so they are text. One typed as a number is still understood.
    if type(table.values.get("source")) is int:
        return str(table.whole("source", None, (0, 10**15)))
    source = table.text("source", "", _MAX_PATH) if table.values.get("source") != "" else ""
    return source if names_a_device(source) or source.startswith("~") else str(table.path.parent / source)


def _pose(table: Table, on_wrist: bool) -> Pose | None:
    angles = [key for key in ANGLE_KEYS if key in table]
    if "position" not in table and "look_at" not in table and not angles:
        return None
    position = table.numbers("position", [3], WRIST_RANGE if on_wrist else STATIC_RANGE, "metres")
    if "look_at" not in table:
        if not angles:
            raise table.error(None, f"say which way it faces, with look_at or with {', '.join(ANGLE_KEYS)}")
        return Pose.at(position, *map(table.angle, ANGLE_KEYS))
    if angles:
        raise table.error(angles[0], "give either look_at or angles, not both")
    target = table.numbers("look_at", [3], STATIC_RANGE, "metres")
    if norm(target - position) < 0.01:
        raise table.error("look_at", "this is the camera's own position")
    return looking_at(position, target)


def load_rig(name_or_path: str | Path) -> Rig:
    """Return a built-in rig, or the rig that a file describes.

    Args:
        name_or_path: A built-in name, such as "panda" or "dual-panda", or the path of a TOML file.

    Raises:
        InputError: There is no such rig, or the file is wrong. The message says where and why.

    Example:
        >>> rig = load_rig("panda")
        >>> arm = rig.arm("right")
        >>> arm.model.name, arm.gripper.name, round(arm.gripper.max_width, 2)
        ('panda', 'franka-hand', 0.08)
    """
    table = Table.read(locate("rig", name_or_path))
    table.allow("format", "name", "arms", "table", "fixtures", "limits", "workspace", "cameras")
    arms = sorted((_arm(entry) for entry in table.tables("arms", 2)), key=lambda arm: arm.name)
    if [arm.name for arm in arms] not in (["right"], ["left", "right"]):
        raise table.error(
            "arms", 'expected one [[arms]] section named "right", or two named "left" and "right"'
        )
    if len(arms) == 2:
        apart = norm(arms[0].world_from_base.position - arms[1].world_from_base.position)
        if apart < _MIN_BASE_DISTANCE:
            raise table.error(
                "arms", f"the bases are {apart:.3g} m apart; they need {_MIN_BASE_DISTANCE} m or more"
            )
    check_connections(table, arms)
    rig = Rig(
        table.text("name", table.path.stem),
        tuple(arms),
        fixtures=read_objects(table.tables("fixtures", 50), all_fixed=True),
        limits=_limits(table.table("limits"), read_workspace(table, arms)),
        cameras=read_cameras(table, [arm.name for arm in arms]),
    )
    if "table" not in table:
        return rig
    top = table.table("table")
    top.allow("x", "y")
    corners = np.column_stack([top.numbers(key, [2], POSITION_RANGE, "metres") for key in "xy"])
    if (corners[0] >= corners[1]).any():
        raise top.error(None, "x and y are each [lowest, highest]")
    return replace(rig, table=corners)


def _arm(table: Table) -> Arm:
    table.allow("name", "model", "gripper", "position", "yaw_deg", "home_deg", *connection_keys(table))
    model = load_arm(table.choice("model", ARM_MODELS))
    gripper = load_gripper(table.choice("gripper", GRIPPER_MODELS))
    position = np.zeros(3)
    if "position" in table:
        given = table.numbers("position", [2, 3], POSITION_RANGE, "metres")
        position[: len(given)] = given
    if position[2] < 0:
        raise table.error("position", "the base cannot be below the table top, which is at z = 0")
    # The last joint undoes the gripper's mounting angle, so that the fingers start out closing left to right.
    mount = gripper.flange_from_tool.rotation
    untwist = np.append(np.zeros(model.dof - 1), -np.arctan2(mount[1, 0], mount[0, 0]))
    postures = {name: joints + untwist for name, joints in model.postures.items()}
    if "home_deg" in table:
        home = np.radians(table.numbers("home_deg", [model.dof]))
        for joint in np.flatnonzero((home < model.lower) | (home > model.upper)):
            low, high, value = np.degrees([model.lower[joint], model.upper[joint], home[joint]])
            raise table.error(
                "home_deg", f"joint {joint + 1}: {value:g} is not within {low:.1f} to {high:.1f} degrees"
            )
        postures = dict.fromkeys(postures, home)
    name = table.choice("name", ("left", "right"), "right")
    world_from_base = Pose.at(position, yaw=table.angle("yaw_deg"))
    return Arm(name, model, gripper, world_from_base, postures, read_connection(table, model, gripper))


def _limits(table: Table, workspace: tuple[float, ...]) -> Limits:
    table.allow(*_LIMIT_RANGES)
    given = {key: table.number(key, within=within) for key, within in _LIMIT_RANGES.items() if key in table}
    return Limits(**given, workspace=workspace)
