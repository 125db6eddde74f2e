"""Taking a picture whenever someone has brought an arm to rest in a new pose. The arm is only read."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from app.calibration.captures import Capture, Job
from perception.calibration.board import Board
from perception.calibration.corners import Corners, find_corners
from perception.cameras.frame import FrameSource
from robot.errors import InputError
from robot.geometry.pose import Array, Pose

REST = 1.0
"""Seconds for which the arm has to be still before the picture is taken, which outlasts any camera's delay."""

_STILL = 5e-4  # radians at any joint: half a millimetre at a metre
_NEW = (0.05, math.radians(10))
_UNCHANGED = (0.01, math.radians(3))


def watch(
    job: Job,
    board: Board,
    source: FrameSource,
    read_joints: Callable[[], Array],
    tell: Callable[[str], None],
    clock: Callable[[], float] = time.perf_counter,
) -> Iterator[Capture]:
    """Yield a capture for each new pose in which the board is seen. `tell` hears why a pose is of no use."""
    taken: list[tuple[Pose, Corners]] = []
    resting, since, told = read_joints(), clock(), False
    while (frame := source.read()) is not None:
        joints = read_joints()
        if np.abs(joints - resting).max() > _STILL:
            resting, since, told = joints, clock(), False
        if frame.time < since + REST:
            continue
        tool, why = job.world_from_tool(joints), ""
        if any(_within(tool, other, _NEW) for other, _ in taken):
            why = "Too like an earlier pose: move the tool by 5 cm, or turn it by 10°."
        elif (corners := find_corners(frame.color, frame.intrinsics, board)) is None:
            why = "The board is not in view, or is too far, too slanted or not the board that was named."
        elif any(_within(corners.camera_from_board, seen.camera_from_board, _UNCHANGED) for _, seen in taken):
            raise InputError(
                f"the {job.arm} arm has moved, but the board looks the same: for a static camera that arm must "
                "hold the board, and a wrist camera needs --wrist; or give the board's place with --at"
            )
        else:
            taken.append((tool, corners))
            yield Capture(frame, joints)
            told = True
        if not told:
            tell(why)
            told = True


def _within(first: Pose, second: Pose, limits: tuple[float, float]) -> bool:
    return all(gap < limit for gap, limit in zip(first.distance_to(second), limits, strict=True))
