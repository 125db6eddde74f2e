"""What never moves: the table and the floor it stands on."""

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from vr.render import palette

_THICKNESS = 0.035
_HEIGHT = 0.75
_LEG = 0.05
_FLOOR_RADIUS = 3.0
_FLOOR_SEGMENTS = 32


def table_top(table: Array) -> Array:
    """Return the corners of the table top as a triangle strip."""
    return np.array([[x, y, 0.0] for y in table[:, 1] for x in table[:, 0]], np.float32)


def furniture(table: Array) -> tuple[Array, Array]:
    """Return the corners and colours of the triangles of the table's edge, its legs and the floor."""
    centre, size = table.mean(axis=0), table[1] - table[0]
    parts = [_sides((size[0], size[1], _THICKNESS), [*centre, -_THICKNESS / 2], 0.62)]
    for signs in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        foot = centre + np.maximum(size / 2 - 1.5 * _LEG, 0.0) * signs
        parts.append(_sides((_LEG, _LEG, _HEIGHT - _THICKNESS), [*foot, -(_HEIGHT + _THICKNESS) / 2], 0.3))
    parts.append(_floor(centre, _FLOOR_RADIUS + float(size.max()) / 2))
    corners, colors = (np.concatenate(arrays).astype(np.float32) for arrays in zip(*parts, strict=True))
    return corners, colors


def _sides(size: tuple[float, float, float], centre: list[float], brightness: float) -> tuple[Array, Array]:
    mesh = Box(size).mesh.transformed(Pose.at(centre))
    faces = mesh.vertices[mesh.faces]
    upright = faces[np.ptp(faces[:, :, 2], axis=1) > 1e-6]
    shade = np.where(np.ptp(upright[:, :, 0], axis=1) > 1e-6, 0.8, 1.0) * brightness
    return upright.reshape(-1, 3), np.outer(np.repeat(shade, 3), palette.TABLE)


def _floor(centre: Array, radius: float) -> tuple[Array, Array]:
    """Return a pool of light that fades into the backdrop, so that the room needs no walls."""
    angles = np.linspace(0, 2 * np.pi, _FLOOR_SEGMENTS + 1)
    rim = radius * np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    fan = np.stack([np.zeros_like(rim[1:]), rim[:-1], rim[1:]], axis=1) + np.append(centre, -_HEIGHT)
    colors = np.tile([palette.FLOOR, palette.BACKDROP, palette.BACKDROP], (_FLOOR_SEGMENTS, 1))
    return fan.reshape(-1, 3), colors
