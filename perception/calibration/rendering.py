"""Rendering a printed board into a simulated frame, with blur, uneven light and sensor noise."""

import numpy as np
from scipy import ndimage

from perception.calibration.board import Board
from perception.calibration.detection import project
from perception.cameras.frame import Frame
from perception.cameras.simulated import DepthNoise
from robot.geometry.pose import Array, Pose

BORDER = 0.015
"""Metres of white paper around the pattern."""

_DENSITY = 6000  # pixels to the metre; a default marker's bit is a whole number of them
_RAYS = 4  # each way, per pixel
_INK, _PAPER = 35.0, 215.0  # grey levels
_LIGHT = (0.7, 1.1)  # at the left of the picture, and at the right
_BLUR, _GRAIN = 0.7, 3.0  # standard deviations, in pixels and in grey levels


def outline(board: Board) -> Array:
    """Return the four corners of a board's paper in the board's frame, shape (4, 3)."""
    return np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * [*board.size / 2 + BORDER, 0.0]


def with_board(scene: Frame, board: Board, camera_from_board: Pose, rng: np.random.Generator) -> Frame:
    """Return a noisy frame that shows a board. Whatever is nearer in the scene hides it.

    Args:
        scene: A frame without noise and without the board.
        board: What is printed.
        camera_from_board: Its pose. All of the paper must be in front of the camera.
        rng: The source of the lighting and the noise.
    """
    intrinsics = scene.intrinsics
    color, depth = scene.color.astype(np.float32), np.where(scene.depth > 0, scene.depth, np.float32(np.inf))
    around = project(camera_from_board.apply(outline(board)), intrinsics)
    low, high = np.clip(
        [around.min(axis=0) - 1, around.max(axis=0) + 2], 0, [intrinsics.width, intrinsics.height]
    )
    (left, top), (right, bottom) = low.astype(int), high.astype(int)
    window, eye = np.s_[top:bottom, left:right], camera_from_board.inverse()
    printed = board.picture(_DENSITY)
    paper = np.pad(printed, round(BORDER * _DENSITY), constant_values=255) * ((_PAPER - _INK) / 255) + _INK
    across = (np.arange(left * _RAYS, right * _RAYS) + 0.5) / _RAYS - 0.5 - intrinsics.cx
    down = (np.arange(top * _RAYS, bottom * _RAYS) + 0.5)[:, None] / _RAYS - 0.5 - intrinsics.cy
    rays = [row[0] * across / intrinsics.fx + row[1] * down / intrinsics.fy + row[2] for row in eye.rotation]
    reach = -eye.position[2] / rays[2]
    x, y = (eye.position[k] + reach * rays[k] for k in range(2))
    rows = np.floor(paper.shape[0] / 2 - y * printed.shape[0] / board.size[1]).astype(int)
    columns = np.floor(paper.shape[1] / 2 + x * printed.shape[1] / board.size[0]).astype(int)
    hit = (rows >= 0) & (rows < paper.shape[0]) & (columns >= 0) & (columns < paper.shape[1])
    shade = paper.take(rows * paper.shape[1] + columns, mode="clip") if eye.position[2] > 0 else _PAPER

    def mean(values: Array) -> Array:
        return values.reshape(bottom - top, _RAYS, right - left, _RAYS).mean(axis=(1, 3))

    distance = mean(reach)
    in_front = distance < depth[window] + 0.001
    cover = mean(hit) * in_front
    color[window] = color[window] * (1 - cover[..., None]) + (mean(hit * shade) * in_front)[..., None]
    color[window] = ndimage.gaussian_filter(color[window], (_BLUR, _BLUR, 0))
    depth[window] = np.where(cover > 0.5, distance, depth[window])
    color *= np.linspace(rng.uniform(*_LIGHT), rng.uniform(*_LIGHT), intrinsics.width)[:, None]
    color += _GRAIN * rng.standard_normal((*depth.shape, 1), dtype=np.float32)
    depth, pixels = DepthNoise().apply(depth, np.clip(color, 0, 255).astype(np.uint8), intrinsics, rng)
    return Frame(pixels, depth, intrinsics, scene.time)
