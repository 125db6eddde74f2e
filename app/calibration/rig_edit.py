"""Writing a camera's pose into a rig file, while keeping the file's comments and layout."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

from scipy.spatial.transform import Rotation

import resources
from robot.errors import InputError, MissingExtraError
from robot.files.rig_file import ANGLE_KEYS, names_a_device
from robot.files.table import Table
from robot.files.text import read_bytes, read_text
from robot.files.writing import write_bytes
from robot.geometry.pose import Pose
from robot.model.camera import CameraMount

_HEADER = re.compile(r"""^(?=[ \t]*\[+[ \t]*["']?[a-z]+["']?[ \t]*\]+[ \t]*(?:#.*)?$)""", re.MULTILINE)


def destination(rig_file: Path, out: Path | None) -> Path:
    """Return the file to save into. Call it first, so that nobody takes pictures that cannot be saved.

    Args:
        rig_file: The rig that is being calibrated.
        out: Where the user wants a copy instead, if anywhere.

    Raises:
        InputError: It is a built-in rig, another file that exists, or not writable.
    """
    _tomlkit()
    target = out or rig_file
    if target.resolve().parent == resources.path("rigs", "panda.toml").resolve().parent:
        raise InputError(
            f'the built-in rig "{target.stem}" cannot be changed; save a copy with --out FILE.toml'
        )
    if target.exists() and not target.samefile(rig_file):
        raise InputError(
            f"--out {target}: this exists already; to calibrate a camera of it, give it as --rig"
        )
    folder = next(each for each in target.resolve().parents if each.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{target}: cannot be saved: {folder} is not a folder that you can write to")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{target}: this file is read-only; save a copy with --out FILE.toml")
    return target


def pose_keys(pose: Pose) -> dict[str, Any]:
    """Return a `pose` as the keys of a rig file: `position`, `roll_deg`, `pitch_deg` and `yaw_deg`."""
    # At a pitch of 90°, any split between roll and yaw is right.
    with warnings.catch_warnings(action="ignore"):
        angles = Rotation.from_matrix(pose.rotation).as_euler("xyz", degrees=True)
    position = (pose.position.round(5) + 0.0).tolist()
    return {"position": position, **dict(zip(ANGLE_KEYS, (angles.round(3) + 0.0).tolist(), strict=True))}


def save_camera(rig_file: Path, target: Path, camera: CameraMount, new_source: bool) -> None:
    """Update the camera's `[[cameras]]` section, or add one.

    Args:
        rig_file: The file to start from.
        target: That same file, or a copy to be made. In a copy elsewhere, relative paths are made absolute.
        camera: With its calibrated pose and its residual.
        new_source: Whether the user named the camera's source, so that it is saved too.
    """
    assert camera.mount_from_camera is not None and camera.residual is not None
    tomlkit = _tomlkit()
    names = [each.text("name") for each in Table.read(rig_file).tables("cameras", 100)]
    # Section by section, because tomlkit gathers sections of one name and so parts them from their comments.
    parts = [tomlkit.parse(part) for part in _HEADER.split(read_text(rig_file).rstrip("\n") + "\n")]
    if target.parent.resolve() != rig_file.parent.resolve():
        for part in parts:
            _anchor_paths(part, rig_file.parent)
    # A recording that stood in for a camera does not take the place of its serial number.
    new_source = new_source and (camera.name not in names or names_a_device(camera.source))
    if camera.name not in names:
        names.append(camera.name)
        if "cameras" in parts[0]:
            parts[0]["cameras"].append(tomlkit.inline_table().add("name", camera.name))
        else:
            parts.append(tomlkit.parse(f"\n[[cameras]]\nname = {tomlkit.string(camera.name).as_string()}\n"))
    section = [each for part in parts for each in part.get("cameras", ())][names.index(camera.name)]
    values: dict[str, Any] = {"arm": camera.arm} if camera.arm else {}
    if new_source:
        values["source"] = (
            camera.source
            if names_a_device(camera.source)
            else str(Path(camera.source).expanduser().resolve())
        )
    values |= {**pose_keys(camera.mount_from_camera), "residual": round(camera.residual, 5)}
    _update(section, values)
    text = "".join(map(tomlkit.dumps, parts))
    write_bytes(
        target, (text.replace("\n", "\r\n") if b"\r" in read_bytes(rig_file, 10**6) else text).encode()
    )


def _update(section: Any, values: dict[str, Any]) -> None:
    """New keys go before the blank lines and comments that end a section, since those introduce the next."""
    body = section.value.body
    tail: list[Any] = []
    while not _is_inline(section) and body and body[-1][0] is None:
        tail.insert(0, body.pop())
    if "look_at" in section:
        remark = section.item("look_at").trivia.comment
        del section["look_at"]
        if remark and not _is_inline(section):
            section.add(_tomlkit().comment(remark[1:].strip()))
    for key, value in values.items():
        section[key] = value
    body.extend(tail)


def _is_inline(section: Any) -> bool:
    return isinstance(section, _tomlkit().items.InlineTable)


def _anchor_paths(document: Any, folder: Path) -> None:
    """Paths count from the rig file's folder, so a copy elsewhere needs them in full."""
    fixtures = list(document.get("fixtures", ()))
    shapes = fixtures + [part for fixture in fixtures for part in fixture.get("parts", ())]
    for sections, key in ((shapes, "mesh"), (shapes, "points"), (document.get("cameras", ()), "source")):
        for section in sections:
            given = str(section.get(key, "")).replace("\\", "/")
            if not names_a_device(given) and (folder / given).exists():
                section[key] = str((folder / given).resolve())


def _tomlkit() -> Any:
    try:
        import tomlkit
    except ModuleNotFoundError:
        raise MissingExtraError("Calibration", "calibrate") from None
    return tomlkit
