"""From what the user asks of `tandem calibrate` to a camera, an arm and pictures of the board."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from app.calibration.captures import CalibrationSetup, Capture, read_captures
from app.calibration.collection import collect
from app.calibration.simulated import simulate_captures
from perception.calibration.board import Board
from robot.errors import InputError, unknown
from robot.files.rig_file import MAX_CAMERAS
from robot.files.table import Table
from robot.geometry.pose import Pose
from robot.model.camera import CameraMount
from robot.model.rig import Rig


@dataclass(frozen=True)
class CalibrationRequest:
    """Which camera to calibrate, and how to get its pictures. What is None is taken from the rig.

    Attributes:
        camera: The camera's name. A name that the rig lacks adds a camera.
        source: Its serial number, recording or frame folder.
        wrist: Whether an arm carries the camera, even if the rig does not say so.
        arm: The arm that carries the board or the camera.
        places: Where the board is laid, in the world frame, to calibrate without an arm.
        poses: How many pictures to take with an arm.
        folder: The pictures of an earlier calibration, to use in place of new ones.
        simulate: Whether to draw the pictures in simulation.
        seed: For the simulated pictures.
    """

    camera: str | None
    source: str | None
    wrist: bool
    arm: str | None
    places: Sequence[Pose]
    poses: int
    folder: Path | None
    simulate: bool
    seed: int


def gather_captures(
    request: CalibrationRequest, rig: Rig, board: Board
) -> tuple[CalibrationSetup, list[Capture]]:
    """Choose the camera and the arm, then read, draw or take the pictures. No arm is moved.

    Args:
        request: What the user asked for.
        rig: Holds the cameras and arms to choose from.
        board: The printed pattern.

    Raises:
        InputError: The request is ambiguous, contradicts itself or does not fit the rig.
    """
    camera = _camera(rig, request.camera, request.source)
    if request.arm is not None and request.arm not in rig.arm_names:
        raise InputError(f"--arm: {unknown('arm', request.arm, rig.arm_names)}")
    arm = request.arm or camera.arm or (rig.arm_names[0] if len(rig.arms) == 1 else None)
    on_wrist = request.wrist or camera.arm is not None
    if request.places and request.folder:
        raise InputError(
            "--at and --from do not go together: each picture's pose.json says where the board was"
        )
    stored = read_captures(request.folder, rig, arm) if request.folder else []
    _require_own(stored, rig, camera, request.camera is not None)
    if request.places or (stored and stored[0].joints is None):
        if on_wrist:
            raise InputError(
                "a wrist camera is calibrated from the arm's poses, not from the board's place (--at)"
            )
        arm = None
    elif arm is None:
        raise InputError(
            f"say which arm carries the {'camera' if on_wrist else 'board'}: --arm left or --arm right"
        )
    if on_wrist and camera.arm != arm:
        camera = replace(camera, arm=arm, mount_from_camera=None)
    setup = CalibrationSetup(rig, camera, arm)
    if request.simulate:
        drawn = simulate_captures(setup, board, request.places, request.poses, request.seed)
        return setup, list(
            tqdm(drawn, "Drawing", len(request.places) or request.poses, leave=False, disable=None)
        )
    return setup, stored or collect(setup, board, request.places, request.poses)


def _require_own(stored: list[Capture], rig: Rig, camera: CameraMount, named: bool) -> None:
    """Pictures may go to a camera of another name only if that is asked for, and theirs is not in the rig."""
    others = {each.name.casefold() for each in rig.cameras}
    for owner in (each.camera for each in stored if each.camera):
        if owner.casefold() != camera.name.casefold() and (not named or owner.casefold() in others):
            raise InputError(
                f'--from: these pictures are of the camera "{owner}", not "{camera.name}"; say so with --camera'
            )


def _camera(rig: Rig, name: str | None, source: str | None) -> CameraMount:
    names = [camera.name for camera in rig.cameras]
    if name is None and len(names) > 1:
        raise InputError(f"say which camera with --camera; valid choices: {', '.join(names)}")
    given = {} if name is None else {"--camera": name}
    name = Table(given, Path("calibrate")).text("--camera", names[0] if names else "camera")
    camera = next((each for each in rig.cameras if each.name.casefold() == name.casefold()), None)
    if camera is None and names and source is None:
        raise InputError(f"--camera: {unknown('camera', name, names)}; to add a camera, give its --source")
    if camera is None and len(names) >= MAX_CAMERAS:
        raise InputError(f"--camera: the rig has its limit of {MAX_CAMERAS} cameras already")
    serial = source and source.lstrip("0")
    for other in rig.cameras:
        if other is not camera and other.source.isdecimal() and other.source.lstrip("0") == serial:
            raise InputError(f'--source: {source} is the camera "{other.name}"')
    camera = camera or CameraMount(name, None)
    return camera if source is None else replace(camera, source=source)
