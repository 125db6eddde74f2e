"""Approximate convex decomposition of a mesh, since MuJoCo collides only convex pieces.

The surface is clustered into small patches, and neighbours are merged greedily for as long as their joint
hull stays close to the surface. CoACD is not used because every piece slows the physics: on the YCB mug it
gives about 80, in 45 s.
"""

import heapq
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from robot.geometry.pose import Array
from robot.geometry.shapes import TriangleMesh

MAX_PIECES = 48
_PATCHES = 220  # clusters that the surface is cut into before merging
_NEARLY_CONVEX = 0.88  # the fraction of its hull that such a mesh fills
_SAMPLES = 30_000  # most points that stand for the surface
_TOLERANCE = 0.0025 / 0.15  # of the diagonal: 2.5 mm on a mug, which keeps its cavity and its handle's hole


def decompose(mesh: TriangleMesh, misfit: Callable[[Array], float] | None = None) -> list[Array]:
    """Split a mesh into convex pieces whose union contains its surface.

    Args:
        mesh: The surface, which need not be watertight.
        misfit: Scores the hull of some vertices, shape (k, 3); pieces are merged only while it is below 1,
            however many remain. By default the score is how far the hull stands out of the surface, and
            merging also continues while there are more than `MAX_PIECES`.

    Returns:
        The vertices of each piece, each of shape (k, 3).
    """
    diagonal = float(np.linalg.norm(np.ptp(mesh.vertices, axis=0)))
    points, normals = mesh.sample(diagonal / 1000, _SAMPLES)
    tree = KDTree(points)
    tolerance = _TOLERANCE * diagonal
    max_pieces = MAX_PIECES if misfit is None else np.inf

    def bulge(corners: Array) -> float:
        """How far the hull of some corners reaches outside the surface."""
        if misfit is not None:
            return misfit(corners) * tolerance
        probes = TriangleMesh.hull(corners).sample(diagonal / 40, 400)[0]
        distance, nearest = tree.query(probes, eps=0.5)
        outside = np.einsum("ij,ij->i", probes - points[nearest], normals[nearest]) > 0
        return float(distance[outside].max(initial=0.0))

    # A can's shallow lid or a brick's dimples are not worth dozens of pieces.
    nearly_convex = mesh.volume > _NEARLY_CONVEX * TriangleMesh.hull(mesh.vertices).volume
    if bulge(mesh.vertices) < (6 * tolerance if nearly_convex and misfit is None else tolerance):
        return [extreme_points(mesh.vertices, 200)]
    labels = _patches(points)
    # Each patch also takes its neighbours' nearest samples, so that the pieces leave no cracks.
    near = tree.query(points, k=5)[1]
    corner_labels = labels[tree.query(mesh.vertices)[1]]
    pieces, neighbours = {}, {}
    for label in np.unique(labels).tolist():
        reach = np.unique(near[labels == label])
        pieces[label] = extreme_points(
            np.concatenate([points[reach], mesh.vertices[corner_labels == label]]), 100
        )
        neighbours[label] = set(labels[reach].tolist()) - {label}
    queue: list[tuple[float, int, int]] = []

    def offer(a: int, b: int) -> None:
        neighbours[a].add(b)
        neighbours[b].add(a)
        heapq.heappush(queue, (bulge(np.concatenate([pieces[a], pieces[b]])), a, b))

    for pair in sorted({(min(a, b), max(a, b)) for a in pieces for b in neighbours[a]}):
        offer(*pair)
    fresh = max(pieces) + 1
    while queue and (queue[0][0] < tolerance or len(pieces) > max_pieces):
        _, a, b = heapq.heappop(queue)
        if a in pieces and b in pieces:
            pieces[fresh] = TriangleMesh.hull(np.concatenate([pieces.pop(a), pieces.pop(b)])).vertices
            neighbours[fresh] = set()
            for other in sorted((neighbours[a] | neighbours[b]) & pieces.keys()):
                offer(other, fresh)
            fresh += 1
    return [thickened(extreme_points(piece, 150), diagonal / 500) for piece in pieces.values()]


def _patches(points: Array) -> Array:
    from scipy.cluster.vq import kmeans2  # a slow import that only a new mesh needs

    labels: Array = kmeans2(points, points[:: len(points) // _PATCHES], iter=8, minit="matrix")[1]
    return labels


def extreme_points(points: Array, directions: int) -> Array:
    """Return the points that lie furthest in evenly spread directions: a convex hull with few vertices.

    Args:
        points: Shape (n, 3), with z up.
        directions: How many to spread over the sphere. As many again are tried near straight down.
    """
    steps = np.arange(directions) + 0.5
    z = 1 - 2 * steps / directions
    turn = np.pi * (1 + np.sqrt(5)) * steps
    spread = np.column_stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])
    # Directions near straight down find the feet that an object stands on.
    feet = spread * [0.03, 0.03, 0] - [0, 0, 1]
    axes = np.concatenate([spread, feet, np.eye(3), -np.eye(3)])
    return points[np.unique(np.argmax(points @ axes.T, axis=0))]


def thickened(corners: Array, thickness: float) -> Array:
    """Extrude a flat piece along its normal, since a convex hull needs a volume.

    Args:
        corners: The piece's vertices, shape (k, 3).
        thickness: In metres. A piece that is already this thick is returned as it is.
    """
    normal = np.linalg.eigh(np.cov(corners.T))[1][:, 0]
    if np.ptp(corners @ normal) >= thickness:
        return corners
    return np.concatenate([corners + normal * thickness / 2, corners - normal * thickness / 2])
