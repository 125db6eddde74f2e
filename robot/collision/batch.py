"""Collision tests for many configurations, or many poses of one gripper, at once."""

import numpy as np

from robot.collision.narrow_phase import (
    centre,
    cluster_near_solid,
    compose,
    gap_to_body,
    gap_to_solid,
    invert,
    read_transform,
)
from robot.collision.solids import HALF, Solids, box_distance, into_solid
from robot.collision.sphere_trees import SphereTrees
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.model.kinematics import LANES, Chain, forward_block


@inlined
def _place_root(nodes: Array, root: int, frame: Array, centres: Array) -> None:
    x, y, z = np.float32(nodes[root, 0]), np.float32(nodes[root, 1]), np.float32(nodes[root, 2])
    for row in range(3):
        at, out = frame[row * 4 * LANES :], centres[row * LANES :]
        for lane in range(LANES):
            out[lane] = at[lane] * x + at[LANES + lane] * y + at[2 * LANES + lane] * z + at[3 * LANES + lane]


@inlined
def _near_solid(centres: Array, data: Array, s: int, reach: float, done: Array, near: Array) -> int:
    f = np.float32
    m0, m1, m2, m3 = f(data[s, 0]), f(data[s, 1]), f(data[s, 2]), f(data[s, 3])
    m4, m5, m6, m7 = f(data[s, 4]), f(data[s, 5]), f(data[s, 6]), f(data[s, 7])
    m8, m9, m10, m11 = f(data[s, 8]), f(data[s, 9]), f(data[s, 10]), f(data[s, 11])
    hx, hy, hz, limit = f(data[s, HALF]), f(data[s, HALF + 1]), f(data[s, HALF + 2]), f(reach * reach)
    found = np.int32(0)
    for lane in range(LANES):
        x, y, z = centres[lane], centres[LANES + lane], centres[2 * LANES + lane]
        a = abs(m0 * x + m1 * y + m2 * z + m3) - hx
        b = abs(m4 * x + m5 * y + m6 * z + m7) - hy
        c = abs(m8 * x + m9 * y + m10 * z + m11) - hz
        a, b, c = a + abs(a), b + abs(b), c + abs(c)
        flag = np.int32((f(0.25) * (a * a + b * b + c * c) < limit) & (done[lane] == 0))
        near[lane] = flag
        found = np.int32(found | flag)
    return int(found)


@inlined
def _near_body(mine: Array, theirs: Array, reach: float, done: Array, near: Array) -> int:
    limit = np.float32(reach * reach)
    found = np.int32(0)
    for lane in range(LANES):
        x = mine[lane] - theirs[lane]
        y = mine[LANES + lane] - theirs[LANES + lane]
        z = mine[2 * LANES + lane] - theirs[2 * LANES + lane]
        flag = np.int32((x * x + y * y + z * z < limit) & (done[lane] == 0))
        near[lane] = flag
        found = np.int32(found | flag)
    return int(found)


@kernel
def configurations_collide(
    chain: Chain, trees: SphereTrees, solids: Solids, pairs: Array, joints: Array, margin: float
) -> Array:
    """Test many configurations for collision.

    The bodies' root spheres are tested for `LANES` configurations at once, in vector registers. Only the
    configurations that this leaves in doubt descend the trees.

    Args:
        chain: The rig's kinematics.
        trees: Its bodies.
        solids: The table and the objects.
        pairs: The rows of `CollisionModel.pairs` to test, shape (p, 3).
        joints: Joint angles from `Kinematics.batch`, shape (n, dof).
        margin: A gap below this counts as a collision, in metres.

    Returns:
        Whether any pair collides, shape (n,).
    """
    nodes, children, roots, frame_of = trees
    data, grids = solids
    result = np.empty(len(joints), np.bool_)
    frames = np.empty((len(chain.parent) + 1, 12 * LANES), np.float32)
    centres = np.empty((len(roots), 3 * LANES), np.float32)
    trig = np.empty(3 * LANES, np.float32)
    done, near, lanes = np.empty(LANES, np.int32), np.empty(LANES, np.int32), np.empty(LANES + 1, np.int64)
    for start in range(0, len(joints), LANES):
        count = min(LANES, len(joints) - start)
        forward_block(chain, joints, start, frames, trig)
        for body in range(len(roots)):
            _place_root(nodes, roots[body], frames[frame_of[body]], centres[body])
        for lane in range(LANES):
            done[lane] = lane >= count
        for pair in range(len(pairs)):
            body, other, is_solid = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
            root = roots[body]
            reach = nodes[root, 3] + margin
            if is_solid:
                found = _near_solid(centres[body], data, other, reach, done, near)
            else:
                found = _near_body(centres[body], centres[other], reach + nodes[roots[other], 3], done, near)
            if not found:
                continue
            left = 0
            for lane in range(LANES):
                lanes[left] = lane
                left += near[lane]
            for index in range(left):
                lane = lanes[index]
                world_from_body = read_transform(frames, frame_of[body], lane, LANES)
                if is_solid:
                    relative = compose(read_transform(data, other, 0, 1), world_from_body)
                    gap = gap_to_solid(nodes, children, root, relative, data, grids, other, margin, margin)
                else:
                    relative = compose(
                        invert(read_transform(frames, frame_of[other], lane, LANES)), world_from_body
                    )
                    gap = gap_to_body(nodes, children, root, relative, roots[other], margin, margin)
                done[lane] = gap < margin
        for lane in range(count):
            result[start + lane] = done[lane]
    return result


@kernel
def _solids_in_range(nodes: Array, roots: Array, data: Array, poses: Array, cutoff: float) -> Array:
    """Return the solids within `cutoff` of one sphere that holds the bodies at all the poses."""
    low, high, radius = np.full(3, np.inf), np.full(3, -np.inf), 0.0
    for root in roots:
        radius = max(radius, nodes[root, 3])
        for index in range(len(poses)):
            for axis, value in enumerate(centre(read_transform(poses, index, 0, 1), nodes, root)):
                low[axis], high[axis] = min(low[axis], value), max(high[axis], value)
    middle, reach = (low + high) / 2, np.sqrt(((high - low) ** 2).sum()) / 2 + radius + cutoff
    near = np.empty(len(data), np.bool_)
    for solid in range(len(data)):
        x, y, z = into_solid(data, solid, middle[0], middle[1], middle[2])
        near[solid] = not box_distance(data, solid, x, y, z) > reach
    return np.flatnonzero(near)


@kernel
def pose_clearances(trees: SphereTrees, solids: Solids, poses: Array, cutoff: float, enough: float) -> Array:
    """Return the least gap between some solids and a rigid group of bodies, such as a gripper, at many poses.

    Args:
        trees: The bodies, all in one frame.
        solids: What they are measured against.
        poses: `world_from_body` as flattened 3×4 matrices, shape (n, 12).
        cutoff: A larger gap is returned as this, in metres.
        enough: The search ends at a gap below this, which then need not be the least.
    """
    nodes, children, roots, _ = trees
    data, grids = solids
    result, near = np.empty(len(poses)), _solids_in_range(nodes, roots, data, poses, cutoff)
    for index in range(len(poses)):
        pose = read_transform(poses, index, 0, 1)
        gap = cutoff
        for solid in near:
            relative = compose(read_transform(data, solid, 0, 1), pose)
            for root in roots:
                if gap >= enough and cluster_near_solid(nodes, root, relative, data, solid, gap):
                    gap = gap_to_solid(nodes, children, root, relative, data, grids, solid, gap, enough)
        result[index] = gap
    return result
