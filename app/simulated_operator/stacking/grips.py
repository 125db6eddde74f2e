"""The ways in which a person would take an object out of a pile, and what is in the way of each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from app.simulated_operator.stacking.towers import is_over
from perception.grasping.gripper_clearance import backed_off, closed_clearance, open_clearances, tip_heights
from robot.collision.solids import TABLE, SolidSet
from robot.geometry.pose import Array, Pose, norm, rotation_from_vector
from robot.geometry.shapes import Box
from robot.model.arms import GripperModel
from robot.scene.world import WorldObject

_STEEPEST = math.radians(50)  # of the gripper, from straight down
_LEANS = (0.0, -0.35, 0.35)
_DEPTHS = (0.024, 0.016)  # of the fingertips below the object's top
_SPARE_WIDTH = 0.01
_TABLE_ROOM = 0.0045
_BACKS = (0.0, 0.02, 0.045, 0.08)
_NEIGHBOURS = 0.16
_ROOMY = 0.009
_BRUSH = -0.002  # the fingers' spheres stand about this proud, so they do not touch yet
_SQUARE = math.cos(math.radians(25))


@dataclass(frozen=True, eq=False)
class Grips:
    """Tool poses on one object, as 4×4 rows, with the width they close to and how well each would hold."""

    item: WorldObject
    gripper: GripperModel
    poses: Array
    widths: Array
    firmness: Array

    def room(self, objects: Sequence[WorldObject]) -> tuple[list[WorldObject], Array]:
        """Return the neighbours, and the room each leaves each pose; below zero, it is in the way."""
        centre = self.item.pose.position
        near = [
            other
            for other in objects
            if other.name != self.item.name and norm(np.clip(centre, *other.bounds) - centre) < _NEIGHBOURS
        ]
        return near, np.array([_room(self, other) for other in near]).reshape(len(near), len(self.poses))

    def least_room(self, objects: Sequence[WorldObject]) -> Array:
        """Return the room at each pose, counted up to what is ample."""
        return np.asarray(self.room(objects)[1].min(axis=0, initial=_ROOMY))

    def appeal(self, objects: Sequence[WorldObject]) -> Array:
        """Return how good each pose looks, or minus infinity where something is in the way."""
        room = self.least_room(objects)
        return np.where(room >= 0, self.firmness + 0.6 * room / _ROOMY, -np.inf)

    def blockers(self, objects: Sequence[WorldObject]) -> list[WorldObject] | None:
        """Return the fewest objects that must go to free some pose, or None if that cannot be done."""
        near, room = self.room(objects)
        weights = np.array([1e3 if other.fixed else 1.0 for other in near])
        costs = weights @ (room < 0) - 0.1 * self.firmness
        if not len(costs) or costs.min() > 500:
            return None
        return [other for other, gap in zip(near, room[:, costs.argmin()], strict=True) if gap < 0]


@lru_cache(maxsize=256)
def grips_of(item: WorldObject, gripper: GripperModel) -> Grips:
    """Return the grips from above across two sides of an object's own bounding box."""
    rows = [row for across in range(3) for row in _across(item, gripper, across)]
    poses = np.array([pose for pose, _, _ in rows]).reshape(-1, 4, 4)
    widths, firmness = np.array([row[1:] for row in rows]).reshape(-1, 2).T
    fingers, palm_clear = open_clearances(gripper, solids_of(item).solids, poses, _BRUSH)
    over_table = np.minimum(
        open_clearances(gripper, SolidSet([TABLE]).solids, poses, 0.0)[0], tip_heights(gripper, poses)
    )
    good = palm_clear & (fingers >= _BRUSH) & (over_table > _TABLE_ROOM)
    return Grips(item, gripper, poses[good], widths[good], firmness[good])


def up_when_held(item: WorldObject, world_from_tool: Pose) -> Array:
    """Return the direction in an object's frame that will point up: for a box, that of the face towards the palm."""
    if not isinstance(item.shape, Box):
        return np.asarray(item.pose.rotation[2])
    back = -world_from_tool.rotation[:, 2] @ item.pose.rotation
    axis = np.abs(back).argmax()
    return np.asarray(np.eye(3)[axis] * np.sign(back[axis]))


def serves(item: WorldObject, world_from_tool: Pose) -> bool:
    """Return whether a grasp looks fit for stacking: from above, and with the pads about flat on a box."""
    _, across, along = world_from_tool.rotation.T
    square = not isinstance(item.shape, Box) or np.abs(across @ item.pose.rotation).max() > _SQUARE
    return bool(square and -along[2] > math.cos(_STEEPEST))


@lru_cache(maxsize=256)
def solids_of(item: WorldObject) -> SolidSet:
    """Return one object as something to measure clearances against."""
    return SolidSet([item])


@cache
def finger_reach(gripper: GripperModel) -> float:
    """Return how far the shut fingertips stand out past the tool point."""
    return -float(tip_heights(gripper, np.diag([1.0, -1.0, -1.0, 1.0])[None])[0])


def _across(item: WorldObject, gripper: GripperModel, across: int) -> list[tuple[Array, float, float]]:
    axes, extents = item.pose.rotation.T, item.shape.extents
    spare = gripper.max_width - extents[across]
    if spare < _SPARE_WIDTH:
        return []
    down = max((axis for axis in range(3) if axis != across), key=lambda axis: abs(axes[axis, 2]))
    length, inward = 3 - across - down, -np.sign(axes[down, 2]) * axes[down]
    slide, shift = max(extents[length] / 2 - 0.012, 0.006), spare / 2 - 0.01
    rows = []
    for lean in _LEANS:
        z = rotation_from_vector(lean * axes[across]) @ inward
        if -z[2] < math.cos(_STEEPEST):
            continue
        rotation = np.column_stack([np.cross(axes[across], z), axes[across], z])
        for depth in _DEPTHS:
            tips = item.pose.position + inward * (min(depth, 0.75 * extents[down]) - extents[down] / 2)
            for along in (0.0, -slide, slide):
                for aside in (0.0, -shift, shift) if shift > 0.004 else (0.0,):
                    position = tips + along * axes[length] + aside * axes[across] - finger_reach(gripper) * z
                    flaws = 15 * abs(along) + 15 * abs(aside) + 30 * (_DEPTHS[0] - depth) + 0.5 * abs(lean)
                    flaws += 0.5 * math.acos(min(-z[2], 1.0)) + 0.3 * (shift < 0.004)
                    rows.append((Pose(position, rotation).matrix, float(extents[across]), 1 - flaws))
    return rows


@lru_cache(maxsize=4096)
def _room(grips: Grips, other: WorldObject) -> Array:
    gripper, poses, solids = grips.gripper, grips.poses, solids_of(other)
    if is_over(other, grips.item) and other.pose.position[2] > grips.item.bounds[1, 2]:
        return np.full(len(poses), -1.0)
    way_in = np.concatenate([backed_off(poses, back) for back in _BACKS])
    fingers, palm_clear = open_clearances(gripper, solids.solids, way_in, _BRUSH)
    room = np.where(palm_clear, fingers - _BRUSH, -1.0).reshape(len(_BACKS), len(poses)).min(axis=0)
    for widths in (grips.widths, (grips.widths + gripper.max_width) / 2):
        room[closed_clearance(gripper, solids.solids, poses, widths) < _BRUSH] = -1.0
    return np.asarray(room)
