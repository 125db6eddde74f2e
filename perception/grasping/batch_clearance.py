"""The clearance check for many small translations of one tool pose at once.

The gripper's sphere tree is walked once for all of them, with every sphere grown by their spread. Only the spheres
left over meet the translations one by one. Each translation is a "lane" of a vector register.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from perception.grasping.clearance import WAY_IN, gripper_gap
from perception.grasping.pad_contact import GRIPPED, closure_step
from robot.collision.narrow_phase import (
    Transform,
    centre,
    cluster_near_solid,
    compose,
    invert,
    leaf_to_solid,
    read_transform,
)
from robot.collision.rays import Vector
from robot.collision.solids import BOX, HALF, KIND, SolidSet, solid_distance
from robot.collision.sphere_trees import SphereTree, gripper_bodies, pack
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.model.arms import GripperModel

BLOCKED, NO_CLOSING, NO_APPROACH, FREE = range(GRIPPED, GRIPPED + 4)
"""The verdicts that follow those of `pad_contact`: the test at which a candidate failed, or `FREE`."""

_PALM, _FINGERS, _TIPS, _CLOSED = range(4)  # rows of `rooms`
_IGNORED = -1.0
_PROUD = 0.003  # how far the fingers' spheres stand out of their meshes
_CLOSING_STRIDE = 5  # closure steps: a finger moves by less than its thickness


class GripperArrays(NamedTuple):
    """A gripper's geometry as the kernels take it.

    Attributes:
        nodes: The spheres of all its trees, as in `SphereTrees`.
        children: Each sphere's range of children.
        roots: The root of the palm's tree, of the shut fingertips', and of the fingers' for each row of `pads`.
        pads: From open to shut, the width between the pads and their near and far edge along z, in metres. Shape
            (closures, 3).
        extent: How far it reaches from the tool point along x, y and z, in metres.
    """

    nodes: Array
    children: Array
    roots: Array

    pads: Array
    extent: Array


@cache
def gripper_arrays(gripper: GripperModel) -> GripperArrays:
    """Return a gripper's arrays."""
    palm, fingers, tips = gripper_bodies(gripper)
    bounds = [gripper.pad_bounds(closure) for closure in np.linspace(0, 1, len(fingers.nodes))]
    pads = np.array([[2 * low[1], low[2], high[2]] for low, high in bounds])
    spheres = np.concatenate([gripper.spheres(0.0), gripper.spheres(1.0)])
    extent = (np.column_stack([np.abs(spheres[:, :2]), spheres[:, 2]]) + spheres[:, 3:]).max(axis=0)
    steps = [SphereTree(nodes[None], fingers.children) for nodes in fingers.nodes]
    trees = pack([palm, tips, *steps], [])
    return GripperArrays(trees.nodes, trees.children, trees.root, pads, extent)


def required_gaps(solids: SolidSet, margin: float) -> Array:
    """Return the gap in metres that each part of a gripper needs to each solid.

    Args:
        solids: The table and all objects.
        margin: The distance that the guard keeps, in metres (`Limits.margin`).

    Returns:
        A row each for the palm, the open fingers, the shut fingertips and the closing fingers. Shape (4, solids).
    """
    fixed = np.array([item.fixed for item in solids.objects])[solids.owner]
    rooms = np.full((4, len(fixed)), gripper_gap(margin))
    rooms[_FINGERS, ~fixed] = 0.0005  # the fingers' spheres themselves stand 2.5 mm proud
    rooms[_CLOSED, ~fixed] = -0.001
    rooms[_TIPS, 1:] = _IGNORED  # only the table is checked against fingertips that shut on nothing
    return rooms


@inlined
def knuckles_clear(
    hand: GripperArrays,
    data: Array,
    grids: Array,
    targets: Array,
    frame: Transform,
    offset: Vector,
    width: float,
) -> bool:
    """Return whether a linkage gripper's knuckles stay off an object until the pads have closed on it.

    Args:
        hand: The gripper, from `gripper_arrays`.
        data: The obstacles' `Solids.data`.
        grids: The obstacles' `Solids.grids`.
        targets: The rows of `data` that make up the object to grasp.
        frame: The tool pose that the offsets start from, in the world.
        offset: The tool's shift from `frame`, along that pose's own axes, in metres.
        width: The metres between the pads once they touch.
    """
    step = min(closure_step(hand.pads, width) + 1, len(hand.pads) - 1)
    nodes, children, root, behind = (
        hand.nodes,
        hand.children,
        hand.roots[2 + step],
        hand.pads[step, 1] - 0.005,
    )
    if abs(hand.pads[0, 2] - hand.pads[-1, 2]) < 1e-6:  # fingers that slide have none
        return True
    tool = compose(frame, (1.0, 0.0, 0.0, offset[0], 0.0, 1.0, 0.0, offset[1], 0.0, 0.0, 1.0, offset[2]))
    for s in targets:
        at = compose(read_transform(data, s, 0, 1), tool)
        for cluster in range(children[root, 0], children[root, 1]):
            if not cluster_near_solid(nodes, cluster, at, data, s, -_PROUD):
                continue
            for leaf in range(children[cluster, 0], children[cluster, 1]):
                is_knuckle = nodes[leaf, 2] + nodes[leaf, 3] < behind
                if is_knuckle and leaf_to_solid(nodes, leaf, at, data, grids, s) < -_PROUD:
                    return False
    return True


@inlined
def _flag(data: Array, s: int, x: float, y: float, z: float, reach: float, local: Array, lanes: Array) -> int:
    """Mark the live lanes in which a sphere touches the solid's box, and return whether there are any."""
    f = np.float32
    cx, cy, cz, limit = f(x), f(y), f(z), f(4 * reach * reach)
    hx, hy, hz = f(data[s, HALF]), f(data[s, HALF + 1]), f(data[s, HALF + 2])
    found = np.int32(0)
    for lane in range(local.shape[1]):
        a, b, c = abs(cx + local[0, lane]) - hx, abs(cy + local[1, lane]) - hy, abs(cz + local[2, lane]) - hz
        a, b, c = a + abs(a), b + abs(b), c + abs(c)
        flag = np.int32((a * a + b * b + c * c <= limit) & (lanes[0, lane] == FREE))
        lanes[2, lane] = flag
        found = np.int32(found | flag)
    return int(found)


@inlined
def _outside(box: Transform, nodes: Array, node: int, back: float, room: float) -> bool:
    """Whether a sphere, moved back, is out of reach of a box given by its middle and half extents."""
    x, y, z = nodes[node, 0] - box[0], nodes[node, 1] - box[1], nodes[node, 2] - back - box[2]
    return bool(max(abs(x) - box[3], abs(y) - box[4], abs(z) - box[5]) > nodes[node, 3] + room)


@inlined
def _strike(
    nodes: Array, children: Array, root: int, back: float, room: float, data: Array, grids: Array, s: int,
    at: Transform, box: Transform, spread: float, local: Array, lanes: Array, verdict: int,
) -> bool:  # fmt: skip
    """Give `verdict` to the live lanes in which a body, moved back, is nearer than `room` to solid `s`.

    Return whether there may have been any. `box` is the solid's, in the body's axes and grown by the offsets.
    """
    struck = False
    if room == _IGNORED or _outside(box, nodes, root, back, room):
        return struck
    for cluster in range(children[root, 0], children[root, 1]):
        if _outside(box, nodes, cluster, back, room):
            continue
        for leaf in range(children[cluster, 0], children[cluster, 1]):
            if _outside(box, nodes, leaf, back, room):
                continue
            x, y, z = centre(at, nodes, leaf)
            x, y, z, reach = x - back * at[2], y - back * at[6], z - back * at[10], nodes[leaf, 3] + room
            if solid_distance(data, grids, s, x, y, z) > reach + spread:
                continue
            if not _flag(data, s, x, y, z, max(reach, 0.0), local, lanes):
                continue
            struck = True
            for lane in range(local.shape[1] if data[s, KIND] != BOX else 0):
                if lanes[2, lane]:
                    u, v, w = x + local[0, lane], y + local[1, lane], z + local[2, lane]
                    lanes[2, lane] = solid_distance(data, grids, s, u, v, w) < reach
            for lane in range(local.shape[1]):
                lanes[0, lane] = np.int32(verdict) if lanes[2, lane] else lanes[0, lane]
                lanes[1, lane] = np.int32(s) if lanes[2, lane] else lanes[1, lane]
    return struck


@inlined
def _live_range(values: Array, lanes: Array) -> tuple[float, float]:
    """The middle and the half range of the live lanes' values. The range is negative if there are none."""
    low, high = np.int32(10**6), np.int32(-(10**6))
    for lane in range(len(values)):  # in whole micrometres, so that it vectorises
        value, live = np.int32(values[lane] * np.float32(1e6)), lanes[0, lane] == FREE
        low, high = (
            min(low, value if live else np.int32(10**6)),
            max(high, value if live else np.int32(-(10**6))),
        )
    return float(high + low) * 0.5e-6, float(high - low + 4) * 0.5e-6


@kernel
def check_offsets(
    hand: GripperArrays, data: Array, grids: Array, spheres: Array, rooms: Array, is_target: Array,
    frame: Transform, offsets: Array, widths: Array, lanes: Array, local: Array,
) -> None:  # fmt: skip
    """Check the gripper's room at many offsets: open, while it closes, and on the way in.

    Args:
        hand: The gripper, from `gripper_arrays`.
        data: The obstacles' `Solids.data`.
        grids: The obstacles' `Solids.grids`.
        spheres: The obstacles' `bounding_spheres`.
        rooms: The gaps from `required_gaps`.
        is_target: Which solids belong to the object to grasp, and so may meet the closing fingers.
        frame: The tool pose that the offsets start from, in the world.
        offsets: Shifts along the axes of `frame`, in metres, shape (3, lanes).
        widths: The metres between the closed pads, shape (lanes,).
        lanes: Shape (3, lanes). Row 0 holds the verdicts: only lanes that are `FREE` are checked, and changed if
            they fail. Row 1 receives the solid in the way. Row 2 is scratch.
        local: Scratch, shape (3, lanes).
    """
    nodes, children, roots, pads, extent = hand
    width, variation = _live_range(widths, lanes)
    if variation < 0:
        return
    shut = closure_step(pads, width - variation)
    (x, dx), (y, dy), (z, dz) = (
        _live_range(offsets[0], lanes), _live_range(offsets[1], lanes), _live_range(offsets[2], lanes)
    )  # fmt: skip
    spread = math.sqrt(dx * dx + dy * dy + dz * dz)
    middle = compose(frame, (1.0, 0.0, 0.0, x, 0.0, 1.0, 0.0, y, 0.0, 0.0, 1.0, z))
    into = invert(middle)
    for s in range(len(data)):
        a, b, c = centre(into, spheres, s)
        reach = spheres[s, 3] + spread + rooms[_PALM, s]
        if abs(a) > extent[0] + reach or abs(b) > extent[1] + reach or c > extent[2] + reach:
            continue
        at = compose(read_transform(data, s, 0, 1), middle)
        hx, hy, hz = data[s, HALF], data[s, HALF + 1], data[s, HALF + 2]
        box = (
            a, b, c, dx + abs(at[0]) * hx + abs(at[4]) * hy + abs(at[8]) * hz,
            dy + abs(at[1]) * hx + abs(at[5]) * hy + abs(at[9]) * hz,
            dz + abs(at[2]) * hx + abs(at[6]) * hy + abs(at[10]) * hz,
        )  # fmt: skip
        for row in range(3):
            f = np.float32
            u, v, w = f(at[4 * row]), f(at[4 * row + 1]), f(at[4 * row + 2])
            shift = f(u * x + v * y + w * z)
            for lane in range(offsets.shape[1]):
                local[row, lane] = u * offsets[0, lane] + v * offsets[1, lane] + w * offsets[2, lane] - shift
        # One call site, and so one copy of the walk: palm, fingers and tips in place, closing, then on the way in.
        closing = 1 + (shut - 1) // _CLOSING_STRIDE if shut and not is_target[s] else 0
        for test in range(3 + closing + 2 * len(WAY_IN)):
            way_in = test - 3 - closing
            part = test if test < 3 else _CLOSED if way_in < 0 else way_in % 2
            verdict = BLOCKED if test < 3 else NO_CLOSING if way_in < 0 else NO_APPROACH
            step = shut - _CLOSING_STRIDE * (test - 3) if part == _CLOSED else 0
            back = WAY_IN[way_in // 2] if way_in >= 0 else 0.0
            body = 0 if part == _PALM else 1 if part == _TIPS else 2 + step
            struck = _strike(
                nodes, children, roots[body], back, rooms[part, s],
                data, grids, s, at, box, spread, local, lanes, verdict
            )  # fmt: skip
            if struck and _live_range(widths, lanes)[1] < 0:
                return
