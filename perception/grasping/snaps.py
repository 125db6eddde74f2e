"""The preferred grasps ("snaps") that pointing snaps to, and that `inference` chooses among."""

import itertools
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from perception.grasping.antipodal import Candidates, candidates, search_candidates
from perception.grasping.batch_clearance import FREE, GripperArrays, check_offsets, gripper_arrays
from perception.grasping.clearance import bounding_spheres
from perception.grasping.goal import HALF_TURN, Goal
from perception.grasping.workspace import Search, finish
from robot.collision.narrow_phase import read_transform
from robot.collision.solids import SolidSet
from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.geometry.shapes import Box, Shape
from robot.model.arms import GripperModel
from robot.scene.world import World, WorldObject

BETA = 0.15
"""Metres that weigh a rotation against a translation."""

_DEPTH = 0.015  # metres into a cuboid's face
_LEAST_OVERLAP = 0.008  # metres of pad that must stay on the object
_SHALLOWER = 8  # depths tried, where the table or a neighbour keeps the fingers from going all the way
_MAX_GRASPS, _APART = 100, 0.03  # per shape, and their least pose distance in metres
_CENTRAL = 0.012  # metres by which a central grasp's axis may miss the centre of mass
_SLICE = 6  # grasps chosen in about a millisecond


def pose_distances(poses: Array, pose: Array) -> Array:
    """Return the distance d in metres from each of `poses`, shape (n, 4, 4), to one 4×4 `pose`.

    d² = ‖Δp‖² + 2β²(1 − tr(R₁ᵀR₂)/3), which is equation 2 of Walker et al.
    """
    step = poses[:, :3, 3] - pose[:3, 3]
    trace = np.einsum("nij,ij->n", poses[:, :3, :3], pose[:3, :3])
    return np.sqrt(np.maximum(np.einsum("ni,ni->n", step, step) + 2 * BETA**2 * (1 - trace / 3), 0.0))


@dataclass(frozen=True, eq=False)
class ShapeSnaps:
    """One shape's snaps, in its own frame.

    Attributes:
        poses: The `object_from_tool` poses, shape (n, 4, 4).
        widths: The metres between the closed pads, shape (n,).
        slack: The metres by which each may back off and still grip, shape (n,).
        central: Whether each points at the centre of mass, shape (n,). Pointing snaps only to those.
    """

    poses: Array
    widths: Array
    slack: Array

    central: Array


_known: WeakKeyDictionary[Shape, dict[GripperModel, ShapeSnaps]] = WeakKeyDictionary()


def shape_snaps(shape: Shape, gripper: GripperModel) -> ShapeSnaps:
    """Return the snaps of a `shape` for a `gripper`, which are worked out once.

    A cuboid has 24 face-centred grasps, less those too wide. Any other shape has a spread of its antipodal grasps.
    """
    known = _known.setdefault(shape, {})
    if gripper not in known:
        known[gripper] = (
            _of_box(shape, gripper)
            if isinstance(shape, Box)
            else finish(_of_any(shape, candidates(shape, gripper)))
        )
    return known[gripper]


def prepare_snaps(shape: Shape, gripper: GripperModel) -> Search[None]:
    """Work out the `shape_snaps` of a `shape` for a `gripper` in slices.

    It takes as many slices whether or not they are known, so that a seed repeats.
    """
    if isinstance(shape, Box):
        snaps = _of_box(shape, gripper)
    else:
        snaps = yield from _of_any(shape, (yield from search_candidates(shape, gripper)))
    _known.setdefault(shape, {}).setdefault(gripper, snaps)
    yield


def _of_box(box: Box, gripper: GripperModel) -> ShapeSnaps:
    pads, rows = gripper_arrays(gripper).pads, []
    for (face, closing), inward, side in itertools.product(
        itertools.permutations(range(3), 2), (1, -1), (1, -1)
    ):
        width, depth = box.size[closing], min(_DEPTH, box.size[face] / 2)
        y, z = side * np.eye(3)[closing], inward * np.eye(3)[face]
        pose = np.eye(4)
        pose[:3] = np.column_stack([np.cross(y, z), y, z, z * (depth - box.size[face] / 2)])
        overlap = depth + np.interp(-width, -pads[:, 0], pads[:, 2])
        rows.append((pose, width, max(overlap - _LEAST_OVERLAP, 0.0)))
    poses, widths, slack = (np.array(column) for column in zip(*rows, strict=True))
    fits = widths < gripper.max_width
    return ShapeSnaps(poses[fits], widths[fits], slack[fits], np.ones(fits.sum(), dtype=bool))


def _of_any(shape: Shape, found: Candidates) -> Search[ShapeSnaps]:
    poses = found.object_from_tool
    lever = np.linalg.norm(np.cross(shape.centre_of_mass - poses[:, :3, 3], poses[:, :3, 2]), axis=1)
    scores = found.quality - 8 * lever
    kept: list[int] = []
    # With these, d² from every pose to one, and to its half turn, takes a few matrix products.
    places, x, y, z = (np.ascontiguousarray(poses[:, :3, column].T) for column in (3, 0, 1, 2))
    squares = (places**2).sum(axis=0)
    while len(kept) < _MAX_GRASPS and np.isfinite(scores).any():
        if len(kept) % _SLICE == 0:
            yield
        kept.append(best := int(scores.argmax()))
        trace = np.abs(x[:, best] @ x + y[:, best] @ y) + z[:, best] @ z
        apart = squares + squares[best] - 2 * places[:, best] @ places + 2 * BETA**2 * (1 - trace / 3)
        scores[apart < _APART**2] = -np.inf
    both = np.concatenate([poses[kept], poses[kept] @ HALF_TURN])
    return ShapeSnaps(both, found.width[kept * 2], np.zeros(len(both)), lever[kept * 2] < _CENTRAL)


class Snaps:
    """The snaps of all loose objects, where they lie.

    A row keeps its number while the objects, and the postponed names, stay the same.

    Args:
        gripper: The gripper's geometry.
        world: The objects and places.
        postponed: The names of the objects to leave out.

    Attributes:
        poses: The `world_from_tool` of every snap, shape (n, 4, 4).
        owner: The index in the world of each row's object, shape (n,).
        central: Whether each points at its object's centre of mass, shape (n,).
    """

    def __init__(self, gripper: GripperModel, world: World, postponed: frozenset[str] = frozenset()) -> None:
        self._gripper, self._world, self._postponed = gripper, world, postponed
        self._gather(world)

    def update(self, world: World, postponed: frozenset[str] = frozenset()) -> None:
        """Follow the objects of a newer `world`, apart from those whose names are `postponed`."""
        if postponed is not self._postponed and postponed != self._postponed:
            self._postponed = postponed
            self._gather(world)
        if world is self._world:
            return
        changed = [(a, b) for a, b in zip(self._world.objects, world.objects, strict=False) if a is not b]
        if len(world.objects) != len(self._world.objects) or any(
            (a.name, a.fixed) != (b.name, b.fixed) or a.shape is not b.shape for a, b in changed
        ):
            self._gather(world)
            return
        self._world = world
        for _, item in changed:
            self._place(item)

    def goals(self) -> tuple[Goal, ...]:
        """Return a goal for each object that has snaps, in the order of the rows. They are not checked for room."""
        return tuple(self._goals.values())

    def rows_of(self, name: str) -> Array:
        """Return the rows of one object."""
        return np.arange(*self._spans[name]) if name in self._spans else np.arange(0)

    def name_of(self, row: int) -> str:
        """Return the name of the object that a row grasps."""
        return self._world.objects[self.owner[row]].name

    def fit(self, solids: SolidSet, rooms: Array, rows: Array) -> tuple[Array, Array, Array]:
        """Back some snaps off as little as gives the gripper room.

        Args:
            solids: The table, and then this world's objects.
            rooms: The gaps from `required_gaps`.
            rows: The snaps to fit, shape (n,).

        Returns:
            Their poses, shape (n, 4, 4); their verdicts, `FREE` where there is room; and the solid in each one's
            way.
        """
        poses = self.poses[rows]
        arrays = (solids.owner, self.owner[rows] + 1, poses, self._widths[rows], self._slack[rows])
        return poses, *_fit(gripper_arrays(self._gripper), *solids.solids, rooms, *arrays)

    def _gather(self, world: World) -> None:
        self._world = world
        loose = [
            (index, item)
            for index, item in enumerate(world.objects)
            if not item.fixed and item.name not in self._postponed
        ]
        found = [shape_snaps(item.shape, self._gripper) for _, item in loose]
        counts = [len(each.poses) for each in found]
        ends = np.cumsum([0, *counts]).tolist()
        self._spans = {item.name: (ends[i], ends[i + 1]) for i, (_, item) in enumerate(loose)}
        self.owner = np.repeat([index for index, _ in loose], counts).astype(int)
        self.poses = np.empty((ends[-1], 4, 4))
        self._goals: dict[str, Goal] = {}
        self.central = np.concatenate([np.zeros(0, dtype=bool), *(each.central for each in found)])
        self._widths = np.concatenate([np.zeros(0), *(each.widths for each in found)])
        self._slack = np.concatenate([np.zeros(0), *(each.slack for each in found)])
        for _, item in loose:
            self._place(item)

    def _place(self, item: WorldObject) -> None:
        if item.name in self._spans:
            poses = item.pose.matrix @ shape_snaps(item.shape, self._gripper).poses
            self.poses[slice(*self._spans[item.name])] = poses
            if len(poses):
                self._goals[item.name] = Goal(item.name, poses, item.pose.position, item.name)


@kernel
def _fit(
    hand: GripperArrays, data: Array, grids: Array, rooms: Array, owner: Array,
    targets: Array, poses: Array, widths: Array, slack: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """Back each pose off, in place, as little as gives it room."""
    verdicts, blockers = np.empty(len(poses), np.int8), np.empty(len(poses), np.int32)
    spheres, rows = bounding_spheres(data), poses.reshape(len(poses), 16)
    offsets, local = np.zeros((3, _SHALLOWER), np.float32), np.zeros((3, _SHALLOWER), np.float32)
    lanes, width, is_target = (
        np.zeros((3, _SHALLOWER), np.int32),
        np.empty(_SHALLOWER, np.float32),
        np.empty(len(data), np.bool_),
    )
    for index in range(len(poses)):
        for lane in range(_SHALLOWER):
            offsets[2, lane], width[lane] = -slack[index] * lane / (_SHALLOWER - 1), widths[index]
            lanes[0, lane] = FREE
        for s in range(len(data)):
            is_target[s] = owner[s] == targets[index]
        frame = read_transform(rows, index, 0, 1)
        check_offsets(hand, data, grids, spheres, rooms, is_target, frame, offsets, width, lanes, local)
        best = 0
        for lane in range(_SHALLOWER):
            best = lane if lanes[0, lane] > lanes[0, best] else best
        verdicts[index], blockers[index] = lanes[0, best], lanes[1, best]
        for axis in range(3):
            poses[index, axis, 3] += offsets[2, best] * poses[index, axis, 2]
    return verdicts, blockers
