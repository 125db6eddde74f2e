"""Detecting a calibration board's corners in an image, to a fraction of a pixel."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from perception.calibration.board import Board, opencv
from robot.geometry.pose import Array, Pose, norm, rotation_from_vector
from robot.model.camera import Intrinsics

_FEWEST = {"charuco": 8, "aruco": 4}  # corners that make a detection
_MISFIT = 2.0  # pixels, beyond which the corners are not those of this board


@dataclass(frozen=True, eq=False)
class Corners:
    """The corners of a board that one image shows.

    Attributes:
        points: Their positions in the board's frame, in metres, shape (n, 3).
        pixels: The column and row at which each is seen, shape (n, 2).
        intrinsics: The camera that saw them.
        camera_from_board: The board's pose by this image alone (PnP).
    """

    points: Array

    pixels: Array
    intrinsics: Intrinsics
    camera_from_board: Pose


def project(points: Array, intrinsics: Intrinsics) -> Array:
    """Return the column and row at which a camera sees each point.

    Args:
        points: In the camera's frame, shape (..., 3).
        intrinsics: The camera.
    """
    return points[..., :2] / points[..., 2:] * [intrinsics.fx, intrinsics.fy] + [intrinsics.cx, intrinsics.cy]


def find_corners(color: Array, intrinsics: Intrinsics, board: Board) -> Corners | None:
    """Detect a board.

    Args:
        color: An undistorted image of RGB bytes, shape (height, width, 3).
        intrinsics: The camera.
        board: What to look for.

    Returns:
        The corners, or None if too few are in view or they do not fit this board's layout.
    """
    cv2 = opencv()
    grey = cv2.cvtColor(np.ascontiguousarray(color), cv2.COLOR_RGB2GRAY)
    points, pixels = (_chessboard if board.kind == "charuco" else _markers)(grey, board)
    if len(points) < _FEWEST[board.kind] or np.linalg.matrix_rank(points - points.mean(axis=0), 1e-4) < 2:
        return None
    points = board.centred(points)
    matrix = np.array([[intrinsics.fx, 0, intrinsics.cx], [0, intrinsics.fy, intrinsics.cy], [0, 0, 1]])
    solved, turn, shift = cv2.solvePnP(points, pixels, matrix, None, flags=cv2.SOLVEPNP_SQPNP)
    if not solved:
        return None
    turn, shift = cv2.solvePnPRefineLM(points, pixels, matrix, None, turn, shift)
    pose = Pose(shift.ravel(), rotation_from_vector(turn.ravel()))
    misfit = np.linalg.norm(project(pose.apply(points), intrinsics) - pixels, axis=1)
    return Corners(points, pixels, intrinsics, pose) if np.median(misfit) < _MISFIT else None


def _chessboard(grey: Array, board: Board) -> tuple[Array, Array]:
    cv2, layout = opencv(), board.layout()
    pixels, ids, *_ = cv2.aruco.CharucoDetector(layout).detectBoard(grey)
    if ids is None and board.rows % 2 == 0:  # before OpenCV 4.6, such boards began with a white square
        layout.setLegacyPattern(True)
        pixels, ids, *_ = cv2.aruco.CharucoDetector(layout).detectBoard(grey)
    if ids is None or len(ids) < 2:
        return np.zeros((0, 3)), np.zeros((0, 2))
    points, pixels = np.reshape(layout.getChessboardCorners(), (-1, 3))[ids.ravel()], pixels.reshape(-1, 2)
    # Refined again, since OpenCV's releases differ by half a pixel on where these corners are.
    steps = np.linalg.norm(np.diff(pixels, axis=0), axis=1) / np.linalg.norm(np.diff(points, axis=0), axis=1)
    reach = int(np.clip(np.median(steps) * (board.square - board.marker) / 2 - 1, 2, 8))
    until = (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 50, 1e-3)
    refined = cv2.cornerSubPix(grey, pixels.reshape(-1, 1, 2).copy(), (reach, reach), (-1, -1), until)
    return points, refined.reshape(-1, 2).astype(float)


def _markers(grey: Array, board: Board) -> tuple[Array, Array]:
    outlines, ids, _ = opencv().aruco.ArucoDetector(board.codes).detectMarkers(grey)
    numbers = [] if ids is None else ids.ravel().tolist()
    known = dict(zip(board.ids.tolist(), board.layout().getObjPoints(), strict=True))
    cells = board.codes.markerSize + 2
    found = [
        (known[number], _along_edges(grey, outline.reshape(4, 2).astype(float), cells))
        for number, outline in zip(numbers, outlines, strict=True)
        if number in known and numbers.count(number) == 1
    ]
    return np.reshape([each[0] for each in found], (-1, 3)), np.reshape([each[1] for each in found], (-1, 2))


def _along_edges(grey: Array, outline: Array, cells: int) -> Array:
    """Corners as crossings of the fitted edges. A corner detector rounds them inwards, and so shrinks a marker."""
    for _ in range(2):
        lines = []
        for index in range(4):
            start, side = outline[index], outline[(index + 1) % 4] - outline[index]
            outwards = np.array([side[1], -side[0]]) / norm(side)
            reach = np.clip(0.5 * abs((outline[index - 1] - start) @ outwards) / cells, 1.5, 4.0)
            stops = start + np.linspace(0.1, 0.9, 40)[:, None] * side
            probes = stops[:, None] + np.linspace(-reach, reach, 17)[:, None] * outwards
            profiles = ndimage.map_coordinates(grey, probes.T[::-1], float, order=1, mode="nearest").T
            black, white = np.median(profiles[:, [0, -1]], axis=0)
            bright = np.trapezoid((profiles - black) / max(white - black, 1.0), axis=1) / 16
            edge = stops + (reach * (1 - 2 * bright))[:, None] * outwards
            normal = np.linalg.svd(edge - edge.mean(axis=0), full_matrices=False)[2][1]
            lines.append([*normal, -normal @ edge.mean(axis=0)])
        crossings = np.cross(np.roll(lines, 1, axis=0), lines)
        outline = crossings[:, :2] / crossings[:, 2:]
    return outline
