"""The fixed pattern of candidates around a seed pose: every turn with every offset."""

import math
from functools import cache

import numpy as np

from robot.geometry.pose import Array, rotation_from_vector

DEPTH_STEP = 0.0075
COLUMN_STEP = 0.00375 * math.sqrt(3) / 2
"""The 19 lateral offsets are a hexagonal lattice out to 7.5 mm, in five columns along the closing axis."""

COLUMNS = 5
_TILTS = (0.1, 0.2, 0.3)
_TILT_DIRECTIONS = 6


@cache
def turns() -> tuple[Array, Array]:
    """Return 247 rotations in the seed's frame and their angles, smallest first: 13 rolls by 19 tilts."""
    bearings = np.arange(_TILT_DIRECTIONS) * (2 * np.pi / _TILT_DIRECTIONS)
    tilts = [(0.0, 0.0)] + [(tilt * np.cos(b), tilt * np.sin(b)) for tilt in _TILTS for b in bearings]
    rotations = np.array(
        [
            rotation_from_vector([0, 0, roll]) @ rotation_from_vector([*tilt, 0])
            for roll in np.radians(np.arange(-90, 91, 15))
            for tilt in tilts
        ]
    )
    angles = np.arccos(np.clip((np.trace(rotations, axis1=1, axis2=2) - 1) / 2, -1, 1))
    order = np.argsort(angles.round(9), kind="stable")
    return rotations[order], angles[order]


@cache
def offsets(depths: int) -> tuple[Array, Array]:
    """Return offsets in the turned frame, as three rows, and the group of each.

    A group shares its column and depth, so its pads meet the same surface. The first `COLUMNS * depths` offsets are
    one per group and stand for its recentred candidate; the pattern's own follow.
    """
    groups = [(column - 2, depth) for column in range(COLUMNS) for depth in range(depths)]
    rows = [(column, 0.0, depth, group) for group, (column, depth) in enumerate(groups)]
    for group, (column, depth) in enumerate(groups):
        count = COLUMNS - abs(column)
        rows += [(column, 0.00375 * (step - (count - 1) / 2), depth, group) for step in range(count)]
    table = np.array(rows).T
    return np.array(table[:3] * [[COLUMN_STEP], [1], [DEPTH_STEP]], np.float32, order="C"), table[3].astype(
        int
    )
