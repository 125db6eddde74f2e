"""Covering a union of convex pieces with few spheres."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from robot.geometry.pose import Array
from robot.geometry.triangles import TriangleMesh


def enclose(hulls: Sequence[Array], overshoot: float) -> Array:
    """Return spheres that hold every hull and stick out of them by about `overshoot` at most."""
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
