"""What Monado's compositor shows, read from its window."""

import numpy as np
import pytest

from robot.geometry.pose import Pose
from tests.devices.wearer import compositor_picture
from vr.render import palette

pytestmark = pytest.mark.device
MARKER = np.array([0.45, 0.12, 0.3])
SCENE = f"""
format = 1
name = "Marker"
rig = "dual-panda"

[[objects]]
name = "marker"
shape = "sphere"
size = [0.03, 0.03, 0.03]
position = {MARKER.tolist()}
color = "#ff00ff"
fixed = true
"""
SCREEN = np.tan(np.radians(85 / 2)) * np.array([1, 7 / 6.5])
"""The compositor maps each eye's picture onto the driver's own display: 85° across, 6.5 by 7 cm."""

EYES = (
    ((-0.9, 0.6, 0.7, -0.85), Pose.at([-0.032, 0, 0])),
    ((-0.6, 0.9, 0.7, -0.85), Pose.at([0.032, 0, 0])),
)


def test_a_marker_lands_where_calculated_in_both_eyes(start_monado, wear, tmp_path):
    scene = tmp_path / "marker.toml"
    scene.write_text(SCENE)
    start_monado(window=True, percent=60)
    wearer = wear("vr.samples=4", scene=str(scene), assist="manual")
    wearer.body.eyes = EYES
    wearer.body.send()
    wearer.enter()
    # The head began level, 16 cm behind the bases and 66 cm above the table, looking along x.
    x, y, z = MARKER - [-0.16, 0.0, 0.66]
    in_room = wearer.body.head.position + np.array([-y, z, -x])
    wearer.body.head = Pose.at([0.05, 1.55, -0.04], roll=-0.3, pitch=-0.15, yaw=0.1)
    wearer.frames(6)

    picture = compositor_picture()
    height, width = picture.shape[0], picture.shape[1] // 2
    for index, (_, head_from_eye) in enumerate(EYES):
        x, y, z = (wearer.body.head @ head_from_eye).inverse().apply(in_room)
        expected = ((1 + x / -z / SCREEN[0]) * width / 2, (1 - y / -z / SCREEN[1]) * height / 2)
        red, green, blue = picture[:, index * width : (index + 1) * width].transpose(2, 0, 1)
        rows, columns = np.nonzero(np.minimum(red, blue) > green + 35)
        miss = np.hypot(columns.mean() + 0.5 - expected[0], rows.mean() + 0.5 - expected[1])
        print(f"eye {index}: {miss:.2f} px from its place in {width}×{height}")
        assert miss < 2

    # Decoded or encoded once too often, the backdrop would be 7 or 114 where it should be 43.
    assert picture[height // 2, width // 2] == pytest.approx(255 * np.array(palette.BACKDROP), abs=2)
    status_green = (np.abs(picture - [0x59, 0xEB, 0x9E]).max(axis=2) < 40).sum()
    assert status_green > 100
