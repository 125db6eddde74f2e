"""The networks' inputs. What these compute is part of the weights format: a change needs a new one.

`frames` is `Samples.frames`, `base` the index there of an arm's first link, and a row of a result one sample.
Loops over key points are innermost, so that they vectorise.
"""

import numpy as np

from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.model.networks import POSE_INPUTS

HALF, ROUND, FIXED, COLUMNS = 12, 15, 16, 17
"""Columns of a table of objects. The first 12 are `world_from_object`, row by row."""

F = np.float32
_NEAR = F(0.01)
_STEPS, _FAR = F(1e7), np.int32(10**9)  # per metre; 100 m
_CULL = F(0.012)  # an object this far from spheres that enclose the arm is not asked about


@inlined
def _squashed(value: np.float32, scale: np.float32) -> np.float32:
    return value / (abs(value) + scale)


@inlined
def _closeness(gap: np.float32) -> np.float32:
    """0 far away, 1 at contact and 2 deep inside, and steepest where millimetres matter."""
    return F(1) - _squashed(gap, _NEAR)


@kernel
def _at_closure(spheres: Array, closure: float) -> Array:
    position = min(closure, 1.0) * (len(spheres) - 1) if closure > 0 else 0.0
    step = int(position)
    share, after = F(position - step), min(step + 1, len(spheres) - 1)
    result = np.empty(spheres.shape[1:], F)
    for row in range(4):
        for k in range(spheres.shape[2]):
            result[row, k] = spheres[step, row, k] + share * (spheres[after, row, k] - spheres[step, row, k])
    return result


@inlined
def _place(frames: Array, sample: int, base: int, local: Array, links: Array, world: Array) -> None:
    for k in range(len(links)):
        at, x, y, z = np.uint64(base + links[k]), local[0, k], local[1, k], local[2, k]
        for row in range(3):
            world[row, k] = (
                frames[sample, at, row, 0] * x
                + frames[sample, at, row, 1] * y
                + frames[sample, at, row, 2] * z
                + frames[sample, at, row, 3]
            )


@kernel
def table_inputs(frames: Array, base: int, tool: int, spheres: Array, links: Array, closure: float) -> Array:
    """Return each key point's closeness to the table, the up direction in the tool frame, and the closure.

    Args:
        frames: `Samples.frames`.
        base: The index there of the arm's first link.
        tool: The index there of its tool.
        spheres: `KeyPoints.spheres` of the arm.
        links: `KeyPoints.links` of the arm.
        closure: Its gripper's closure, from 0 to 1.
    """
    count, local = len(links), _at_closure(spheres, closure)
    result, world = np.empty((len(frames), count + 4), F), np.empty((3, count), F)
    for sample in range(len(frames)):
        _place(frames, sample, base, local, links, world)
        for k in range(count):
            result[sample, k] = _closeness(world[2, k] - local[3, k])
        for axis in range(3):
            result[sample, count + axis] = frames[sample, tool, 2, axis]
        result[sample, count + 3] = closure
    return result


@kernel
def pair_inputs(
    frames: Array, base: int, spheres: Array, links: Array, closure: float,
    other_base: int, other_spheres: Array, other_links: Array, other_closure: float, barred: Array, spare: int,
) -> Array:  # fmt: skip
    """Return, for two sets of key points in turn, each one's closeness to the nearest of the other set.

    Args:
        frames: `Samples.frames`.
        base: The index there of the arm's first link.
        spheres: `KeyPoints.spheres` of the arm.
        links: `KeyPoints.links` of the arm.
        closure: Its gripper's closure, from 0 to 1.
        other_base: As `base`, for the second set.
        other_spheres: As `spheres`, for the second set.
        other_links: As `links`, for the second set.
        other_closure: As `closure`, for the second set.
        barred: Metres added to each pair's gap, from `excluded_pairs`.
        spare: How many more columns to leave for the caller.
    """
    count, others = len(links), len(other_links)
    mine, theirs = _at_closure(spheres, closure), _at_closure(other_spheres, other_closure)
    a, b = np.empty((3, count), F), np.empty((3, others), F)
    result, gaps = np.empty((len(frames), count + others + spare), F), np.empty((count, others), F)
    other_least = np.empty(others, np.int32)
    for i in range(count):
        for j in range(others):
            gaps[i, j] = barred[i, j] - mine[3, i] - theirs[3, j]
    for sample in range(len(frames)):
        _place(frames, sample, base, mine, links, a)
        _place(frames, sample, other_base, theirs, other_links, b)
        other_least[:] = _FAR
        for i in range(count):
            x, y, z, least = a[0, i], a[1, i], a[2, i], _FAR
            for j in range(others):  # in whole steps, since the least of some floats would not vectorise
                u, v, w = b[0, j] - x, b[1, j] - y, b[2, j] - z
                gap = np.int32((np.sqrt(u * u + v * v + w * w) + gaps[i, j]) * _STEPS)
                least, other_least[j] = min(least, gap), min(other_least[j], gap)
            result[sample, i] = least
        for j in range(others):
            result[sample, count + j] = other_least[j]
        for k in range(count + others):
            result[sample, k] = _closeness(result[sample, k] / _STEPS)
    return result


@inlined
def _object_gaps(objects: Array, item: int, world: Array, local: Array, gaps: Array) -> None:
    o = objects[item]
    xx, xy, xz, px, yx, yy, yz, py = o[0], o[1], o[2], o[3], o[4], o[5], o[6], o[7]
    zx, zy, zz, pz, hx, hy, hz = o[8], o[9], o[10], o[11], o[HALF], o[HALF + 1], o[HALF + 2]
    is_round = o[ROUND] > 0
    for k in range(len(gaps)):
        u, v, w = world[0, k] - px, world[1, k] - py, world[2, k] - pz
        x, y, z = xx * u + yx * v + zx * w, xy * u + yy * v + zy * w, xz * u + yz * v + zz * w
        a = (np.sqrt(x * x + y * y) if is_round else abs(x)) - hx
        b, c = F(-1) if is_round else abs(y) - hy, abs(z) - hz
        u, v, w = max(a, F(0)), max(b, F(0)), max(c, F(0))
        gaps[k] = np.sqrt(u * u + v * v + w * w) + min(max(a, max(b, c)), F(0)) - local[3, k]


@inlined
def _pose_inputs(tool: Array, o: Array, axes: Array, out: Array) -> None:
    """Describe an object alike under all its symmetries: its axes are named after the tool's nearest to them."""
    for axis in range(4):  # rows: the object's axes and then its centre, in the tool frame
        x, y, z = o[axis], o[4 + axis], o[8 + axis]
        if axis == 3:
            x, y, z = x - tool[0, 3], y - tool[1, 3], z - tool[2, 3]
        for column in range(3):
            axes[axis, column] = tool[0, column] * x + tool[1, column] * y + tool[2, column] * z
    if o[ROUND] > 0:  # spin a cylinder to face the pads, or the palm if its ends face the pads
        towards = 1 if abs(axes[2, 1]) < F(0.7) else 2
        c, s = axes[0, towards], axes[1, towards]
        length = max(np.sqrt(c * c + s * s), F(1e-6))
        for column in range(3):
            x, y = axes[0, column] / length, axes[1, column] / length
            axes[0, column], axes[1, column] = c * x + s * y, c * y - s * x
    across = 0 if abs(axes[0, 1]) >= abs(axes[1, 1]) else 1
    across = across if abs(axes[across, 1]) >= abs(axes[2, 1]) else 2
    beside, ahead = (across + 1) % 3, (across + 2) % 3
    if abs(axes[beside, 2]) > abs(axes[ahead, 2]):
        beside, ahead = ahead, beside
    for column in range(3):
        axis = beside if column == 0 else across if column == 1 else ahead
        sign, half, at = F(1) if axes[axis, column] >= 0 else F(-1), o[HALF + axis], 8 * column
        offset = sign * (axes[axis, 0] * axes[3, 0] + axes[axis, 1] * axes[3, 1] + axes[axis, 2] * axes[3, 2])
        first, second = axes[axis, (column + 1) % 3], axes[axis, (column + 2) % 3]
        out[at], out[at + 1] = F(2) * sign * first, F(2) * sign * second
        out[at + 2], out[at + 3] = _squashed(offset, _NEAR), _squashed(abs(offset), _NEAR)
        out[at + 4], out[at + 5] = (
            _squashed(offset - half, F(2) * _NEAR),
            _squashed(offset + half, F(2) * _NEAR),
        )
        out[at + 6], out[at + 7] = _squashed(half - F(0.04), _NEAR), o[ROUND] if axis == 2 else F(0)
    out[24] = F(2) * _squashed(np.sqrt(max(F(1) - axes[across, 1] * axes[across, 1], F(0))), F(0.25))
    out[25], out[26] = o[ROUND], o[FIXED]


@kernel
def _within_reach(frames: Array, base: int, hull: Array, links: Array, objects: Array) -> Array:
    """Return which objects may be near a bounding sphere in any sample; with no spheres, all."""
    world = np.empty((3, len(links)), F)
    low, high = np.full((3, len(links)), F(1e9)), np.full((3, len(links)), F(-1e9))
    for sample in range(len(frames)):
        _place(frames, sample, base, hull, links, world)
        for axis in range(3):
            for k in range(len(links)):
                low[axis, k], high[axis, k] = (
                    min(low[axis, k], world[axis, k]),
                    max(high[axis, k], world[axis, k]),
                )
    near = np.full(len(objects), len(links) == 0)
    for item in range(len(objects)):
        reach = _CULL + np.sqrt(
            objects[item, HALF] ** 2 + objects[item, HALF + 1] ** 2 + objects[item, HALF + 2] ** 2
        )
        for k in range(len(links)):
            square = F(0)
            for axis in range(3):
                centre = objects[item, 4 * axis + 3]
                square += max(low[axis, k] - centre, centre - high[axis, k], F(0)) ** 2
            near[item] |= square < (reach + hull[3, k]) ** 2
    return near


@kernel
def object_inputs(
    frames: Array, base: int, tool: int, spheres: Array, links: Array, closure: float,
    objects: Array, bounds: Array, bound_links: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """Return a row per sample and object, and the index of each row's sample.

    A row holds each key point's closeness to the object, the object's pose and size, and the closure.

    Args:
        frames: `Samples.frames`.
        base: The index there of the arm's first link.
        tool: The index there of its tool.
        spheres: `KeyPoints.spheres` of the arm.
        links: `KeyPoints.links` of the arm.
        closure: Its gripper's closure, from 0 to 1.
        objects: The table of objects, shape (objects, `COLUMNS`).
        bounds: Spheres that enclose the arm. An object far from them gets no row. With none, every object gets one.
        bound_links: The link of each of those spheres.
    """
    count, local, hull = len(links), _at_closure(spheres, closure), _at_closure(bounds, closure)
    objects = objects[_within_reach(frames, base, hull, bound_links, objects)]
    result = np.empty((len(frames) * len(objects), count + POSE_INPUTS), F)
    owners, axes = np.empty(len(result), np.int64), np.empty((4, 3), F)
    world, gaps = np.empty((3, count), F), np.empty(count, F)
    hull_world, hull_gaps = np.empty((3, len(bound_links)), F), np.empty(len(bound_links), F)
    rows = 0
    for sample in range(len(frames)):
        _place(frames, sample, base, hull, bound_links, hull_world)
        placed = False
        for item in range(len(objects)):
            _object_gaps(objects, item, hull_world, hull, hull_gaps)
            near = len(hull_gaps) == 0
            for k in range(len(hull_gaps)):
                near |= hull_gaps[k] < _CULL
            if not near:
                continue
            if not placed:
                _place(frames, sample, base, local, links, world)
                placed = True
            _object_gaps(objects, item, world, local, gaps)
            for k in range(count):
                result[rows, k] = _closeness(gaps[k])
            _pose_inputs(frames[sample, tool], objects[item], axes, result[rows, count:])
            result[rows, count + POSE_INPUTS - 1], owners[rows] = closure, sample
            rows += 1
    return result[:rows], owners[:rows]


@kernel
def greatest(costs: Array, owners: Array, count: int) -> Array:
    """Return the greatest of the `costs` that `owners` assigns to each of `count` samples, or −1 for none."""
    result = np.full(count, F(-1))
    for row in range(len(costs)):
        if not costs[row] <= result[owners[row]]:
            result[owners[row]] = costs[row]
    return result
