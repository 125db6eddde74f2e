"""Hand-eye calibration: a camera's pose from several views of a board.

The camera is fixed to its *mount* and the board to its *carrier*, each of which is the world or a tool. That
covers eye-in-hand, eye-to-hand and a board at measured places. Every view gives one equation,

    mount_from_camera · camera_from_board = mount_from_carrier · carrier_from_board

which is the robot-world problem X·B = A·Y. It is solved in closed form, and refined by minimising the
reprojection error of all corners.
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
"""The least number of views when the board's pose on its carrier is unknown too."""
LEAST_SPREAD = math.radians(5)
"""The least `rotation_spread` that determines the camera's position, in radians."""

_OUTLIER, _TOLERATED = 4.0, 2.0  # times the median picture's error, and pixels; an outlier exceeds both


@dataclass(frozen=True, eq=False)
class BoardObservation:
    """One view of the board.

    Attributes:
        corners: What the image shows.
        mount_from_carrier: The pose of the board's carrier at that moment, from the arm's kinematics or from
            a measurement.
    """

    corners: Corners
    mount_from_carrier: Pose


@dataclass(frozen=True, eq=False)
class HandEyeSolution:
    """A camera's pose, and how well it explains the views.

    Attributes:
        mount_from_camera: The extrinsics.
        residual: The reprojection error scaled to metres at the board, as a root mean square over all
            corners.
        pixel_error: The same in pixels.
        uncertainty: The standard errors of the position in metres and of the rotation in radians. They do not
            include an error that all views share, such as a wrongly scaled print.
        left_out: The indices of the views that were rejected as outliers.
    """

    mount_from_camera: Pose
    residual: float

    pixel_error: float
    uncertainty: tuple[float, float]

    left_out: tuple[int, ...]


def solve_hand_eye(views: Sequence[BoardObservation], board_is_carrier: bool) -> HandEyeSolution:
    """Find the camera's pose that minimises a robust reprojection error, leaving out views that disagree.

    Args:
        views: The observations.
        board_is_carrier: Whether `mount_from_carrier` is the pose of the board itself. Otherwise the board's
            pose on its carrier is estimated too.

    Raises:
        InputError: There are too few views, or their rotations vary too little.
    """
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
        each * _in_camera(view, camera, board)[:, 2:] / view.corners.intrinsics.fx
        for each, view in zip(errors, used, strict=True)
    ]
    left_out = tuple(index for index in range(len(views)) if index not in kept)
    return HandEyeSolution(
        camera, _rms(np.vstack(metres)), _rms(np.vstack(errors)), _uncertainty(jacobian, errors), left_out
    )


def rotation_spread(views: Sequence[BoardObservation]) -> float:
    """Return the radians by which the carrier's steadiest axis varies: zero if all views turn about one axis."""
    mean = np.mean([view.mount_from_carrier.rotation for view in views], axis=0)
    return math.acos(min(float(np.linalg.norm(mean, 2)), 1.0))


def closed_form(views: Sequence[BoardObservation]) -> tuple[Pose, Pose]:
    """Return `mount_from_camera` and `carrier_from_board`: rotations by a Kronecker product, then translations."""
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
    return project(_in_camera(view, camera, board), view.corners.intrinsics) - view.corners.pixels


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
    """Standard errors from the corners' scatter or from a jackknife over views, whichever is larger.

    The jackknife is needed because an error of the arm moves all corners of a view together.
    """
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
