"""A camera's pose from pictures of a board.

The camera is fixed to its mount and the board to its carrier, each of them the world or a tool, and every picture
has camera_from_board = camera_from_mount · mount_from_carrier · carrier_from_board.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from perception.calibration.detection import Corners, project
from robot.errors import InputError
from robot.geometry.pose import Array, Pose

FEWEST_POSES = 6
LEAST_SPREAD = math.radians(5)

_OUTLIER, _TOLERATED = 4.0, 2.0  # times the median picture's error, and pixels; an outlier exceeds both


@dataclass(frozen=True, eq=False)
class BoardObservation:
    """One picture, and how the board's carrier stood to the camera's mount."""

    corners: Corners
    mount_from_carrier: Pose


@dataclass(frozen=True, eq=False)
class HandEyeSolution:
    """Errors are root mean squares over all corners."""

    mount_from_camera: Pose
    residual: float
    """Metres from a corner, as the fit places it, to the ray along which it was seen."""

    pixel_error: float
    uncertainty: tuple[float, float]
    """Standard errors of the position and of the rotation. What all pictures have wrong alike is not in them."""

    left_out: tuple[int, ...]
    """The views that disagreed with the rest."""


def solve_hand_eye(views: Sequence[BoardObservation], board_is_carrier: bool) -> HandEyeSolution:
    """Return the pose that explains the corners best. Unless it is its own carrier, the board's pose is found too."""
    kept, fewest = list(range(len(views))), 1 if board_is_carrier else FEWEST_POSES
    if len(views) < fewest:
        raise InputError(f"the board was seen in {len(views)} poses; calibration needs {fewest} or more")
    while True:
        used = [views[index] for index in kept]
        if not board_is_carrier and (spread := rotation_spread(used)) < LEAST_SPREAD:
            raise InputError(
                f"the tool's tilt varies by only {math.degrees(spread):.1f}° between the poses, which leaves the "
                "camera's position open; turn the wrist by 20° or more about two different axes"
            )
        start = (_by_first(used[0]), Pose()) if board_is_carrier else closed_form(used)
        camera, board, jacobian = _refine(used, *start, 6 if board_is_carrier else 12)
        errors = [_errors(view, camera, board) for view in used]
        sizes = [_rms(each) for each in errors]
        room = len(kept) > max(fewest, 3, 0.75 * len(views))
        if not room or max(sizes) <= max(_OUTLIER * np.median(sizes), _TOLERATED):
            break
        del kept[int(np.argmax(sizes))]
    metres = [
        each * _in_camera(view, camera, board)[:, 2:] / view.corners.lens.fx
        for each, view in zip(errors, used, strict=True)
    ]
    left_out = tuple(index for index in range(len(views)) if index not in kept)
    return HandEyeSolution(
        camera, _rms(np.vstack(metres)), _rms(np.vstack(errors)), _uncertainty(jacobian, errors), left_out
    )


def rotation_spread(views: Sequence[BoardObservation]) -> float:
    """Return the angle by which the carrier's steadiest axis varies. It is zero for turns about one axis only."""
    mean = np.mean([view.mount_from_carrier.rotation for view in views], axis=0)
    return math.acos(min(float(np.linalg.norm(mean, 2)), 1.0))


def closed_form(views: Sequence[BoardObservation]) -> tuple[Pose, Pose]:
    """Return mount_from_camera and carrier_from_board by a Kronecker product: X·B = A·Y for every picture."""
    pairs = [(view.mount_from_carrier, view.corners.camera_from_board) for view in views]
    left, _, right = np.linalg.svd(np.sum([np.kron(a.rotation, b.rotation) for a, b in pairs], axis=0))
    x, y = (_nearest_rotation(vector.reshape(3, 3)) for vector in (left[:, 0], right[0]))
    terms = np.vstack([np.hstack([np.eye(3), -a.rotation]) for a, _ in pairs])
    shifts = np.linalg.lstsq(terms, np.concatenate([a.position - x @ b.position for a, b in pairs]))[0]
    return Pose(shifts[:3], x), Pose(shifts[3:], y)


def _nearest_rotation(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left @ right * np.sign(np.linalg.det(left @ right))


def _by_first(view: BoardObservation) -> Pose:
    return view.mount_from_carrier @ view.corners.camera_from_board.inverse()


def _in_camera(view: BoardObservation, camera: Pose, board: Pose) -> Array:
    return (camera.inverse() @ view.mount_from_carrier @ board).apply(view.corners.points)


def _errors(view: BoardObservation, camera: Pose, board: Pose) -> Array:
    return project(_in_camera(view, camera, board), view.corners.lens) - view.corners.pixels


def _rms(rows: Array) -> float:
    return math.sqrt((rows**2).sum(axis=1).mean())


def _refine(
    views: Sequence[BoardObservation], camera: Pose, board: Pose, unknowns: int
) -> tuple[Pose, Pose, Array]:
    def moved(step: Array) -> tuple[Pose, Pose]:
        return camera.moved(step[:6]), board.moved(step[6:]) if unknowns > 6 else board

    def errors(step: Array) -> Array:
        poses = moved(step)
        return np.concatenate([_errors(view, *poses).ravel() for view in views])

    robust = least_squares(errors, np.zeros(unknowns), loss="soft_l1", x_scale="jac", max_nfev=100).x
    slopes = [(errors(robust + step) - errors(robust - step)) / 2e-6 for step in 1e-6 * np.eye(unknowns)]
    return *moved(robust), np.column_stack(slopes)


def _uncertainty(jacobian: Array, errors: Sequence[Array]) -> tuple[float, float]:
    """By the corners' scatter or, as an arm's error moves a whole picture, by leaving each picture out in turn."""
    normal, flat = jacobian.T @ jacobian, np.vstack(errors).ravel()
    variances = np.diag(np.linalg.pinv(normal)) * (flat @ flat) / max(len(flat) - len(normal), 1)
    if len(errors) > 1:
        blocks = np.split(jacobian, np.cumsum([each.size for each in errors])[:-1])
        shifts = [
            np.linalg.pinv(normal - block.T @ block) @ block.T @ each.ravel()
            for block, each in zip(blocks, errors, strict=True)
        ]
        variances = np.maximum(variances, (len(errors) - 1) * np.var(shifts, axis=0))
    return math.sqrt(variances[:3].sum()), math.sqrt(variances[3:6].sum())
