"""Pushes with shut fingers, and what a person expects them to do."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.simulated_operator.stacking.grips import finger_reach
from perception.grasping.gripper_clearance import backed_off, closed_clearance, open_clearances
from robot.collision.solids import TABLE, SolidSet
from robot.geometry.pose import Array, Pose, norm
from robot.model.arms import GripperModel
from robot.scene.world import WorldObject

_DIRECTIONS = 12
_STROKE = 0.075  # that the object is meant to move
_RUN_UPS = (0.022, 0.04)
_FINGER_ROOM = 0.003
_FINGER_HALF = 0.01
_TIP_HEIGHTS = (0.012, 0.025)  # over the object's lowest point; the second lets the palm pass a second layer
_YAWS = (0.0, np.pi / 4, -np.pi / 4, np.pi / 2)


@dataclass(frozen=True, eq=False)
class Push:
    """A level stroke of the tool, and the objects that should go along, each where it should end."""

    name: str
    start: Pose
    end: Pose
    moved: tuple[WorldObject, ...]


def pushes(
    item: WorldObject, objects: Sequence[WorldObject], gripper: GripperModel, tool: Pose
) -> Iterator[Push]:
    """Yield a push from each side of an object on which the fingers can come down."""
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
