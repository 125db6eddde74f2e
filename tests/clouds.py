"""Point clouds of known shapes, as a scanner or a depth camera would give them."""

import numpy as np
from scipy.spatial import KDTree

from robot import Pose, WorldObject
from robot.collision.solids import SolidSet
from robot.geometry.point_cloud import Cloud
from robot.geometry.shapes import Compound

_DENSE = 80_000


def towards_camera(seed):
    """The direction from which a partial scan is seen: 40° to 55° above the horizon, from any side."""
    rng = np.random.default_rng(seed)
    turn, rise = rng.uniform(0, 2 * np.pi), np.radians(rng.uniform(40, 55))
    return np.array([np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)])


def scan_points(shape, seed, partial=False, noise=0.0, count=5000):
    """Return up to `count` random surface points in the shape's frame, with `noise` metres of deviation per axis."""
    rng = np.random.default_rng([seed, 1])
    points, normals = shape.mesh.sample(1e-5, _DENSE)
    if isinstance(shape, Compound):
        outer = SolidSet([WorldObject("", shape, Pose())]).distances(points + 0.0005 * normals) > 0
        points, normals = points[outer], normals[outer]
    chance = np.ones(len(points))
    if partial:
        view = towards_camera(seed)
        facing = normals @ view
        points, facing = points[facing > 0.1], facing[facing > 0.1]
        depth = points @ view
        picture = points - depth[:, None] * view
        in_front = depth[KDTree(picture).query(picture, k=12)[1]].max(axis=1)
        # A slanted face covers fewer pixels.
        chance = facing * (in_front - depth < 0.05 * shape.extents.max())
    count = min(count, np.count_nonzero(chance))
    chosen = rng.choice(len(points), count, replace=False, p=chance / chance.sum())
    return points[chosen] + rng.normal(0, noise, (count, 3))


def scan(shape, seed, partial=False, noise=0.0):
    """Return a cloud in the shape's frame: all of its surface, or what one camera sees of it on a table."""
    points = scan_points(shape, seed, partial, noise)
    floor = float(shape.hull_points[:, 2].min())
    return Cloud(points, floor) if partial else Cloud(points, complete=True)
