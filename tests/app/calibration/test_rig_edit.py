import numpy as np
import pytest

from app.calibration.rig_edit import save_camera
from robot import Pose, load_rig
from robot.model.camera import CameraMount

pytest.importorskip("tomlkit")

POSE = Pose.at([0.1, -0.2, 0.3], 2.0, 0.3, -1.0)
RIG = """format = 1  # our cell

[[cameras]]
name = "front"  # on the post
source = "frames"
position = [1, 0, 1]  # by tape
look_at = [0.4, 0, 0]  # the mat

# The arm from the old lab.
[[arms]]
model = "panda"
gripper = "franka-hand"

[[cameras]]
name = "hand"

# Slow, for visitors.
[limits]
tool_speed = 0.2
"""


def saved(path, name, pose=POSE, arm=None, source=None, target=None):
    save_camera(path, target or path, CameraMount(name, pose, arm, source or "", 0.0004), source is not None)
    cameras = {camera.name: camera for camera in load_rig(target or path).cameras}
    assert cameras[name].mount_from_camera.matrix == pytest.approx(pose.matrix, abs=1e-4)
    assert (cameras[name].arm, cameras[name].residual) == (arm, 0.0004)
    return cameras


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_comments_stay_where_they_were(tmp_path, encoding, newline):
    path = tmp_path / "rig.toml"
    path.write_text(RIG, encoding, newline=newline)
    saved(path, "front")
    saved(path, "hand", arm="right")
    assert list(saved(path, 'new "one"', source="012")) == ["front", "hand", 'new "one"']
    text = path.read_text()
    assert "look_at" not in text and "position = [0.1, -0.2, 0.3]  # by tape" in text
    assert "\n# The arm from the old lab.\n[[arms]]" in text and "\n# Slow, for visitors.\n[limits]" in text
    assert all(comment in text for comment in ("# our cell", "# on the post", "# the mat"))
    assert path.read_bytes().count(newline.encode()) == text.count("\n")
    saved(path, "front")
    assert path.read_text() == text


@pytest.mark.parametrize("pitch", [0, np.pi / 2, -np.pi / 2])
def test_inline_tables_and_any_rotation_are_written(tmp_path, pitch):
    path = tmp_path / "rig.toml"
    arms = 'arms = [{model = "panda", gripper = "franka-hand"}]'
    path.write_text(
        f'format = 1\n{arms}\ncameras = [{{name = "a", look_at = [0, 0, 0], position = [1, 1, 1]}}]'
    )
    for name in "ab":
        saved(path, name, Pose.at([0, 0, 1], 0.4, pitch, 1.0))


def test_a_serial_number_replaces_the_source_but_a_recording_does_not(tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(RIG)
    assert [saved(path, "front", source=each)["front"].source for each in ("012", "a.bag")] == ["012", "012"]


def test_a_copy_in_another_folder_still_finds_its_files(tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(RIG)
    (tmp_path / "frames").mkdir()
    cameras = saved(path, "hand", target=tmp_path / "elsewhere" / "copy.toml")
    assert cameras["front"].source == str(tmp_path / "frames") and path.read_text() == RIG


def test_a_copy_in_another_folder_still_finds_the_parts_of_a_fixture(tmp_path):
    path = tmp_path / "rig.toml"
    union = '[[fixtures]]\nname = "stand"\nshape = "union"\nposition = [0.8, 0.5]\n'
    path.write_text(f'{RIG}{union}[[fixtures.parts]]\nmesh = "foot.obj"\nposition = [0, 0, 0]\n')
    corners = "v 0 0 0\nv .02 0 0\nv 0 .02 0\nv 0 0 .02\n"
    (tmp_path / "foot.obj").write_text(f"{corners}f 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n")
    saved(path, "hand", target=tmp_path / "elsewhere" / "copy.toml")
