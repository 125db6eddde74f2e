"""Rigid bodies as three-level trees of spheres: one around the body, a few around clusters, then the leaves."""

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

_CLUSTER = 6
_CLOSURE_STEPS = 16
_POINT_SPACING = 0.008
_SHELL_SPACING = 0.02
_MAX_POINTS = 1500
_MAX_GROUPS = 64
_BULGE = 2 / 3  # of a cell, by which a cloud's piece may stand out of it: 2 mm on a hand-sized object
_FEW_CORNERS = 50  # it is not worth finding which of so few are inside their hull


class SphereTrees(NamedTuple):
    """Several bodies in shared arrays. A node is x, y, z and radius in its body's frame."""

    nodes: Array
    children: Array
    """Per node, the range of its children."""

    root: Array
    frame: Array


@dataclass(frozen=True, eq=False)
class SphereTree:
    """One tree. `nodes` has a first axis over evenly spaced gripper closures, of length 1 if it is rigid."""

    nodes: Array
    children: Array

    @staticmethod
    def around(spheres: Array) -> "SphereTree":
        """Build the tree for rows of spheres, or for a stack of such rows over closures."""
        stack = spheres.reshape(-1, *spheres.shape[-2:])
        clusters = _split(stack[0, :, :3], np.arange(stack.shape[1]))
        order = np.concatenate(clusters)
        bounds = [[_bound(rows)] + [_bound(rows[cluster]) for cluster in clusters] for rows in stack]
        ends = 1 + len(clusters) + np.cumsum([0, *map(len, clusters)])
        children = [(1, ends[0]), *pairwise(ends), *[(0, 0)] * len(order)]
        return SphereTree(np.concatenate([bounds, stack[:, order]], axis=1), np.array(children))

    def at(self, closure: float) -> Array:
        """Return the nodes at a closure. Blending two steps keeps every child inside its parent."""
        if len(self.nodes) == 1:
            return self.nodes[0]
        position = min(max(closure, 0.0), 1.0 - 1e-9) * (len(self.nodes) - 1)
        step = int(position)
        return self.nodes[step] + (position - step) * (self.nodes[step + 1] - self.nodes[step])


def pack(bodies: Sequence[SphereTree], frames: Sequence[int], closure: float = 0.0) -> SphereTrees:
    """Put bodies into shared arrays."""
    roots = np.cumsum([0] + [len(body.children) for body in bodies])[:-1]
    return SphereTrees(
        np.concatenate([body.at(closure) for body in bodies]),
        np.concatenate([body.children + root for body, root in zip(bodies, roots, strict=True)]),
        roots,
        np.array(frames),
    )


class GripperBodies(NamedTuple):
    """A gripper's bodies, in the tool frame."""

    palm: SphereTree
    fingers: SphereTree
    tips: SphereTree
    """Where the fingertips end up when closed. Linkage grippers reach further out as they close."""


@cache
def gripper_bodies(gripper: GripperModel) -> GripperBodies:
    """Return a gripper's bodies."""
    count = len(gripper.links[0].spheres)
    stack = np.array([gripper.spheres(closure) for closure in np.linspace(0, 1, _CLOSURE_STEPS + 1)])
    reach = stack[-1, :, 2] + stack[-1, :, 3]
    tips = stack[-1, reach > reach.max() - 0.005]
    return GripperBodies(
        SphereTree.around(stack[0, :count]), SphereTree.around(stack[:, count:]), SphereTree.around(tips)
    )


class HeldBodies(NamedTuple):
    """A carried object's bodies, in its own frame."""

    points: SphereTree
    """Its corners and surface, with no radius, so that it can be set down gently."""

    shell: SphereTree
    """Spheres that stand proud of it, to keep it off the arms."""


_held: WeakKeyDictionary[Shape, HeldBodies] = WeakKeyDictionary()


def held_bodies(shape: Shape) -> HeldBodies:
    """Return the bodies that stand for a shape while it is carried."""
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
    """Return the convex pieces of a shape that is no union."""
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
    """Put the pieces of some solids into shared arrays. None stands for a solid whose pieces are not needed."""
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
