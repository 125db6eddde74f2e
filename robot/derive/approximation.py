"""Cheap approximations of CAD meshes: few spheres for collision, and few faces for software rendering."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.distance import cdist

from robot.errors import MissingExtraError
from robot.geometry.pose import Array
from robot.geometry.shapes import TriangleMesh

_SMALL_PATCH = 0.01  # share of the area below which a colour, such as a logo's, is dropped


def enclose(hulls: Sequence[Array], overshoot: float) -> Array:
    """Cover a union of convex pieces with few spheres, by greedy set cover.

    Args:
        hulls: The vertices of each piece, each of shape (k, 3).
        overshoot: About the most that a sphere may stand out of the pieces, in metres.

    Returns:
        x, y, z and radius, shape (n, 4). Every triangle of the surface, once subdivided, lies inside one
        sphere.
    """
    rng = np.random.default_rng(0)
    planes = [ConvexHull(hull).equations for hull in hulls]
    surface = TriangleMesh.join([TriangleMesh.hull(hull) for hull in hulls])
    inner = np.concatenate(
        [rng.dirichlet(np.full(len(h), 3 / len(h)), 3000 // len(hulls)) @ h for h in hulls]
    )
    targets = np.concatenate([surface.sample(overshoot / 3, 5000)[0], surface.vertices, inner])

    def radii(centres: Array) -> Array:
        depths = [-(centres @ plane[:, :3].T + plane[:, 3]).max(axis=1) for plane in planes]
        return np.max(depths, axis=0) + overshoot

    # Greedy set cover, each choice polished by a shrinking random search.
    chosen = []
    covers = cdist(inner, targets) <= radii(inner)[:, None]
    left = np.ones(len(targets), dtype=bool)
    weight = 1.0 / np.sqrt(1 + covers.sum(axis=0))  # corners first, or each ends up with a sphere of its own
    while left.any():
        gains = covers[:, left] @ weight[left]
        centre = inner[gains.argmax()] if gains.max() > 0 else targets[left][0]
        for step in np.geomspace(2 * overshoot, overshoot / 10, 8):
            trials = centre + np.vstack([np.zeros(3), rng.normal(0, step, (100, 3))])
            centre = trials[
                ((cdist(trials, targets[left]) <= radii(trials)[:, None]) @ weight[left]).argmax()
            ]
        chosen.append(centre)
        left &= cdist([centre], targets)[0] > radii(centre[None])[0]
    centres = np.array(chosen)
    # Drop a sphere when the others would have to grow only a little to take over its points.
    for index in reversed(range(len(centres))):
        others = np.delete(centres, index, axis=0)
        if len(others) and (cdist(targets, others) - radii(others)).min(axis=1).max() < 0.2 * overshoot:
            centres = others
    return _fit_radii(centres, radii(centres), surface, inner, overshoot)


def _fit_radii(centres: Array, radii: Array, surface: TriangleMesh, inner: Array, overshoot: float) -> Array:
    """Size the spheres so that each small triangle of the surface lies wholly inside one: an exact cover."""
    import trimesh

    vertices, faces = trimesh.remesh.subdivide_to_size(
        surface.vertices, surface.faces, overshoot / 2, max_iter=12
    )
    furthest = np.concatenate([cdist(vertices, centres)[faces].max(axis=1), cdist(inner, centres)])
    owner = (furthest - radii).argmin(axis=1)
    fitted = np.zeros(len(centres))
    np.maximum.at(fitted, owner, furthest[np.arange(len(owner)), owner])
    return np.column_stack([centres, fitted + 1e-5])[fitted > 0]


def decimate(mesh: TriangleMesh, faces: int) -> TriangleMesh:
    """Return a `mesh` of one colour reduced to about so many `faces`, by quadric edge collapse."""
    return _decimated(_open(mesh), faces, mesh.colors)


def decimate_each(patches: list[TriangleMesh], faces: int) -> TriangleMesh:
    """Decimate `patches` of one colour each and join them, sharing out about so many `faces` among them."""
    patches = _large(patches)
    shares = np.sqrt([len(_points(patch)) for patch in patches])
    shares *= faces / shares.sum()
    return TriangleMesh.join(
        [decimate(patch, max(24, int(share))) for patch, share in zip(patches, shares, strict=True)]
    )


def skin(patches: list[TriangleMesh], faces: int) -> TriangleMesh:
    """Wrap a link in one closed surface, decimate that, and cut its faces where the colour changes.

    Args:
        patches: The link's surface, as one mesh for each colour.
        faces: The number of faces to decimate to, before any are cut.
    """
    meshset = _open(TriangleMesh.join(patches))
    meshset.generate_alpha_wrap(
        alpha=_library().PercentageValue(1.2), offset=_library().PercentageValue(0.08)
    )
    mesh = _decimated(meshset, faces, None)
    patches = _large(patches)
    samples = [_points(patch) for patch in patches]
    tree, owner = (
        KDTree(np.concatenate(samples)),
        np.repeat(range(len(patches)), [len(points) for points in samples]),
    )
    palette = np.array([patch.colors[0] for patch in patches if patch.colors is not None])

    def color_at(point: Array) -> int:
        return int(np.bincount(owner[tree.query(point, k=40)[1]]).argmax())

    def border(inside: Array, outside: Array) -> Array:
        # Both faces of an edge must find the same point.
        inside, outside = sorted((inside, outside), key=tuple)
        color = color_at(inside)
        for _ in range(8):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if color_at(middle) == color else (inside, middle)
        return (inside + outside) / 2

    triangles, colors = [], []
    for corners in mesh.vertices[mesh.faces]:
        found = [color_at(corner) for corner in corners]
        if len(set(found)) != 2:
            triangles.append(corners)
            colors.append(found[0])
            continue
        odd = next(index for index in range(3) if found.count(found[index]) == 1)
        a, b, c = np.roll(corners, -odd, axis=0)
        ab, ac = border(a, b), border(a, c)
        triangles += [np.array(corners) for corners in ((a, ab, ac), (ab, b, c), (ab, c, ac))]
        colors += [found[odd], found[odd - 1], found[odd - 1]]
    vertices, indices = np.unique(np.concatenate(triangles), axis=0, return_inverse=True)
    return TriangleMesh(vertices, indices.reshape(-1, 3), palette[colors])


def _points(patch: TriangleMesh) -> Array:
    return patch.sample(0.001, 10**6)[0]


def _large(patches: list[TriangleMesh]) -> list[TriangleMesh]:
    areas = np.array([len(_points(patch)) for patch in patches])
    return [patch for patch, area in zip(patches, areas, strict=True) if area > _SMALL_PATCH * areas.sum()]


def _library() -> Any:
    try:
        import pymeshlab
    except ImportError:
        raise MissingExtraError("Rebuilding meshes", "derive") from None
    return pymeshlab


def _open(mesh: TriangleMesh) -> Any:
    meshset = _library().MeshSet()
    meshset.add_mesh(_library().Mesh(np.array(mesh.vertices), np.array(mesh.faces)))
    meshset.meshing_remove_null_faces()
    meshset.meshing_remove_duplicate_faces()
    meshset.meshing_remove_unreferenced_vertices()
    return meshset


def _decimated(meshset: Any, faces: int, colors: Array | None) -> TriangleMesh:
    meshset.meshing_decimation_quadric_edge_collapse(
        targetfacenum=faces, preservenormal=True, planarquadric=True, qualitythr=0.4, boundaryweight=2.0
    )
    mesh = meshset.current_mesh()
    per_face = None if colors is None else np.tile(colors[0], (mesh.face_number(), 1))
    return TriangleMesh(mesh.vertex_matrix(), mesh.face_matrix(), per_face)
