"""Bounding sphere hierarchies of the robot's links, of held objects and of convex pieces.

Every tree has three levels: a root around the whole body, a few spheres around clusters, and the leaves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Array
from robot.geometry.shapes import Mesh, Shape, TriangleMesh, leaves
from robot.geometry.surface_reconstruction import grid_distances
from robot.model.arms import GripperModel

_CLUSTER = 6  # a cluster may have this many leaves, or the square root of those left to split
_CLOSURE_STEPS = 16  # between open and closed, at which the fingers' spheres are tabulated
_POINT_SPACING = 0.008  # metres between the surface points of a held object
_SHELL_SPACING = 0.02  # metres from any of those points to the centre of a sphere of its shell
_MAX_POINTS = 1500
_MAX_GROUPS = 64  # about the most groups that a solid's convex pieces are put in
_BULGE = 2 / 3  # of a cell, by which a cloud's piece may stand out of it: 2 mm on a hand-sized object
_FEW_CORNERS = 50  # it is not worth finding which of so few are inside their hull


class SphereTrees(NamedTuple):
    """Several sphere trees in shared arrays, which is the form that kernels take.

    Attributes:
        nodes: The x, y, z and radius of each sphere in its body's frame, shape (n, 4).
        children: For each node, the start and stop of its children in `nodes`, shape (n, 2).
        root: For each body, the index of its root node.
        frame: For each body, the index of the frame of `Kinematics.chain` that it is fixed to.
    """

    nodes: Array
    children: Array

    root: Array
    frame: Array


@dataclass(frozen=True, eq=False)
class SphereTree:
    """The sphere tree of one body.

    Attributes:
        nodes: x, y, z and radius, root first, at evenly spaced closures of the gripper. Shape (closures, n,
            4), with a single closure for a rigid body.
        children: For each node, the start and stop of its children, shape (n, 2).
    """

    nodes: Array
    children: Array

    @staticmethod
    def around(spheres: Array) -> "SphereTree":
        """Build the tree whose leaves are `spheres`, of shape (n, 4), or (closures, n, 4) for fingers."""
        stack = spheres.reshape(-1, *spheres.shape[-2:])
        clusters = _split(stack[0, :, :3], np.arange(stack.shape[1]))
        order = np.concatenate(clusters)
        bounds = [[_bound(rows)] + [_bound(rows[cluster]) for cluster in clusters] for rows in stack]
        ends = 1 + len(clusters) + np.cumsum([0, *map(len, clusters)])
        children = [(1, ends[0]), *pairwise(ends), *[(0, 0)] * len(order)]
        return SphereTree(np.concatenate([bounds, stack[:, order]], axis=1), np.array(children))

    def at(self, closure: float) -> Array:
        """Return the nodes at a `closure`, shape (n, 4). Interpolating linearly keeps each child inside its parent."""
        if len(self.nodes) == 1:
            return self.nodes[0]
        position = min(max(closure, 0.0), 1.0 - 1e-9) * (len(self.nodes) - 1)
        step = int(position)
        return self.nodes[step] + (position - step) * (self.nodes[step + 1] - self.nodes[step])


def pack(bodies: Sequence[SphereTree], frames: Sequence[int], closure: float = 0.0) -> SphereTrees:
    """Put several trees into shared arrays.

    Args:
        bodies: The trees.
        frames: For each, the index of the kinematic frame that it is fixed to.
        closure: That of any fingers among them, from 0 (open) to 1.
    """
    roots = np.cumsum([0] + [len(body.children) for body in bodies])[:-1]
    return SphereTrees(
        np.concatenate([body.at(closure) for body in bodies]),
        np.concatenate([body.children + root for body, root in zip(bodies, roots, strict=True)]),
        roots,
        np.array(frames),
    )


class GripperBodies(NamedTuple):
    """A gripper's sphere trees, in the tool frame.

    Attributes:
        palm: The part that does not move.
        fingers: All moving parts.
        tips: Where the fingertips are when closed. A linkage gripper reaches further out as it closes.
    """

    palm: SphereTree
    fingers: SphereTree
    tips: SphereTree


@cache
def gripper_bodies(gripper: GripperModel) -> GripperBodies:
    """Return a gripper's sphere trees, which are built once."""
    count = len(gripper.links[0].spheres)
    stack = np.array([gripper.spheres(closure) for closure in np.linspace(0, 1, _CLOSURE_STEPS + 1)])
    reach = stack[-1, :, 2] + stack[-1, :, 3]
    tips = stack[-1, reach > reach.max() - 0.005]
    return GripperBodies(
        SphereTree.around(stack[0, :count]), SphereTree.around(stack[:, count:]), SphereTree.around(tips)
    )


class HeldBodies(NamedTuple):
    """The sphere trees of a held object, in its own frame.

    Attributes:
        points: Its hull's vertices and surface samples, with radius 0, so that it can be set down on a
            surface.
        shell: Spheres that enclose its surface with room to spare, to keep it off the arms.
    """

    points: SphereTree

    shell: SphereTree


_held: WeakKeyDictionary[Shape, HeldBodies] = WeakKeyDictionary()


def held_bodies(shape: Shape) -> HeldBodies:
    """Return the sphere trees that stand for a shape while it is held, which are built once."""
    if shape not in _held:
        points = np.concatenate([shape.hull_points, shape.mesh.sample(_POINT_SPACING, _MAX_POINTS)[0]])
        # Grow the shell by furthest points, until every point is within one spacing of a centre.
        centres: list[Array] = []
        gaps = np.full(len(points), np.inf)
        while gaps.max() > _SHELL_SPACING and len(centres) < _MAX_POINTS // 5:
            centres.append(points[gaps.argmax()])
            gaps = np.minimum(gaps, np.linalg.norm(points - centres[-1], axis=1))
        shell = np.column_stack([centres, np.full(len(centres), gaps.max() + _POINT_SPACING / 2)])
        _held[shape] = HeldBodies(
            SphereTree.around(np.column_stack([points, np.zeros(len(points))])), SphereTree.around(shell)
        )
        for part, _ in leaves(shape):
            pieces_of(part)  # whoever prepares a shape for carrying prepares these too
    return _held[shape]


class ConvexPieces(NamedTuple):
    """The convex pieces of some solids, each solid's as a tree of spheres in its own frame: root, groups, pieces.

    Attributes:
        nodes: Rows of x, y, z and radius.
        children: Per node, the range of its children; for a piece, of its corners.
        root: Per solid, its root.
        corners: The corners of the pieces, N×3.
    """

    nodes: Array
    children: Array
    root: Array
    corners: Array


# A box, cylinder or sphere is its own only piece. They all share this tree, whose spheres rule nothing out.
_ONE_PIECE = ConvexPieces(
    np.tile([0.0, 0.0, 0.0, 1e3], (3, 1)), np.array([[1, 2], [2, 3], [0, 0]]), np.array([0]), np.zeros((0, 3))
)
_pieces: WeakKeyDictionary[Shape, ConvexPieces] = WeakKeyDictionary()


def pieces_of(shape: Shape) -> ConvexPieces:
    """Return the tree of convex pieces of a shape that is not a compound, which is built once."""
    if not isinstance(shape, Mesh | Cloud):
        return _ONE_PIECE
    if shape not in _pieces:
        hulls = shape.pieces if isinstance(shape, Mesh) else _patches(shape, shape.mesh.faces)
        spheres = np.array([_bound(np.pad(hull, ((0, 0), (0, 1)))) for hull in hulls])
        # The guard limits the speed of only the nearest piece in a group, so groups are as small as is affordable.
        groups = _split(spheres[:, :3], np.arange(len(hulls)), -(-len(hulls) // _MAX_GROUPS))
        order = np.concatenate(groups)
        sizes = np.array([len(hulls[index]) for index in order])
        bounds = [_bound(spheres), *(_bound(spheres[group]) for group in groups)]
        ends, stops = len(bounds) + np.cumsum([0, *map(len, groups)]), np.cumsum(sizes)
        _pieces[shape] = ConvexPieces(
            np.concatenate([bounds, spheres[order]]),
            np.concatenate([[(1, len(bounds)), *pairwise(ends)], np.column_stack([stops - sizes, stops])]),
            np.array([0]),
            np.concatenate([hulls[index] for index in order], dtype=float),
        )
    return _pieces[shape]


def _patches(cloud: Cloud, faces: Array) -> list[Array]:
    """Halve a cloud's surface until each part's hull lies close to the solid. `Cloud.pieces` would take seconds."""
    corners = cloud.mesh.vertices[np.unique(faces)]
    ends = corners[np.random.default_rng(0).integers(len(corners), size=(3, max(4 * len(corners), 100)))]
    probes = np.concatenate([ends[:2].mean(axis=0), ends.mean(axis=0)])
    if len(faces) == 1 or grid_distances(cloud.grid, probes).max() < _BULGE * cloud.grid.spacing:
        return [corners if len(corners) < _FEW_CORNERS else TriangleMesh.hull(corners).vertices]
    halves = _split(cloud.mesh.vertices[faces].mean(axis=1), np.arange(len(faces)), (len(faces) + 1) // 2)
    return [patch for half in halves for patch in _patches(cloud, faces[half])]


def pack_pieces(shapes: Sequence[Shape | None]) -> ConvexPieces:
    """Put the convex pieces of some solids into shared arrays. None stands for a solid whose pieces are not needed."""
    trees, roots, starts = [_ONE_PIECE], np.zeros(len(shapes), np.int64), {}
    node_count, corner_count = len(_ONE_PIECE.nodes), 0
    for index, shape in enumerate(shapes):
        if not isinstance(shape, Mesh | Cloud):
            continue
        if shape not in starts:
            tree, starts[shape] = pieces_of(shape), node_count
            is_piece = np.arange(len(tree.nodes))[:, None] >= tree.children[0, 1]
            trees.append(tree._replace(children=tree.children + np.where(is_piece, corner_count, node_count)))
            node_count, corner_count = node_count + len(tree.nodes), corner_count + len(tree.corners)
        roots[index] = starts[shape]
    nodes, children, _, corners = (np.concatenate(arrays) for arrays in zip(*trees, strict=True))
    return ConvexPieces(nodes, children, roots, corners)


def _split(centres: Array, members: Array, size: int = 0) -> list[Array]:
    size = size or max(_CLUSTER, int(np.sqrt(len(members))))
    if len(members) <= size:
        return [members]
    axis = np.ptp(centres[members], axis=0).argmax()
    ordered = members[np.argsort(centres[members, axis], kind="stable")]
    half = len(ordered) // 2
    return _split(centres, ordered[:half], size) + _split(centres, ordered[half:], size)


def _bound(spheres: Array) -> Array:
    centres, radii = spheres[:, :3], spheres[:, 3:]
    centre = ((centres - radii).min(axis=0) + (centres + radii).max(axis=0)) / 2
    return np.append(centre, (np.linalg.norm(centres - centre, axis=1) + radii[:, 0]).max())
