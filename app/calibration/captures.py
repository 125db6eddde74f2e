"""The pictures of one calibration, each stored as a frame folder with a `pose.json`."""

import math
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from perception.cameras.folder import frame_folders, read_frame, read_json, write_frame, write_json
from perception.cameras.frame import Frame
from robot.errors import InputError
from robot.geometry.pose import Array, Pose
from robot.model.camera import CameraMount
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig

MAX_CAPTURES = 100
POSITION_RANGE = (-5.0, 5.0)
"""Where a board may lie along each axis of the world, in metres."""
_POSE = "pose.json"


@dataclass(frozen=True, eq=False)
class CalibrationSetup:
    """Which camera is calibrated, and with which arm.

    Attributes:
        rig: The rig that both belong to.
        camera: The camera, whose pose may be unknown or out of date.
        arm: The arm that carries the camera or, for a static camera, the board. None if the board is laid at
            measured places instead.
    """

    rig: Rig
    camera: CameraMount
    arm: str | None

    def world_from_tool(self, joints: Array) -> Pose:
        """Return the pose of the arm's tool at that arm's own `joints`, in radians."""
        assert self.arm is not None
        coordinates = self.rig.posture()
        coordinates[self.rig.joint_slices[self.arm]] = joints
        return Kinematics(self.rig).tool_poses(coordinates)[self.arm]


@dataclass(frozen=True, eq=False)
class Capture:
    """One picture of the board, with either the arm's joint angles or the board's measured pose.

    Attributes:
        frame: The picture.
        joints: The arm's angles when it was taken, in radians.
        world_from_board: Where the board lay.
        name: The name of its folder, such as "03".
        camera: The name of the camera that took it, if known. Another camera's pictures would fit just as
            well, and give a wrong pose.
        arm: The name of the arm whose angles these are, if known.
    """

    frame: Frame
    joints: Array | None = None
    world_from_board: Pose | None = None
    name: str = ""
    camera: str = ""
    arm: str = ""


def write_capture(folder: Path, capture: Capture) -> None:
    """Save a `capture` in `folder` under its name, whole or not at all: half of one would spoil the whole set."""
    if capture.world_from_board is None:
        pose: dict[str, object] = {"joints_deg": np.degrees(np.asarray(capture.joints)).tolist()}
    else:
        turn = capture.world_from_board.rotation
        yaw = math.degrees(math.atan2(turn[1, 0], turn[0, 0]))
        pose = {"position": capture.world_from_board.position.tolist(), "yaw_deg": yaw}
    owners = {key: name for key, name in (("camera", capture.camera), ("arm", capture.arm)) if name}
    own = folder / capture.name
    is_new = not own.exists()
    try:
        write_frame(own, capture.frame)
        write_json(own / _POSE, {"format": 1, **pose, **owners})
    except BaseException:
        if is_new:
            shutil.rmtree(own, ignore_errors=True)
        raise


def read_captures(path: Path, rig: Rig, arm: str | None) -> list[Capture]:
    """Read stored captures.

    Args:
        path: One capture's folder, or a folder of them.
        rig: The rig that they were taken on.
        arm: The arm whose joint angles they hold, or None if they hold the board's places.

    Raises:
        InputError: One is damaged or is of another arm, the two kinds are mixed, or there are too many.
    """
    folders = frame_folders(path)
    if len(folders) > MAX_CAPTURES:
        raise InputError(f"{path}: {len(folders)} captures are more than the limit of {MAX_CAPTURES}")
    captures = [_read(folder, rig, arm) for folder in folders]
    if len({capture.joints is None for capture in captures}) > 1:
        raise InputError(f"{path}: some captures have joints_deg and others a position; keep to one kind")
    return captures


def _read(folder: Path, rig: Rig, arm: str | None) -> Capture:
    table = read_json(folder / _POSE)
    camera = table.text("camera", "")
    if "joints_deg" not in table:
        table.allow("format", "camera", "joints_deg", "position", "yaw_deg")
        place = Pose.at(table.numbers("position", [3], POSITION_RANGE, "metres"), yaw=table.angle("yaw_deg"))
        return Capture(read_frame(folder), None, place, folder.name, camera)
    table.allow("format", "camera", "joints_deg", "arm")
    if (owner := table.text("arm", "")) and owner != arm:
        raise table.error("arm", f"these are the joints of the {owner} arm; give --arm {owner}")
    if arm is None:
        raise table.error("joints_deg", f"say whose these are, with --arm {' or --arm '.join(rig.arm_names)}")
    joints = table.numbers("joints_deg", [rig.arm(arm).model.dof], (-360.0, 360.0), "degrees")
    return Capture(read_frame(folder), np.radians(joints), None, folder.name, camera, owner)
