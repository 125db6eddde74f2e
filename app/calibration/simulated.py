"""Simulated calibration pictures, for which the camera's true pose is known."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.calibration.captures import CalibrationSetup, Capture
from perception.calibration.board import Board
from perception.calibration.detection import project
from perception.calibration.rendering import outline, with_board
from perception.cameras.frame import Frame
from perception.cameras.simulated import SimulatedCamera, SimulationState, default_cameras
from robot.errors import InputError
from robot.geometry.pose import Array, Pose
from robot.model.camera import Intrinsics, looking_at
from robot.model.kinematics import Kinematics
from robot.scene.world import World

SIMULATED_INTRINSICS = Intrinsics(920.0, 920.0, 643.2, 356.4, 1280, 720)
"""About that of a RealSense D435's colour stream."""

JOINT_ERROR = math.radians(0.02)
"""Standard deviation of each reported joint angle, which puts the tool out by about 0.3 mm."""

_ON_WRIST = looking_at([0.06, 0.0, -0.09], [0.0, 0.0, 0.25])  # the usual `tool_from_camera`
_PINCHED = 0.02  # metres from the tool point to the pattern
_TRIALS = 40_000  # random configurations from which the poses are picked
_SWING = 1.5  # radians by which their joints stray from the start posture
_SLANT = math.radians(50)  # the most that the board may be turned from the camera
_DISTANCES = (0.25, 0.9)  # metres from the camera to the board
_LOWEST = 0.1  # the tool's least height, in metres


def true_pose(setup: CalibrationSetup) -> Pose:
    """Return where the simulated camera is: where the rig has it, or else in a usual place."""
    usual = _ON_WRIST if setup.camera.arm else default_cameras(setup.rig)[0].mount_from_camera
    pose = setup.camera.mount_from_camera or usual
    assert pose is not None
    return pose


def simulate_captures(
    setup: CalibrationSetup, board: Board, places: Sequence[Pose], count: int, seed: int
) -> Iterator[Capture]:
    """Yield captures as `collect` would take them. The arm is put in each pose at once; no path is planned.

    Args:
        setup: The camera and the arm.
        board: What to draw.
        places: The board's poses in the world, if `setup` has no arm.
        count: The number of poses, if it has one.
        seed: For the poses and all noise.

    Raises:
        InputError: The camera cannot see the board at a place, or in enough poses.
    """
    rng, mount_from_camera = np.random.default_rng(seed), true_pose(setup)

    def picture(coordinates: Array, camera_from_board: Pose) -> Frame:
        if (camera_from_board.apply(outline(board))[:, 2] < 0.05).any():
            raise InputError("the board is not in front of the simulated camera; choose another --at")
        mount = replace(setup.camera, mount_from_camera=mount_from_camera)
        camera = SimulatedCamera(
            setup.rig,
            mount,
            lambda: SimulationState(0.0, coordinates, World()),
            rng,
            None,
            SIMULATED_INTRINSICS,
        )
        return with_board(camera.read(), board, camera_from_board, rng)

    if setup.arm is None:
        for number, place in enumerate(places, start=1):
            yield Capture(
                picture(setup.rig.posture(), mount_from_camera.inverse() @ place),
                None,
                place,
                f"{number:02d}",
            )
        return
    for number, (coordinates, camera_from_board) in enumerate(_poses(setup, board, count, rng), start=1):
        joints = coordinates[setup.rig.joint_slices[setup.arm]]
        reported = joints + rng.normal(0.0, JOINT_ERROR, len(joints))
        yield Capture(picture(coordinates, camera_from_board), reported, None, f"{number:02d}")


def _poses(
    setup: CalibrationSetup, board: Board, count: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Pose]]:
    """Random coordinates in which the whole board faces the camera, each with camera_from_board."""
    assert setup.arm is not None
    rig, own = setup.rig, setup.rig.joint_slices[setup.arm]
    trials, home = np.tile(rig.posture(), (_TRIALS, 1)), rig.posture()[own]
    low, high = np.maximum(home - _SWING, rig.lower[own]), np.minimum(home + _SWING, rig.upper[own])
    trials[:, own] = rng.uniform(low, high, (_TRIALS, len(home)))
    tools = np.tile(np.eye(4), (_TRIALS, 1, 1))
    tools[:, :3] = Kinematics(rig).batch_tool_matrices(trials[:, : rig.dof])[
        :, rig.arm_names.index(setup.arm)
    ]
    if setup.camera.arm:
        carrier_from_board = rig.arm(setup.arm).world_from_base @ Pose.at([0.45, 0.0, 0.0], yaw=0.3)
    else:  # pinched at its lower edge
        carrier_from_board = Pose.at([0.0, 0.0, board.size[1] / 2 + _PINCHED], roll=math.pi / 2)
    between = np.linalg.inv(tools) if setup.camera.arm else tools
    seen = true_pose(setup).inverse().matrix @ between @ carrier_from_board.matrix
    middles, distances = seen[:, :3, 3], np.linalg.norm(seen[:, :3, 3], axis=1)
    corners = outline(board) @ seen[:, :3, :3].transpose(0, 2, 1) + middles[:, None]
    pixels = project(corners, SIMULATED_INTRINSICS)
    good = (
        (pixels > 0)
        & (pixels < [SIMULATED_INTRINSICS.width, SIMULATED_INTRINSICS.height])
        & (corners[..., 2:] > 0.1)
    ).all(axis=(1, 2))
    good &= -(seen[:, :3, 2] * middles).sum(axis=1) > math.cos(_SLANT) * distances
    good &= (_DISTANCES[0] < distances) & (distances < _DISTANCES[1])
    good &= tools[:, 2, 3] > _LOWEST + (0.0 if setup.camera.arm else board.size[1])
    if good.sum() < count:
        raise InputError(
            f'the {setup.arm} arm can show this board to the camera "{setup.camera.name}" in too few poses; '
            f"it has to come within {_DISTANCES[1]:g} m"
        )
    for index in np.flatnonzero(good)[:count]:
        yield trials[index], Pose.from_matrix(seen[index])
