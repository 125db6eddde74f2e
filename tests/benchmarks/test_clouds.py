"""How quickly a camera's points become a solid, and how near it lies to the real one."""

import time

import numpy as np
import pytest

from robot import Pose, WorldObject
from robot.collision.solids import SolidSet
from robot.geometry.point_cloud import Cloud
from robot.geometry.shapes import Box, Cylinder, Sphere
from tests.clouds import scan_points, towards_camera

pytestmark = pytest.mark.benchmark


@pytest.mark.parametrize("noise", [0, 0.001, 0.002])
@pytest.mark.parametrize("shape", [Box((0.05, 0.07, 0.1)), Cylinder(0.03, 0.1), Sphere(0.03)])
def test_one_view_becomes_a_solid_in_tens_of_milliseconds(shape, noise):
    surface, normals = shape.surface(0.002)
    times, seen, hidden = [], [], []
    for seed in range(10):
        points = scan_points(shape, seed, partial=True, noise=noise)
        start = time.process_time()
        solids = SolidSet([WorldObject("it", Cloud(points, shape.hull_points[:, 2].min()), Pose())])
        times.append(1000 * (time.process_time() - start))
        errors, facing = 1000 * solids.distances(surface), normals @ towards_camera(seed)
        seen += errors[facing > 0.2].tolist()
        hidden.append(errors[facing <= 0.2].max())
    print(
        f"\n{shape}, noise {noise}: {np.median(times):.0f} ms; on seen faces p5, p50, p95, max",
        f"{np.percentile(seen, [5, 50, 95, 100]).round(1)} mm; hidden faces stand out by up to {max(hidden):.1f} mm",
    )
    assert np.median(times) < 100 and np.percentile(seen, 95) < 0.5
