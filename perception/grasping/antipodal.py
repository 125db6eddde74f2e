"""Antipodal grasps of one shape, in its own frame."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from perception.grasping.gripper_clearance import approach_is_clear, closed_clearance, open_clearances
from perception.grasping.pinches import SPACING, pinches
from perception.grasping.workspace import Search, finish, sliced
from robot.cache import disk_cached
from robot.collision.solids import SolidSet
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Compound, Mesh, Shape
from robot.model.arms import GripperModel
from robot.scene.world import WorldObject

_MIN_FINGER_ROOM = 0.0005
_BLOCK = 400  # poses whose room takes about a millisecond to check


@dataclass(frozen=True, eq=False)
class Candidates:
    """Grasps that the open gripper can slide into, were the object alone in space."""

    object_from_tool: Array
    width: Array
    quality: Array
    """From 0 to 1: how squarely and fully the pads meet the surface, and how much room the open fingers have."""


_cache: WeakKeyDictionary[Shape, dict[GripperModel, Candidates]] = WeakKeyDictionary()


def candidates(shape: Shape, gripper: GripperModel) -> Candidates:
    """Return a shape's grasps. They are worked out once per shape and gripper."""
    known = _cache.setdefault(shape, {})
    if gripper not in known:
        inputs = [shape.mesh.vertices, shape.hull_points, gripper.spheres(0.0), gripper.pad_bounds(0.0)]
        code = [search_candidates, pinches, open_clearances, SolidSet]

        def compute() -> dict[str, Array]:
            return vars(finish(search_candidates(shape, gripper)))

        # A plain shape is quick, and random scenes would fill the cache with them.
        arrays = disk_cached(compute, inputs, code) if isinstance(shape, Mesh) else compute()
        known[gripper] = Candidates(**arrays)
    return known[gripper]


def search_candidates(shape: Shape, gripper: GripperModel) -> Search[Candidates]:
    """Work out a shape's grasps in slices.

    No cache is read or written. It thus takes as many slices in every run, so that a seed repeats, and the
    2 MB or so of a result are freed when the caller drops it.
    """
    alone = SolidSet([WorldObject("", shape, Pose())])
    points, normals = shape.surface(min(SPACING, float(shape.extents.max()) / 12))
    if isinstance(shape, Compound):
        outer = alone.distances(points + 0.001 * normals) > 0
        points, normals = points[outer], normals[outer]
    yield
    found = yield from pinches(points, normals, gripper)

    def with_room(rows: slice) -> Array:
        part = found[rows]
        poses, width = _matrices(part), part[:, 12]
        fingers, palm_clear = open_clearances(gripper, alone.solids, poses, _MIN_FINGER_ROOM)
        keep = np.flatnonzero(palm_clear & (fingers >= _MIN_FINGER_ROOM))
        keep = keep[approach_is_clear(gripper, alone.solids, poses[keep], 0.0)]
        # The pads stop just short of the object here, so anything that touches is a knuckle.
        keep = keep[closed_clearance(gripper, alone.solids, poses[keep], width[keep] + 0.008) > -0.002]
        part[:, 13] *= 0.6 + 0.4 * np.clip(fingers / 0.008, 0, 1)
        return part[keep]

    kept = yield from sliced(with_room, len(found), _BLOCK)
    return Candidates(_matrices(kept), kept[:, 12].copy(), kept[:, 13].copy())


def _matrices(rows: Array) -> Array:
    poses = np.tile(np.eye(4), (len(rows), 1, 1))
    poses[:, :3] = rows[:, :12].reshape(-1, 3, 4)
    return poses
