"""What the guard keeps apart, and by how much: the margin of each collision pair, and the workspace's walls."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robot.collision.held_objects import EXACT_RANGE, HeldObjectPairs
from robot.collision.model import CollisionModel, Contact
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from robot.model.rig import MAX_SELF_MARGIN
from robot.scene.world import WorldObject

LOAD_MARGIN = -0.0002
"""The gap that a load never crosses at a fixture. One that has just been picked up from it is outside this."""


# Sliding stops a load this far from a fixture. Pressed on it, the load would give in the grip, a little every tick.
_LOAD_REST = 0.0005
_CUSHION = 0.0015  # sliding aims this far outside the margin, so that curved paths do not graze it
# The spheres of a Panda's links 5 and 7 pass within 1 to 6 mm in ordinary postures. A margin there would be an
# invisible wall, and two joints leave no error for one to cover.
_NEIGHBOUR_REST = 0.0003
_SET_DOWN_MARGIN = -_CUSHION  # a held object may come to rest on the table
# How far the commanded fingers or load may sink into a movable object. One that slides away never gets there;
# one that is jammed is not crushed. The fingers' spheres themselves stand 2.5 mm proud.
_FINGER_DEPTH, _LOAD_DEPTH = 0.005, 0.002

_THICKNESS = 3.0  # so that for an arm that starts outside, the nearest way out of a wall leads in
_SIDES = {(0, 0): "back", (0, 1): "front", (1, 0): "right", (1, 1): "left", (2, 1): "upper"}


@dataclass(frozen=True)
class PairMargins:
    """How close each pair of a `CollisionModel` may come. Gaps are in metres.

    Attributes:
        revision: The `CollisionModel.revision` that this is valid for.
        rest: For each pair, the gap at which an arm that is steered into it comes to rest.
        touching: A mask of the pairs that may touch, slowly: fingers or a held object, and a movable object.
        toucher: For those pairs, and for a held object against the table or a fixture, the index of the arm
            to slow down. It is -1 for the others.
        margins: For each pair that is not `touching`, the gap that is never crossed.
        hard: The indices of the pairs whose spheres are checked along the braking path.
        hard_pairs: Their rows of `CollisionModel.pairs`.
        hard_margins: Their `margins`.
        loads: The held objects and the fixtures, which are measured exactly instead.
        least_gaps: For each pair, a floor on the gap that its spheres report. Below it, `loads` gives the
            gap.
    """

    revision: int
    rest: Array
    touching: Array

    toucher: Array

    margins: Array

    hard: Array

    hard_pairs: Array
    hard_margins: Array

    loads: HeldObjectPairs

    least_gaps: Array

    @staticmethod
    def of(model: CollisionModel) -> "PairMargins":
        """Return the margins of a model's present pairs."""
        kinds = model.kinds
        # A gripper gets half the margin, or it could pick up nothing flat and nothing as deep as its fingers.
        margins = model.rig.limits.margin * np.where(model.gripper_pairs, 0.5, 1.0)
        # Some of an arm's own links are always close, and a wide margin would freeze them.
        margins[kinds == Contact.SELF] = min(model.rig.limits.margin, MAX_SELF_MARGIN)
        margins[kinds == Contact.SET_DOWN] = _SET_DOWN_MARGIN
        rest = margins + _CUSHION
        margins[model.neighbour_pairs], rest[model.neighbour_pairs] = 0.0, _NEIGHBOUR_REST
        rest[kinds == Contact.FINGER] = -_FINGER_DEPTH
        rest[kinds == Contact.NUDGE] = -_LOAD_DEPTH
        touching = (kinds & (Contact.FINGER | Contact.NUDGE)) != 0
        toucher = np.where(touching | (kinds == Contact.SET_DOWN), model.pair_arms, -1)
        loads, replaced = model.loads()
        rest[loads.pairs[:, 0]] = _LOAD_REST
        hard = np.flatnonzero(~touching & ~replaced)
        return PairMargins(
            model.revision, rest, touching, toucher, margins, hard, model.pairs[hard], margins[hard],
            loads, np.where(replaced, EXACT_RANGE, -np.inf),
        )  # fmt: skip


def workspace_walls(bounds: Sequence[float]) -> tuple[WorldObject, ...]:
    """Return fixed boxes around a workspace, which only the guard knows of. The table is the floor.

    Args:
        bounds: `Limits.workspace`. If it is empty, there are no walls.
    """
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
