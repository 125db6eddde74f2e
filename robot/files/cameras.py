"""The `[[cameras]]` of a rig file."""

from collections.abc import Collection

from robot.files.table import Table
from robot.geometry.pose import Pose, norm
from robot.model.camera import CameraMount, looking_at

MAX_CAMERAS = 8
ANGLE_KEYS = ("roll_deg", "pitch_deg", "yaw_deg")
STATIC_RANGE, WRIST_RANGE = (-5.0, 5.0), (-0.5, 0.5)
_MAX_PATH = 4096


def read_cameras(rig: Table, arm_names: Collection[str]) -> tuple[CameraMount, ...]:
    """Return the cameras of a rig file. A source that is a path counts from the file's folder."""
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
