"""The box that a rig's arms must stay in, as walls that only the guard knows."""

from collections.abc import Sequence

import numpy as np

from robot.geometry.pose import Pose
from robot.geometry.shapes import Box
from robot.scene.world import WorldObject

_THICKNESS = 3.0  # so that for an arm that starts outside, the nearest way out of a wall leads in
_SIDES = {(0, 0): "back", (0, 1): "front", (1, 0): "right", (1, 1): "left", (2, 1): "upper"}


def walls(bounds: Sequence[float]) -> tuple[WorldObject, ...]:
    """Return fixtures around `Limits.workspace`. The table is the floor."""
    if not bounds:
        return ()
    inside = np.array([bounds[0:2], bounds[2:4], [0.0, bounds[4]]])
    found = []
    for (axis, end), side in _SIDES.items():
        slab = inside + np.array([-_THICKNESS, _THICKNESS])
        slab[axis, 1 - end] = inside[axis, end]
        x, y, z = (slab[:, 1] - slab[:, 0]).tolist()
        name = f"the workspace's {side} bound"
        found.append(WorldObject(name, Box((x, y, z)), Pose.at(slab.mean(axis=1)), fixed=True))
    return tuple(found)
