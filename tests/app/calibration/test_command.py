"""`tandem calibrate` on drawn pictures."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from app.calibration.captures import CalibrationSetup, read_captures, write_capture
from app.calibration.collection import capture_at_rest
from app.calibration.simulated import simulate_captures, true_pose
from app.cli.main import main
from perception.calibration.board import Board
from robot import Pose, load_rig
from robot.errors import InputError
from robot.model.camera import CameraMount

pytest.importorskip("cv2")
pytest.importorskip("tomlkit")

RIG = """format = 1  # our cell
[[arms]]
model = "panda"
gripper = "franka-hand"
"""


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "lab.toml").write_text(RIG)
    return tmp_path / "lab.toml"


@pytest.fixture(scope="module")
def job():
    return CalibrationSetup(load_rig("panda"), CameraMount("camera", None), "right")


@pytest.fixture(scope="module")
def captures(job):
    return list(simulate_captures(job, Board(), [], 8, seed=0))


@pytest.fixture(scope="module")
def folder(captures, tmp_path_factory):
    path = tmp_path_factory.mktemp("captures")
    for capture in captures:
        write_capture(path, capture)
    return path


def calibrate(*words):
    return main(["calibrate", *map(str, words)])


def assert_recovered(rig, job):
    (camera,) = load_rig(rig).cameras
    distance, angle = camera.mount_from_camera.distance_to(true_pose(job))
    assert distance < 0.003 and np.degrees(angle) < 0.5 and 0 < camera.residual < 0.001


def test_a_board_in_the_gripper_places_a_static_camera(rig, job, folder, capsys):
    assert calibrate("--rig", rig, "--from", folder) == 0
    assert re.search(r"Residual +0\.\d\d mm", capsys.readouterr().out)
    assert rig.read_text().startswith(RIG)
    assert_recovered(rig, job)


@pytest.mark.parametrize(
    "words",
    [
        "--rig xarm6 --wrist --poses 8",
        "--rig dual-panda --board aruco --at 0.4 -0.1 --at 0.55 0.2 90 --thickness 0.01",
    ],
)
def test_a_simulated_camera_is_recovered(words, capsys):
    assert calibrate("--simulate", "--json", *words.split()) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["error"]["distance"] < 0.003 and result["error"]["angle_deg"] < 0.5
    assert result["simulated"] and result["saved"] is None


def test_a_board_at_a_measured_place_needs_no_arm_and_its_picture_is_kept(tmp_path, job, capsys):
    (capture,) = simulate_captures(
        replace(job, arm=None), Board(), [Pose.at([0.5, 0.1, 0], yaw=np.pi / 6)], 1, seed=0
    )
    write_capture(tmp_path, capture)
    first, second = tmp_path / "first.toml", tmp_path / "second.toml"
    assert calibrate("--rig", "panda", "--source", tmp_path / "01", "--at", 0.5, 0.1, 30, "--out", first) == 0
    assert_recovered(first, job)
    kept = re.search(r'--from "(.*)"', capsys.readouterr().err)[1]
    assert calibrate("--rig", "panda", "--from", kept, "--out", second) == 0
    assert_recovered(second, job)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--square 0.04", r"nothing was saved.*not 280 mm wide"),
        ("--wrist", r"nothing was saved.*residual.*--wrist"),
        ("--dictionary 6x6_50", "in none of the 8 pictures"),
    ],
)
def test_a_result_that_cannot_be_right_is_not_saved(rig, folder, words, cause, capsys):
    assert calibrate("--rig", rig, "--from", folder, *words.split()) == 2
    assert re.search(cause, capsys.readouterr().err) and rig.read_text() == RIG


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "name the rig"),
        ("--rig panda", "built-in rig.*--out"),
        ("--rig panda --out RIG", "exists already"),
        ("--rig RIG", "no driver and address.*--at"),
        ("--rig dual-panda --simulate", "--arm left or --arm right"),
        ("--rig RIG --arm left", "valid choices: right"),
        ("--rig RIG --at 0.5", "expected X Y"),
        ("--rig RIG --wrist --at 0.5 0", "wrist camera"),
        ("--rig RIG --simulate --at 3 3", "not in front"),
        ("--rig RIG --from nowhere", "nowhere: cannot be read"),
        ("--print board.doc", r"\.pdf or \.png"),
    ],
)
def test_bad_arguments_are_named(rig, words, cause, capsys):
    assert calibrate(*(rig if word == "RIG" else word for word in words.split())) == 2
    assert re.search(cause, capsys.readouterr().err)


def test_the_sample_capture_reads(job, tmp_path):
    sample = shutil.copytree(Path(__file__).parents[2] / "samples" / "format-1" / "frame", tmp_path / "01")
    assert np.degrees(read_captures(tmp_path, job.rig, "right")[0].joints[:2]) == pytest.approx([0, -45])
    (sample / "pose.json").write_text('{"joints_deg": [0, 1]}')
    with pytest.raises(InputError, match=r"pose\.json: joints_deg: expected a list of 7"):
        read_captures(tmp_path, job.rig, "right")


class Guided:
    """An arm and a camera that go through a script of (joints, frame), at 0.4 s a step."""

    def __init__(self, script):
        self.steps, self.joints, self.now, self.told = iter(script), script[0][0], 0.0, []

    def read(self):
        self.joints, frame = next(self.steps, (self.joints, None))
        self.now += 0.4
        return frame and replace(frame, time=self.now)

    def captures(self, job):
        return list(
            capture_at_rest(job, Board(), self, lambda: self.joints, self.told.append, lambda: self.now)
        )


def test_a_picture_is_taken_once_for_each_new_pose_at_rest(job, captures):
    a, b, c = ((each.joints, each.frame) for each in captures[:3])
    creeping = [(b[0] + 0.002 * step, b[1]) for step in range(8)]
    hidden = c[0], replace(c[1], color=0 * c[1].color)
    person = Guided([*[a] * 8, *creeping, *[a] * 6, *[hidden] * 6, c])
    assert [each.joints.tolist() for each in person.captures(job)] == [a[0].tolist(), c[0].tolist()]
    assert [text[:12] for text in person.told] == ["Too like an ", "The board is"]


def test_a_board_that_does_not_move_with_the_arm_is_noticed_at_the_second_pose(job, captures):
    script = [(each.joints, captures[0].frame) for each in captures[:2] for _ in range(5)]
    with pytest.raises(InputError, match="board looks the same"):
        Guided(script).captures(job)
