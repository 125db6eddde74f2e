"""The antipodal grasps of one shape, in its own frame, from surface points and their normals.

A ray from each seed point runs against its normal. Where it meets a surface that faces the other way, the two points
can be pinched. The first such surface gives rims and handles, and the last gives grasps around the whole.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from perception.grasping.clearance import WAY_IN, closed_clearance, gripper_is_clear, open_clearances
from perception.grasping.workspace import Search, finish, sliced
from robot.cache import disk_cached
from robot.collision.solids import SolidSet
from robot.compiled import kernel
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Compound, Mesh, Shape
from robot.model.arms import GripperModel
from robot.model.rig import Limits
from robot.scene.world import WorldObject

SPACING = 0.003  # metres between surface points
_SEEDS = 160  # seed points chosen by each method
_ANGLES = 24  # approach directions tried around each closing axis
_OPPOSED = math.cos(math.radians(40))  # between the two normals: each within 20° of the closing axis
_FLAT = math.cos(math.radians(20))  # each pad must meet some surface this squarely, for μ = 0.36
_GIVE = 0.003  # surface this near the first contact counts as touching
_SHALLOW = 0.005  # the shallow variant pinches this far behind the fingertips, for flat things on a table
# For thin parts: how square to an axis, and how many metres thick.
_SQUARE, _THIN = math.cos(math.radians(45)), 0.03
_PAD_REACH = 0.04  # metres from a pinch within which a pad can meet the surface
# How many surface points each kernel gets through in about a millisecond, over all its seeds or pairs.
_VARIED_SLICE, _PARTNER_SLICE, _PINCH_SLICE = 200_000, 500_000, 25_000

_MIN_FINGER_ROOM = 0.0005
_BLOCK = 400  # poses whose room takes about a millisecond to check


def _find_pinches(points: Array, normals: Array, gripper: GripperModel) -> Search[Array]:
    """Find rows of a 3×4 tool pose, the width and a quality, for a surface sampled about `SPACING` apart."""
    closures = np.linspace(1, 0, 9)
    pads = np.array([gripper.pad_bounds(closure) for closure in closures])
    # Half the seeds go by area. The others go by variety of place and normal, which finds small things like handles.
    by_area = np.random.default_rng(0).permutation(len(points))[:_SEEDS]
    seeds = np.union1d(by_area, (yield from _varied(np.hstack([points, 0.02 * normals]))))
    near, far = (yield from _opposite(points, normals, seeds, normals[seeds], _OPPOSED, gripper.max_width)).T
    pairs = np.concatenate(
        [np.column_stack([seeds, near])[near >= 0], np.column_stack([seeds, far])[far >= 0]]
    )
    closing = normals[pairs[:, 0]] - normals[pairs[:, 1]]
    thin, across = yield from _thin_pairs(points, normals)
    pairs, closing = np.concatenate([pairs, thin]), np.concatenate([closing, across])

    def pinch(rows: slice) -> Array:
        return _pinch(points, normals, pairs[rows], closing[rows], pads)

    return (yield from sliced(pinch, len(pairs), max(_PINCH_SLICE // len(points), 6)))


def _thin_pairs(points: Array, normals: Array) -> Search[tuple[Array, Array]]:
    """Find pairs across thin parts along the object's own axes, and those axes.

    A scan's normals wander on something thin and round, such as a handle, so rays along them seldom pair up.
    """
    seeds = np.flatnonzero(normals.max(axis=1) > _SQUARE)
    directions = np.eye(3)[normals[seeds].argmax(axis=1)]
    others = (yield from _opposite(points, normals, seeds, directions, _SQUARE, _THIN))[:, 0]
    pairs, directions = np.column_stack([seeds, others])[others >= 0], directions[others >= 0]
    if not len(pairs):
        return pairs, directions
    chosen = np.unique((yield from _varied(np.hstack([points[pairs[:, 0]], 0.05 * directions]))))
    return pairs[chosen], directions[chosen]


def _varied(features: Array) -> Search[Array]:
    """Find the indices of rows that are each furthest from those before."""
    chosen, gaps = np.zeros(_SEEDS, np.int64), np.full(len(features), 1e9)
    size = max(_VARIED_SLICE // len(features), 1)
    for start in range(0, _SEEDS - 1, size):
        _choose_furthest(features, chosen[start : start + size + 1], gaps)
        yield
    return chosen


def _opposite(
    points: Array, normals: Array, seeds: Array, outward: Array, opposed: float, reach: float
) -> Search[Array]:
    return sliced(
        lambda rows: _partners(points, normals, seeds[rows], outward[rows], opposed, reach),
        len(seeds),
        _PARTNER_SLICE // len(points),
    )


@kernel
def _choose_furthest(features: Array, chosen: Array, gaps: Array) -> None:
    """Fill in `chosen` after its first entry. `gaps` holds each row's squared distance to those chosen so far."""
    for step in range(1, len(chosen)):
        for index in range(len(features)):
            square = 0.0
            for column in range(features.shape[1]):
                square += (features[index, column] - features[chosen[step - 1], column]) ** 2
            gaps[index] = min(gaps[index], square)
        chosen[step] = gaps.argmax()


@kernel
def _partners(
    points: Array, normals: Array, seeds: Array, outward: Array, opposed: float, reach: float
) -> Array:
    """Return, per seed, the nearest and the furthest point that faces away behind it; -1 if there is none."""
    found = np.full((len(seeds), 2), -1)
    for index, seed in enumerate(seeds):
        x, y, z = outward[index, 0], outward[index, 1], outward[index, 2]
        least, most = 1e9, -1e9
        for other in range(len(points)):
            a, b, c = (
                points[seed, 0] - points[other, 0],
                points[seed, 1] - points[other, 1],
                points[seed, 2] - points[other, 2],
            )
            depth = a * x + b * y + c * z
            if (
                a * a + b * b + c * c - depth * depth > (1.3 * SPACING + 0.02 * depth) ** 2
                or not -0.001 <= depth < reach
            ):
                continue
            if normals[other, 0] * x + normals[other, 1] * y + normals[other, 2] * z < -opposed:
                if depth < least:
                    found[index, 0], least = other, depth
                if depth > most:
                    found[index, 1], most = other, depth
        if most < least + 0.01:
            found[index, 1] = -1
    return found


@kernel
def _close_pads(
    local: Array, count: int, cosine: float, sine: float, box: Array, inside: Array
) -> tuple[float, float, float]:
    """Close two pads on some points. Return where each stops, and the quality.

    The rows of `local` are u, y and w of the points, then of their normals.
    The loops have no branches, and take their extremes in whole micrometres, so that they vectorise.
    """
    f, i32 = np.float32, np.int32
    u, y, w, normal_u, facing, normal_w = local[0], local[1], local[2], local[3], local[4], local[5]
    c, s, half, near, far = f(cosine), f(sine), f(box[0]), f(box[1]), f(box[2])
    low, high = i32(10**6), i32(-(10**6))
    for index in range(count):
        z = s * u[index] + c * w[index]
        between = (abs(c * u[index] - s * w[index]) <= half) & (z >= near) & (z <= far)
        inside[index] = between
        micrometres = i32(y[index] * f(1e6))
        low, high = (
            min(low, micrometres if between else i32(10**6)),
            max(high, micrometres if between else i32(-(10**6))),
        )
    quality = 1.0
    for side, limit in ((f(1), f(high * 1e-6 - _GIVE)), (f(-1), f(-low * 1e-6 - _GIVE))):
        touching, total, square, lean_u, lean_w = f(0), f(0), f(0), f(0), f(0)
        for index in range(count):
            touch = inside[index] if (side * y[index] > limit) & (side * facing[index] > f(0.3)) else f(0)
            touching += touch
            lean_u, lean_w = lean_u + touch * normal_u[index], lean_w + touch * normal_w[index]
            total += touch * side * facing[index]
            square += touch if side * facing[index] > f(_FLAT) else f(0)
        # On a ridge no single normal is square to the pad, but those of its two flanks are on average.
        ridge = total > _FLAT * math.sqrt(total * total + lean_u * lean_u + lean_w * lean_w)
        if touching < 2 or not (square >= 1 or ridge):
            return 0.0, 0.0, 0.0
        covered = touching * SPACING**2 / (2 * box[0] * (box[2] - box[1]))
        quality = min(quality, (total / touching) ** 2 * min(1.0, covered / 0.6) ** 0.3)
    return low * 1e-6, high * 1e-6, quality


@kernel
def _pinch(points: Array, normals: Array, pairs: Array, closing: Array, pads: Array) -> Array:
    """Return rows of a 3×4 pose, width and quality. `pads` holds the pad's bounds from shut to open."""
    max_width = 2 * pads[-1, 0, 1]
    found = np.empty((len(pairs) * _ANGLES * 2, 14))
    local, inside = np.empty((6, len(points)), np.float32), np.empty(len(points), np.float32)
    box, middle = np.empty(3), np.empty(3)
    axes = np.empty((3, 3))  # rows u, y and w: y closes, and the approach starts from w
    total = 0
    for pair in range(len(pairs)):
        width = _pinch_axes(points, closing[pair], pairs[pair, 0], pairs[pair, 1], axes, middle)
        count = _gather(points, normals, axes, middle, max_width, local)
        step = 0
        while step < len(pads) - 1 and 2 * pads[step, 0, 1] < width:
            step += 1
        for back in (min(0.0, pads[step, 1, 2] - 0.012), pads[step, 1, 2] - _SHALLOW):
            box[0], box[1], box[2] = pads[step, 1, 0], pads[step, 0, 2] - back, pads[step, 1, 2] - back
            for turn in range(_ANGLES):
                cosine, sine = (
                    math.cos(2 * math.pi * turn / _ANGLES),
                    math.sin(2 * math.pi * turn / _ANGLES),
                )
                low, high, quality = _close_pads(local, count, cosine, sine, box, inside)
                if quality <= 0 or abs(low + high) > 0.016:
                    continue
                for axis in range(3):
                    z = sine * axes[0, axis] + cosine * axes[2, axis]
                    found[total, 4 * axis] = cosine * axes[0, axis] - sine * axes[2, axis]
                    found[total, 4 * axis + 1], found[total, 4 * axis + 2] = axes[1, axis], z
                    found[total, 4 * axis + 3] = middle[axis] + (low + high) / 2 * axes[1, axis] - back * z
                found[total, 12], found[total, 13] = high - low, quality
                total += 1
    return found[:total]


@kernel
def _pinch_axes(points: Array, closing: Array, a: int, b: int, axes: Array, middle: Array) -> float:
    """Fill in a right-handed frame whose second axis closes on two points, and return their distance along it."""
    length, width = math.sqrt(closing[0] ** 2 + closing[1] ** 2 + closing[2] ** 2), 0.0
    for axis in range(3):
        axes[1, axis], middle[axis] = closing[axis] / length, (points[a, axis] + points[b, axis]) / 2
    for axis in range(3):
        width += axes[1, axis] * (points[a, axis] - points[b, axis])
    # Starting from one of the object's own axes makes some approaches square to it.
    reference = 2 if abs(axes[1, 2]) < 0.7 else 0
    length = math.sqrt(1 - axes[1, reference] ** 2)
    for axis in range(3):
        axes[2, axis] = ((axis == reference) - axes[1, reference] * axes[1, axis]) / length
    for axis in range(3):
        i, j = (axis + 1) % 3, (axis + 2) % 3
        axes[0, axis] = axes[1, i] * axes[2, j] - axes[1, j] * axes[2, i]
    return width


@kernel
def _gather(points: Array, normals: Array, axes: Array, middle: Array, max_width: float, local: Array) -> int:
    """Write the points that the pads could meet at some approach angle into `local`, and return their number."""
    count = 0
    for index in range(len(points)):
        a, b, c = points[index, 0] - middle[0], points[index, 1] - middle[1], points[index, 2] - middle[2]
        u = a * axes[0, 0] + b * axes[0, 1] + c * axes[0, 2]
        y = a * axes[1, 0] + b * axes[1, 1] + c * axes[1, 2]
        w = a * axes[2, 0] + b * axes[2, 1] + c * axes[2, 2]
        if u * u + w * w < _PAD_REACH**2 and abs(y) <= max_width / 2:
            local[0, count], local[1, count], local[2, count] = u, y, w
            a, b, c = normals[index, 0], normals[index, 1], normals[index, 2]
            for row in range(3):
                local[3 + row, count] = a * axes[row, 0] + b * axes[row, 1] + c * axes[row, 2]
            count += 1
    return count


@dataclass(frozen=True, eq=False)
class Candidates:
    """Grasps that the open gripper can slide into, were the object alone in space.

    Attributes:
        object_from_tool: The grasp poses, shape (n, 4, 4).
        width: The metres between the pads once they touch, shape (n,).
        quality: From 0 to 1, how squarely and fully the pads meet the surface, and how much room the open fingers
            have. Shape (n,).
    """

    object_from_tool: Array
    width: Array
    quality: Array


_cache: WeakKeyDictionary[Shape, dict[GripperModel, Candidates]] = WeakKeyDictionary()


def candidates(shape: Shape, gripper: GripperModel) -> Candidates:
    """Return the grasps of a `shape` for a `gripper`. They are worked out once, and a mesh's are kept on disk."""
    known = _cache.setdefault(shape, {})
    if gripper not in known:
        inputs = [shape.mesh.vertices, shape.hull_points, gripper.spheres(0.0), gripper.pad_bounds(0.0)]
        code = [search_candidates, open_clearances, SolidSet]

        def compute() -> dict[str, Array]:
            return vars(finish(search_candidates(shape, gripper)))

        # A plain shape is quick, and random scenes would fill the cache with them.
        arrays = disk_cached(compute, inputs, code) if isinstance(shape, Mesh) else compute()
        known[gripper] = Candidates(**arrays)
    return known[gripper]


def search_candidates(shape: Shape, gripper: GripperModel) -> Search[Candidates]:
    """Work out a shape's grasps in slices.

    No cache is read or written. It thus takes as many slices in every run, so that a seed repeats, and the 2 MB or
    so of a result are freed when the caller drops it.

    Args:
        shape: The object's geometry.
        gripper: The gripper's geometry.
    """
    alone = SolidSet([WorldObject("", shape, Pose())])
    points, normals = shape.surface(min(SPACING, float(shape.extents.max()) / 12))
    if isinstance(shape, Compound):
        outer = alone.distances(points + 0.001 * normals) > 0
        points, normals = points[outer], normals[outer]
    yield
    found = yield from _find_pinches(points, normals, gripper)

    def with_room(rows: slice) -> Array:
        part = found[rows]
        poses, width = _matrices(part), part[:, 12]
        fingers, palm_clear = open_clearances(gripper, alone.solids, poses, _MIN_FINGER_ROOM)
        keep = np.flatnonzero(palm_clear & (fingers >= _MIN_FINGER_ROOM))
        keep = keep[gripper_is_clear(gripper, alone.solids, poses[keep], 0.0, Limits.margin, WAY_IN)]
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
