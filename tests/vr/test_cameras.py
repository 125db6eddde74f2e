import numpy as np
import pytest

import resources
from robot.model.arms import link_poses
from tests.vr.stills import rig_named, still
from vr.render.view import OrbitCamera, WristCamera


@pytest.mark.parametrize("name", resources.names("rigs"))
def test_both_cameras_see_the_tools_and_agree_on_right(name):
    rig = rig_named(name)
    orbit = OrbitCamera.facing(rig).view(976, 590)
    for state in still(rig=name).arms.values():
        tool = state.world_from_tool
        wrist = WristCamera().upright(tool, orbit.world_from_view.rotation[:, 1]).view(tool, 240, 180)
        assert orbit.locate(tool.position) and orbit.locate(tool.position * [1, 1, 0])
        assert wrist.locate(tool.position)[0] == pytest.approx(0.5)
        assert wrist.world_from_view.rotation[:, 0] @ orbit.world_from_view.rotation[:, 0] > 0.9


def test_the_orbit_stays_above_the_table_and_at_a_distance():
    camera = OrbitCamera.facing(rig_named("panda"))
    for wild in (camera.orbited(3, 9).panned(0, 50), camera.orbited(0, -9).zoomed(99), camera.zoomed(-99)):
        assert wild.pose.is_finite() and wild.pose.position[2] > 0
        assert 0.2 < np.linalg.norm(wild.pose.position - wild.focus) < 10


def test_panning_carries_the_scene_with_the_pointer():
    camera = OrbitCamera.facing(rig_named("panda"))
    assert camera.panned(0.2, 0.05).view(500, 500).locate(camera.focus) == pytest.approx((0.7, 0.45))


def test_a_point_behind_the_camera_has_no_place():
    camera = OrbitCamera.facing(rig_named("panda"))
    assert camera.view(500, 500).locate(2 * camera.pose.position - camera.focus) is None


@pytest.mark.parametrize("name", resources.names("rigs"))
def test_the_starting_view_shows_the_whole_robot(name):
    rig = rig_named(name)
    view = OrbitCamera.facing(rig).view(976, 590)
    for link, pose in zip(rig.links, link_poses(rig.links, rig.posture()), strict=True):
        assert all(view.locate(point) for point in pose.apply(link.visual.vertices[::20]))
