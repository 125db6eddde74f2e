"""Leading a person through taking the pictures, at a terminal. The person moves the arm, and Tandem only reads it."""

import itertools
import math
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import platformdirs

from app.calibration.captures import CalibrationSetup, Capture, write_capture
from perception.calibration.board import Board
from perception.calibration.detection import Corners, find_corners
from perception.cameras.frame import FrameSource
from perception.cameras.realsense import RealSenseCamera
from perception.cameras.sources import open_source
from robot.drivers.hardware.driver import is_real, read_only
from robot.errors import InputError
from robot.files.rig_file import names_a_device
from robot.geometry.pose import Array, Pose

REST_TIME = 1.0
"""Seconds for which the arm has to be still before the picture is taken, which outlasts any camera's delay."""


_STILL = 5e-4  # radians at any joint: half a millimetre at a metre
_NEW = (0.05, math.radians(10))  # metres or radians by which a pose differs from all earlier ones
_UNCHANGED = (0.01, math.radians(3))  # metres and radians within which the board has not moved in the picture

WIDTH = 1280
"""Of the colour picture. Corners are found more exactly than at the usual width, and the camera's frame is the same."""


_TRIES = 15  # frames in which to look for a board that lies on the table


def capture_at_rest(
    setup: CalibrationSetup,
    board: Board,
    source: FrameSource,
    read_joints: Callable[[], Array],
    tell: Callable[[str], None],
    clock: Callable[[], float] = time.perf_counter,
) -> Iterator[Capture]:
    """Yield a capture whenever the arm has come to rest in a new pose in which the board is seen.

    Args:
        setup: The camera and the arm.
        board: What to look for.
        source: The camera's frames.
        read_joints: Returns the arm's present angles, in radians.
        tell: Called with the reason when a pose is of no use.
        clock: Seconds, by the clock that stamps the frames.

    Raises:
        InputError: The arm has moved but the board looks the same, so this arm carries neither board nor
            camera.
    """
    taken: list[tuple[Pose, Corners]] = []
    resting, since, told = read_joints(), clock(), False
    while (frame := source.read()) is not None:
        joints = read_joints()
        if np.abs(joints - resting).max() > _STILL:
            resting, since, told = joints, clock(), False
        if frame.time < since + REST_TIME:
            continue
        tool, why = setup.world_from_tool(joints), ""
        if any(_within(tool, other, _NEW) for other, _ in taken):
            why = "Too like an earlier pose: move the tool by 5 cm, or turn it by 10°."
        elif (corners := find_corners(frame.color, frame.intrinsics, board)) is None:
            why = "The board is not in view, or is too far, too slanted or not the board that was named."
        elif any(_within(corners.camera_from_board, seen.camera_from_board, _UNCHANGED) for _, seen in taken):
            raise InputError(
                f"the {setup.arm} arm has moved, but the board looks the same: for a static camera that arm must "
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


def tell(text: str) -> None:
    """Show a line to the person."""
    print(text, file=sys.stderr, flush=True)


def collect(setup: CalibrationSetup, board: Board, places: Sequence[Pose], count: int) -> list[Capture]:
    """Take the pictures of a calibration with a real camera. Each is saved in the data folder as it is taken.

    Args:
        setup: The camera and the arm.
        board: What to look for.
        places: The poses in the world at which the board is laid in turn. If empty, the arm is used.
        count: How many poses of the arm to take. Ctrl+C ends with those taken so far.
    """
    if setup.arm is not None:
        _require_live(setup)
    folder = platformdirs.user_data_path("tandem") / "calibrations" / f"{datetime.now():%Y-%m-%d-%H%M%S-%f}"
    captures: list[Capture] = []
    wanted = len(places) or count
    with closing(_open(setup.camera.source)) as source:
        taking = _placed(source, board, places) if places else _guided(setup, board, source)
        try:
            for number, capture in enumerate(itertools.islice(taking, wanted), start=1):
                named = replace(capture, name=f"{number:02d}", camera=setup.camera.name, arm=setup.arm or "")
                write_capture(folder, named)
                captures.append(named)
                tell(f"Took {number} of {wanted}." + "\a" * sys.stderr.isatty())
        except KeyboardInterrupt:
            if places or not captures:
                raise
        finally:
            taking.close()
            if captures:
                tell(f'The pictures are kept. To use them again: --from "{folder}"')
    return captures


def _require_live(setup: CalibrationSetup) -> None:
    if not is_real(setup.rig):
        other = "" if setup.camera.arm else "give the board's place on the table with --at X Y, "
        raise InputError(
            f'the arms of the rig "{setup.rig.name}" have no driver and address, so their poses cannot be read; '
            f"{other}use earlier pictures with --from DIR, or try it out with --simulate"
        )
    if not names_a_device(setup.camera.source):
        raise InputError(
            f"{setup.camera.source}: stored frames cannot follow an arm; use --from DIR or a camera"
        )


def _open(source: str) -> FrameSource:
    if names_a_device(source) and not (source and Path(source).is_dir()):
        return RealSenseCamera(source if source.isdecimal() else "", WIDTH)
    return open_source(source)


def _placed(source: FrameSource, board: Board, places: Sequence[Pose]) -> Generator[Capture, None, None]:
    attended = len(places) > 1 and isinstance(source, RealSenseCamera)
    for place in places:
        where = "x = {:g}, y = {:g}".format(*place.position)
        yaw = math.degrees(math.atan2(place.rotation[1, 0], place.rotation[0, 0]))
        while True:
            if attended:
                tell(f"Lay the board with its middle at {where} and a yaw of {yaw:g}°, and press Enter.")
                if not sys.stdin.readline():
                    raise InputError("more than one --at needs someone to move the board and press Enter")
            frames = itertools.islice(iter(source.read, None), _TRIES)
            frame = next((each for each in frames if find_corners(each.color, each.intrinsics, board)), None)
            if frame is not None:
                break
            problem = (
                f"the {board.kind} board ({board.columns}x{board.rows}, {board.dictionary}) is not in view at {where}; "
                "is it covered, too far away, or another board than --board, --grid and --dictionary say?"
            )
            if not attended:
                raise InputError(problem)
            tell(f"No picture was taken: {problem}")
        yield Capture(frame, world_from_board=place)


def _guided(setup: CalibrationSetup, board: Board, source: FrameSource) -> Generator[Capture, None, None]:
    arm = setup.arm
    assert arm is not None
    own = setup.rig.arm(arm)
    assert own.connection is not None
    # The other arm may be switched off, and reading needs no real-time kernel.
    alone = replace(own, connection=replace(own.connection, realtime=False))
    with read_only(replace(setup.rig, arms=(alone,))) as hardware:

        def joints() -> Array:
            states, _ = hardware.read()
            hardware.require_arms()
            return states[arm].joints

        fixed = "on the table" if setup.camera.arm else f"to the {arm} gripper"
        tell(
            f"The board must be fixed {fixed}. Guide the {arm} arm by hand, and let go of it for a second in each "
            "pose.\nTilt the tool another way each time. Tandem only reads the arm. Ctrl+C ends with the poses so far."
        )
        yield from capture_at_rest(setup, board, source, joints, tell)
