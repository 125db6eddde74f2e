"""Meshes without thickness, for marks."""

import math

import numpy as np

from robot.geometry.triangles import TriangleMesh
from robot.scene.world import WorldObject


def footprint(item: WorldObject) -> tuple[tuple[float, float, float], float]:
    """Return the centre and radius of a ring round an object, level with its lowest point."""
    x, y, z = item.pose.position.tolist()
    edges = (item.pose.rotation * item.shape.extents).T.tolist()
    bottom = z - sum(abs(rise) for _, _, rise in edges) / 2
    return (x, y, max(bottom, 0.0)), 0.016 + 0.58 * max(math.hypot(dx, dy) for dx, dy, _ in edges)


def annulus(inner: float, segments: int = 40, outer: float = 1.0) -> TriangleMesh:
    """Return a ring between two radii in the xy plane."""
    steps = np.arange(segments)
    angles = steps * (2 * np.pi / segments)
    rim = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(segments)])
    following = (steps + 1) % segments
    outer_faces = np.column_stack([steps, following, steps + segments])
    inner_faces = np.column_stack([following, following + segments, steps + segments])
    return TriangleMesh(
        np.concatenate([outer * rim, inner * rim]), np.concatenate([outer_faces, inner_faces])
    )
