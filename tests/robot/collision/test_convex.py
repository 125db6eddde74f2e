"""GJK against the convex hull of all the differences between two pieces' corners."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from robot import Pose
from robot.collision.gjk import Piece, signed_gap
from robot.collision.solids import BOX, CYLINDER, GRID, SPHERE
from robot.geometry.shapes import Box, Cylinder


def random_piece(kind, rng, first):
    """Return a piece, the corners of its core, and the radius around that core."""
    half = rng.choice([0.001, 0.02, 0.1], 3)
    if kind == BOX:
        return Piece(float(kind), tuple(half), 0, 0), Box(tuple(2 * half)).hull_points, 0.0
    if kind == SPHERE:
        return Piece(float(kind), (half[0],) * 3, 0, 0), np.zeros((1, 3)), half[0]
    if kind == CYLINDER:
        radius = min(half[0], 0.02)  # so that 32 sides are within 0.1 mm of it
        return (
            Piece(float(kind), (radius, radius, half[2]), 0, 0),
            Cylinder(radius, 2 * half[2]).hull_points,
            0.0,
        )
    corners = rng.uniform(-half, half, (rng.choice([3, 20]), 3))
    return Piece(float(kind), tuple(half), first, first + len(corners)), corners, 0.0


def nearest_in_hull(points):
    weights = nnls(np.vstack([points.T, np.ones(len(points))]), [0, 0, 0, 1], maxiter=10_000)[0]
    return weights @ points / weights.sum()


@pytest.mark.parametrize("second", [BOX, CYLINDER, GRID])
@pytest.mark.parametrize("first", [BOX, CYLINDER, SPHERE, GRID])
def test_gaps_and_shallow_overlaps_are_exact(first, second):
    rng = np.random.default_rng([first, second])
    slack = 2.1e-4 if CYLINDER in (first, second) else 1e-6
    for trial in range(30):
        a, mine, radius = random_piece(first, rng, 0)
        b, theirs, _ = random_piece(second, rng, len(mine))
        corners = np.concatenate([mine, theirs])
        # Every third pair is square to each other, which gives ties between corners.
        square = trial % 3 == 0 and not first == second == GRID
        pose = Pose.at(np.roll([0.0, 0.01, 0.5], trial // 3), *rng.uniform(-3, 3, 3) * (not square))
        between = nearest_in_hull((theirs[:, None] - pose.apply(mine)).reshape(-1, 3))
        normal = between / np.linalg.norm(between)
        for wanted in (0.02, 0.0005, -0.0005):
            moved = Pose(pose.position + between - (wanted + radius) * normal, pose.rotation)
            expected = wanted
            if wanted + radius < 0:
                differences = (theirs[:, None] - moved.apply(mine)).reshape(-1, 3)
                expected = ConvexHull(differences, qhull_options="QJ").equations[:, 3].max()
                if expected > 0:
                    continue  # two flat pieces have passed through each other
            transform = tuple(moved.matrix[:3].ravel())
            gap, found, _ = signed_gap(corners, a, transform, b, (0.0, 0.0, -1.0), 1.0, np.empty((3, 6)))
            assert gap == pytest.approx(expected, abs=slack if wanted > 0 else 3e-4)
            assert gap <= expected + slack
            if wanted > 0 and CYLINDER not in (first, second):
                assert np.dot(found, normal) > 0.999
