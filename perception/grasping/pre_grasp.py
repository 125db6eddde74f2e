"""Whether a gripper would grasp an object if it closed where it is, for many 3×4 tool poses."""

import math

import numpy as np

from perception.grasping.batch_clearance import GripperArrays, gripper_arrays, knuckles_clear
from perception.grasping.pad_contact import (
    CENTRE,
    COLUMNS,
    COVER,
    GRIPPED,
    SKEW,
    WIDTH,
    close_pads,
    cut_lattice,
    lattice_for,
)
from robot.collision.narrow_phase import read_transform
from robot.collision.solids import Solids, distances
from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.model.arms import GripperModel

_OFF_CENTRE = 0.004  # metres
_MAX_SKEW = math.radians(14)
_LEAST_COVER = 8  # two rows of the lattice: the pads overlap the object by about a centimetre
_PAD_REACH = 0.05  # metres from the tool point beyond which the pads cannot meet an object


def overlaps(solids: Solids, tools: Array) -> Array:
    """Return where the point between the pads is inside an object, which is the test of Manschitz et al.

    Args:
        solids: The object's solids.
        tools: The `world_from_tool` poses, shape (n, 3, 4).
    """
    return distances(*solids, np.ascontiguousarray(tools[:, :3, 3], dtype=float)) < 0


def would_pinch(gripper: GripperModel, solids: Solids, tools: Array) -> Array:
    """Return where both pads would meet an object squarely, fully, together and before the knuckles.

    Args:
        gripper: The gripper's geometry.
        solids: The object's solids.
        tools: The `world_from_tool` poses, shape (n, 3, 4).
    """
    rows = np.ascontiguousarray(tools[:, :3], dtype=float)
    result = distances(*solids, rows[:, :, 3].copy()) < _PAD_REACH
    result[result] = _pinches(gripper_arrays(gripper), *solids, rows[result].reshape(-1, 12))
    return result


@kernel
def _pinches(hand: GripperArrays, data: Array, grids: Array, tools: Array) -> Array:
    result, found = np.zeros(len(tools), np.bool_), np.zeros(4)
    pads = hand.pads
    lattice, everything = lattice_for(1), np.arange(len(data))
    for index in range(len(tools)):
        tool = read_transform(tools, index, 0, 1)
        cut_lattice(data, grids, everything, tool, pads[0, 0] / 2, lattice)
        result[index] = (
            close_pads(pads, lattice, COLUMNS // 2, 0, found) == GRIPPED
            and abs(found[CENTRE]) < _OFF_CENTRE
            and found[SKEW] < _MAX_SKEW
            and found[COVER] >= _LEAST_COVER
            and knuckles_clear(hand, data, grids, everything, tool, (0.0, found[CENTRE], 0.0), found[WIDTH])
        )
    return result
