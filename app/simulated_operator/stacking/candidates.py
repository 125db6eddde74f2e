"""The ways to get an object out of a pile: grasps with what is in the way of each, and pushes with closed fingers."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from perception.grasping.clearance import backed_off, closed_clearance, open_clearances, tip_heights
from robot.collision.solids import TABLE, SolidSet
from robot.geometry.pose import Array, Pose, norm, rotation_from_vector
from robot.geometry.shapes import Box
from robot.model.arms import GripperModel
from robot.scene.stacking import is_over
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

_DIRECTIONS = 12
_STROKE = 0.075  # that the object is meant to move
_RUN_UPS = (0.022, 0.04)
_FINGER_ROOM = 0.003
_FINGER_HALF = 0.01
_TIP_HEIGHTS = (0.012, 0.025)  # over the object's lowest point; the second lets the palm pass a second layer
_YAWS = (0.0, np.pi / 4, -np.pi / 4, np.pi / 2)


@dataclass(frozen=True, eq=False)
class Grips:
    """The N grasps that a person would consider for one object.

    Attributes:
        item: The object.
        gripper: The gripper that they are for.
        poses: Each `world_from_tool`, shape (N, 4, 4).
        widths: The width in metres that the fingers close to, shape (N,).
        firmness: How well each would hold, up to 1, shape (N,).
    """

    item: WorldObject
    gripper: GripperModel
    poses: Array
    widths: Array
    firmness: Array

    def room(self, objects: Sequence[WorldObject]) -> tuple[list[WorldObject], Array]:
        """Return the M neighbours among some objects, and the metres that each leaves each grasp, shape (M, N).

        Where that is below zero, the neighbour is in the way.
        """
        centre = self.item.pose.position
        near = [
            other
            for other in objects
            if other.name != self.item.name and norm(np.clip(centre, *other.bounds) - centre) < _NEIGHBOURS
        ]
        return near, np.array([_room(self, other) for other in near]).reshape(len(near), len(self.poses))

    def least_room(self, objects: Sequence[WorldObject]) -> Array:
        """Return the metres that some objects leave each grasp, shape (N,), counted up to the 9 mm that are ample."""
        return np.asarray(self.room(objects)[1].min(axis=0, initial=_ROOMY))

    def appeal(self, objects: Sequence[WorldObject]) -> Array:
        """Return how good each grasp looks among some objects, shape (N,): minus infinity where one is in the way."""
        room = self.least_room(objects)
        return np.where(room >= 0, self.firmness + 0.6 * room / _ROOMY, -np.inf)

    def blockers(self, objects: Sequence[WorldObject]) -> list[WorldObject] | None:
        """Return the fewest of some objects that must go to free a grasp. None if no grasp can be freed."""
        near, room = self.room(objects)
        weights = np.array([1e3 if other.fixed else 1.0 for other in near])
        costs = weights @ (room < 0) - 0.1 * self.firmness
        if not len(costs) or costs.min() > 500:
            return None
        return [other for other, gap in zip(near, room[:, costs.argmin()], strict=True) if gap < 0]


@lru_cache(maxsize=256)
def grips_of(item: WorldObject, gripper: GripperModel) -> Grips:
    """Return the grasps from above, across two sides of an object's own bounding box, that clear it and the table.

    Args:
        item: The object, where it lies. Its neighbours are not considered.
        gripper: The gripper to grasp it with.
    """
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
    """Return the unit vector in an object's frame that should point up when it is put down, shape (3,).

    Args:
        item: The object. A box is stood on the face that is furthest from the palm; anything else as it stands now.
        world_from_tool: The grasp.
    """
    if not isinstance(item.shape, Box):
        return np.asarray(item.pose.rotation[2])
    back = -world_from_tool.rotation[:, 2] @ item.pose.rotation
    axis = np.abs(back).argmax()
    return np.asarray(np.eye(3)[axis] * np.sign(back[axis]))


def serves(item: WorldObject, world_from_tool: Pose) -> bool:
    """Return whether a grasp looks fit for stacking: from above, and with the pads about flat on a box.

    Args:
        item: The object to be grasped.
        world_from_tool: The grasp.
    """
    _, across, along = world_from_tool.rotation.T
    square = not isinstance(item.shape, Box) or np.abs(across @ item.pose.rotation).max() > _SQUARE
    return bool(square and -along[2] > math.cos(_STEEPEST))


@lru_cache(maxsize=256)
def solids_of(item: WorldObject) -> SolidSet:
    """Return one object as something to measure clearances against."""
    return SolidSet([item])


@cache
def finger_reach(gripper: GripperModel) -> float:
    """Return how many metres the closed fingertips stand out past the tool point."""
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


@dataclass(frozen=True, eq=False)
class Push:
    """A level stroke of the tool with closed fingers.

    Attributes:
        name: The object that is pushed.
        start: `world_from_tool` beside it, where the stroke begins.
        end: `world_from_tool` where the stroke ends.
        moved: The objects that should go along, each where it should end.
    """

    name: str
    start: Pose
    end: Pose
    moved: tuple[WorldObject, ...]


def pushes(
    item: WorldObject, objects: Sequence[WorldObject], gripper: GripperModel, tool: Pose
) -> Iterator[Push]:
    """Yield a push from each of twelve directions in which the fingers can come down beside an object.

    Args:
        item: The object to push.
        objects: All objects, that one included.
        gripper: The gripper to push with.
        tool: The present `world_from_tool`. Pushes that need less turning from it are preferred.
    """
    solids = SolidSet([TABLE, *objects])
    heading = float(np.arctan2(tool.rotation[1, 0], tool.rotation[0, 0]))
    corners = item.pose.apply(item.shape.hull_points) - item.pose.position
    lifts = [min(height, 0.8 * np.ptp(corners[:, 2])) + finger_reach(gripper) for height in _TIP_HEIGHTS]
    foot = np.append(item.pose.position[:2], item.bounds[0, 2])
    for angle in np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS:
        direction = np.array([np.cos(angle), np.sin(angle), 0.0])
        rear = foot + direction * (corners @ direction).min()
        moved = _swept(item, objects, direction)
        going = {each.name for each in moved}
        staying = SolidSet([TABLE, *(other for other in objects if other.name not in going)])
        for lift, run_up, yaw in itertools.product(lifts, _RUN_UPS, _YAWS):
            start = Pose.at(rear - run_up * direction + [0, 0, lift], np.pi, 0.0, heading + yaw)
            end = start.shifted((run_up + _STROKE - _FINGER_HALF) * direction)
            if _can_come_down(gripper, solids, start) and _palm_passes(gripper, staying, start, end):
                yield Push(item.name, start, end, moved)
                break


def _can_come_down(gripper: GripperModel, solids: SolidSet, start: Pose) -> bool:
    way = np.concatenate([backed_off(start.matrix[None], back) for back in (0.0, 0.025, 0.05)])
    fingers_fit = closed_clearance(gripper, solids.solids, way, np.zeros(len(way))).min() >= _FINGER_ROOM
    return bool(fingers_fit) and _palm_passes(gripper, solids, start, start)


def _palm_passes(gripper: GripperModel, solids: SolidSet, start: Pose, end: Pose) -> bool:
    points = np.linspace(start.position, end.position, 1 if start is end else 3)
    poses = np.array([Pose(point, start.rotation).matrix for point in points])
    return bool(open_clearances(gripper, solids.solids, poses, np.inf)[1].all())


def _swept(item: WorldObject, objects: Sequence[WorldObject], direction: Array) -> tuple[WorldObject, ...]:
    """Each object shoves those that it meets, all taken as discs, and carries those that lie on it."""
    travel = {item: _STROKE}
    for other in sorted(objects, key=lambda other: float(other.pose.position @ direction)):
        for mover, distance in list(travel.items()) if other is not item else ():
            offset = (other.pose.position - mover.pose.position) * [1, 1, 0]
            ahead = float(offset @ direction)
            reach = (other.shape.extents.mean() + mover.shape.extents.mean()) / 2
            in_line = ahead > -reach / 2 and norm(offset - ahead * direction) < reach
            left = distance - max(ahead - reach, 0.0)
            if in_line and other.pose.position[2] > mover.bounds[0, 2] and left > travel.get(other, 0.0):
                travel[other] = left
    return tuple(replace(each, pose=each.pose.shifted(far * direction)) for each, far in travel.items())
