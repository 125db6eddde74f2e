"""Clouds against the exact shapes they were sampled from."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

from perception.grasping.antipodal import candidates
from robot import InputError, Pose, WorldObject, load_rig
from robot.collision.solids import SolidSet
from robot.collision.sphere_trees import held_bodies
from robot.files.meshes import load_mesh
from robot.geometry.point_cloud import Cloud
from robot.geometry.shapes import Box, Compound, Cylinder, Sphere, TriangleMesh
from robot.geometry.surface_reconstruction import _to_balls
from tests.clouds import scan, scan_points, towards_camera

BOX = Box((0.05, 0.07, 0.1))
ARCH = Compound(
    (
        (Box((0.04, 0.16, 0.03)), Pose.at([0, 0, 0.045])),
        *((Box((0.04, 0.03, 0.12)), Pose.at([0, y, 0])) for y in (-0.065, 0.065)),
    )
)


def distances(shape, points):
    return SolidSet([WorldObject("it", shape, Pose())]).distances(np.atleast_2d(points))


def test_the_sweeps_find_the_nearest_point():
    centres = np.random.default_rng(0).uniform(3, 17, (200, 3))
    expected = KDTree(centres).query(np.argwhere(np.ones((20, 20, 20))))[0]
    error = _to_balls(centres, np.zeros(200), (20, 20, 20)).ravel() - expected
    assert error.min() > -1e-9 and error.max() < 0.2 and error.mean() < 0.001


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize("shape", [BOX, Cylinder(0.03, 0.1), Sphere(0.04)])
def test_distances_match_the_exact_shape_and_err_towards_too_close(shape, noise):
    cloud = Cloud(scan_points(shape, 0, noise=noise))
    points = np.random.default_rng(0).uniform(-0.12, 0.12, (40_000, 3))
    true = distances(shape, points)
    error = distances(cloud, points) - true
    near = np.abs(true) < 0.008
    assert -0.001 < np.median(error[near]) < 0
    assert np.percentile(error[near], 95) < 0.0003 and error[true > 0].max() < 0.002
    assert distances(cloud, [0, 0, 0])[0] < -0.02
    assert cloud.mesh.volume == pytest.approx(shape.mesh.volume, rel=0.1)
    assert np.abs(cloud.centre_of_mass).max() < 0.002


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_face_gives_steady_normals(seed):
    points, normals = scan(BOX, seed, partial=True, noise=0.002).surface(0.002)
    top = (points[:, 2] > 0.04) & (np.abs(points[:, :2]) < [0.018, 0.028]).all(axis=1)
    assert np.degrees(np.arccos(np.percentile(normals[top, 2], 5))) < 10
    assert np.median(points[top, 2]) == pytest.approx(0.0505, abs=0.001)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [BOX, Cylinder(0.03, 0.1)])
def test_the_unseen_back_is_solid(shape, seed):
    cloud = Cloud(scan_points(shape, seed, partial=True, noise=0.001))
    points, normals = shape.surface(0.003)
    assert distances(cloud, points[normals @ towards_camera(seed) < 0]).max() < 0.003
    assert np.abs(cloud.extents - shape.extents).max() < 0.008


def test_a_top_alone_is_solid_down_to_a_given_floor():
    points = scan_points(BOX, 0)
    cloud = Cloud(points[points[:, 2] > 0.04999], floor=-0.05)
    assert np.allclose(cloud.extents, BOX.size, atol=0.002)


def test_a_scan_without_its_underside_is_closed_and_keeps_its_overhang():
    points = scan_points(ARCH, 0, count=9000)
    cloud = Cloud(points[points[:, 2] > -0.0599])
    foot, under = distances(cloud, [[0, 0.065, -0.055], [0, 0, -0.02]])
    assert foot < -0.003 and 0.045 < under < 0.05


@pytest.mark.parametrize("partial", [False, True])
def test_a_mug_stays_open_and_its_thin_wall_has_no_holes(partial):
    mug = load_mesh("mug", Path())
    cloud = scan(mug, 0, partial, noise=0.001)
    low = mug.mesh.vertices[mug.mesh.vertices[:, 2] < mug.hull_points[:, 2].min() + 0.004]
    middle = np.append((low.min(axis=0) + low.max(axis=0))[:2] / 2, 0.01)
    assert distances(cloud, middle)[0] > distances(mug, middle)[0] - 0.005
    for turn in np.linspace(0, 2 * np.pi, 90):
        ray = middle + np.arange(0, 0.06, 0.0005)[:, None] * [np.cos(turn), np.sin(turn), 0]
        assert distances(cloud, ray).min() < 0


def test_strays_and_missing_values_are_dropped():
    points = scan_points(BOX, 0, partial=True, noise=0.001)
    strays = np.random.default_rng(0).uniform(-0.5, 0.5, (100, 3))
    strays = strays[distances(BOX, strays) > 0.015]
    dirty = Cloud(np.concatenate([points, strays, np.full((9, 3), np.nan), np.ones((50, 3))]))
    assert np.allclose(dirty.extents, Cloud(points).extents, atol=0.002)


@pytest.mark.parametrize(("size", "count"), [(0.02, 3000), (0.06, 200), (1.5, 5000), (0.06, 60_000)])
def test_any_size_and_density_gives_the_solid(size, count):
    cloud = Cloud(scan_points(Box((size,) * 3), 0, count=count))
    assert np.allclose(cloud.extents, size, rtol=0.12)
    assert distances(cloud, [0, 0, 0])[0] < -0.4 * size


def test_centring_moves_the_solid_and_nothing_else():
    cloud = Cloud(scan_points(BOX, 0) + np.array([0.5, -0.2, 0.05]))
    centred, centre = cloud.centred()
    probes = np.random.default_rng(0).uniform(-0.03, 0.03, (200, 3))
    assert np.allclose(centre, [0.5, -0.2, 0.05], atol=0.001)
    assert np.allclose(distances(centred, probes), distances(cloud, probes + centre))


@pytest.mark.parametrize("partial", [False, True])
def test_grasps_fit_the_real_object_and_nothing_is_written_to_disk(partial, tmp_path, monkeypatch):
    gripper = load_rig("panda").arms[0].gripper
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    cloud = scan(BOX, 1, partial, noise=0.001)
    found = candidates(cloud, gripper)
    assert len(found.width) > 200 and len(held_bodies(cloud).points.nodes[0]) > 200
    assert list(tmp_path.iterdir()) == []
    spheres = gripper.spheres(0.0)
    for pose in found.object_from_tool[::10]:
        assert (distances(BOX, spheres[:, :3] @ pose[:3, :3].T + pose[:3, 3]) > spheres[:, 3] - 0.001).all()


@pytest.mark.parametrize("shape", [BOX, ARCH, "mug", "drill"])
def test_convex_pieces_stay_within_the_guards_margin(shape):
    cloud = scan(load_mesh(shape, Path()) if isinstance(shape, str) else shape, 1, noise=0.001)
    skin = TriangleMesh.join([TriangleMesh.hull(piece) for piece in cloud.pieces]).sample(0.001, 100_000)[0]
    assert distances(cloud, skin).max() < load_rig("panda").limits.margin
    assert KDTree(skin).query(cloud.surface(0.003)[0])[0].max() < 0.005


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.zeros((100, 2)), "rows of x, y and z"),
        (np.ones((10, 3)), "at least 50 points, got 10"),
        (np.ones((100, 3)), "flat"),
        (np.linspace(0, 1, 300).reshape(-1, 3), "flat"),
        (np.random.default_rng(0).random((500, 2)) @ [[0.1, 0, 0.05], [0, 0.1, 0]], "flat"),
    ],
)
def test_points_that_show_no_solid_are_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        Cloud(points)
