"""The unit and the up axis in which a mesh or cloud file gives its coordinates."""

import numpy as np

from robot.geometry.pose import Array

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
"""The length of each unit."""

# Rotations, never mirror images. Those for x and y are the ones that COLLADA and glTF prescribe.
OBJECT_FROM_FILE = {
    "x": ((0, -1, 0), (0, 0, -1), (1, 0, 0)),
    "y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "-x": ((0, 1, 0), (0, 0, -1), (-1, 0, 0)),
    "-y": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
    "-z": ((1, 0, 0), (0, -1, 0), (0, 0, -1)),
}
"""For each axis of a file that may point up, the rotation that turns it to +z."""


def upright(points: Array, up: str) -> Array:
    """Return points of shape (n, 3) turned so that their axis `up`, a key of `OBJECT_FROM_FILE`, is +z."""
    return points if up == "z" else points @ np.array(OBJECT_FROM_FILE[up], dtype=float).T
