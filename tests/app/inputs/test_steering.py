import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robot.geometry.pose import Pose


def held(desk, key):
    desk.hub.key_down(key)
    twist = desk.twist()
    desk.hub.key_up(key)
    return twist


@pytest.mark.parametrize("from_straight_down", [0.0, 0.9, math.pi / 2])
def test_orbit_motion_stays_on_the_table_and_follows_the_heading(desk, from_straight_down):
    # Unturned, an OpenGL camera looks down with +y at the top; this yaw puts -x there.
    desk.hub.set_view(Pose.at([1, 0, 1], roll=from_straight_down, yaw=math.pi / 2), wrist=False)
    assert_allclose(held(desk, "w")[:3], [-0.2, 0, 0], atol=1e-12)
    assert_allclose(held(desk, "d")[:3], [0, 0.2, 0], atol=1e-12)
    assert_allclose(held(desk, "e")[:3], [0, 0, 0.2], atol=1e-12)
    top_of_the_tool_goes = np.cross(held(desk, "i")[3:], [0, 0, 1])
    assert_allclose(top_of_the_tool_goes, [-0.8, 0, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("key", "in_view"),
    [
        ("d", [0.2, 0, 0, 0, 0, 0]),
        ("e", [0, 0.2, 0, 0, 0, 0]),
        ("w", [0, 0, -0.2, 0, 0, 0]),
        ("k", [0, 0, 0, 0.8, 0, 0]),
        ("u", [0, 0, 0, 0, 0.8, 0]),
        ("j", [0, 0, 0, 0, 0, 0.8]),
    ],
)
def test_wrist_motion_is_along_the_cameras_own_axes(desk, key, in_view):
    world_from_view = Pose.at([0.4, 0, 0.3], 0.3, -0.7, 2.0)
    desk.hub.set_view(world_from_view, wrist=True)
    assert_allclose((held(desk, key).reshape(2, 3) @ world_from_view.rotation).ravel(), in_view, atol=1e-12)


def test_a_camera_on_its_side_or_not_finite_still_steers(desk):
    desk.hub.set_view(Pose.at([0, 0, 1], pitch=math.pi / 2), wrist=False)
    assert_allclose(held(desk, "w")[:3], [-0.2, 0, 0], atol=1e-12)
    desk.hub.set_view(Pose(rotation=np.full((3, 3), math.nan)), wrist=True)
    assert_allclose(held(desk, "w")[:3], [-0.2, 0, 0], atol=1e-12)
