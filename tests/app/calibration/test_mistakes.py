"""What a person gets wrong, or interrupts, must neither be saved nor cost them their pictures."""

import io
import re
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from app.calibration import captures, collection
from app.calibration.captures import CalibrationSetup, Capture, read_captures
from app.calibration.result import calibrate
from app.calibration.simulated import simulate_captures
from app.cli import calibrate as command
from app.cli.main import main
from perception.calibration.board import Board
from perception.cameras.frame import Frame
from robot import Pose, load_rig
from robot.errors import InputError
from robot.model.camera import CameraMount, Intrinsics

pytest.importorskip("cv2")
pytest.importorskip("tomlkit")

PLACES = [Pose.at([0.35, -0.2, 0]), Pose.at([0.6, 0.1, 0], yaw=np.pi / 2)]
TINY = Frame(np.zeros((16, 16, 3), np.uint8), np.ones((16, 16), np.float32), Intrinsics(16, 16, 8, 8, 16, 16))
# Nothing connects to these addresses: the tests replace the driver.
ARM = 'model = "fr3", gripper = "franka-hand", driver = "franka-rs"'
CELL = f"""format = 1
arms = [
  {{name = "left", {ARM}, position = [0, 0.35], address = "127.0.0.2"}},
  {{name = "right", {ARM}, position = [0, -0.35], address = "127.0.0.3"}},
]
cameras = [{{name = "front", source = "012"}}]
"""


@pytest.fixture(scope="module")
def job():
    return CalibrationSetup(load_rig("panda"), CameraMount("camera", None), None)


@pytest.fixture(scope="module")
def placed(job):
    return list(simulate_captures(job, Board(), PLACES, 0, seed=0))


@pytest.fixture
def cell(tmp_path):
    (tmp_path / "lab.toml").write_text(CELL)
    return tmp_path / "lab.toml"


@pytest.fixture
def guide(cell, monkeypatch):
    """Return a function that collects from an arm which rests in `poses` poses, after which Ctrl+C is pressed."""

    @contextmanager
    def read_only(rig):
        guide.connected = rig.arms
        yield None

    def guide(poses, camera="front"):
        def capture_at_rest(*_):
            yield from [Capture(TINY, np.zeros(7))] * poses
            raise KeyboardInterrupt

        monkeypatch.setattr(collection, "capture_at_rest", capture_at_rest)
        return collection.collect(
            CalibrationSetup(load_rig(cell), CameraMount(camera, None), "right"), Board(), [], 15
        )

    monkeypatch.setattr(collection, "read_only", read_only)
    monkeypatch.setattr(collection, "_open", lambda _: io.StringIO())
    return guide


def kept(capsys):
    return re.search(r'--from "(.*)"', capsys.readouterr().err)[1]


def test_a_page_shrunk_to_fit_the_printer_is_refused_on_the_table(job, placed):
    outcome = calibrate(job, Board(square=0.035 / 0.97, marker=0.026 / 0.97), placed[:1])
    assert re.search(r"by depth the board lies 2\d mm above", outcome.refusal)


def test_a_place_that_was_measured_wrongly_is_named(job, placed):
    assert calibrate(job, Board(), placed).warnings == ()
    wrong = replace(placed[0], world_from_board=PLACES[0].shifted([0.01, 0, 0]))
    refusal = calibrate(job, Board(), [wrong, placed[1]]).refusal
    assert re.search(r"01 and 02 are 39\d mm apart in the pictures, but 384 mm by --at", refusal)


def test_one_place_is_said_to_be_unchecked(job, placed):
    half_a_turn_round = replace(placed[0], world_from_board=Pose.at(PLACES[0].position, yaw=np.pi))
    (warning,) = calibrate(job, Board(), [half_a_turn_round]).warnings
    assert "second --at" in warning


def test_a_board_out_of_view_is_asked_for_again_with_its_yaw(placed, monkeypatch, capsys):
    frames = iter([placed[0].frame, *[TINY] * 15, placed[1].frame])
    monkeypatch.setattr(collection, "RealSenseCamera", SimpleNamespace)
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 3))
    camera = SimpleNamespace(read=lambda: next(frames))
    assert len(list(collection._placed(camera, Board(), PLACES))) == 2
    assert capsys.readouterr().err.count("x = 0.6, y = 0.1 and a yaw of 90°, and press Enter") == 2


@pytest.mark.parametrize(
    ("camera", "words", "cause"),
    [("front", "--arm left", "give --arm right"), ("side", "--arm right", 'the camera "side"')],
)
def test_kept_pictures_do_not_pass_for_those_of_another_arm_or_camera(
    guide, cell, camera, words, cause, capsys
):
    guide(1, camera)
    assert main(["calibrate", "--rig", str(cell), "--from", kept(capsys), *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_ctrl_c_while_a_picture_is_written_ends_with_the_whole_ones(
    guide, cell, monkeypatch, capsys, tmp_path
):
    def write_json(path, values, write=captures.write_json):
        if path.parent.name == "03":
            raise KeyboardInterrupt
        write(path, values)

    monkeypatch.setattr(captures, "write_json", write_json)
    try:
        taken = guide(5)
    except KeyboardInterrupt:
        taken = []
    assert len(read_captures(tmp_path / kept(capsys), load_rig(cell), "right")) == len(taken) == 2


def test_ctrl_c_before_any_picture_does_not_blame_the_board(guide):
    with pytest.raises(KeyboardInterrupt):
        guide(0)


def test_only_the_guided_arm_is_connected_and_needs_no_real_time_kernel(guide):
    guide(1)
    assert [(arm.name, arm.connection.realtime) for arm in guide.connected] == [("right", False)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [("--out RIG/copy.toml", "cannot be saved"), ("--camera side --source 12", 'is the camera "front"')],
)
def test_what_could_not_be_used_is_refused_before_any_picture(cell, words, cause, monkeypatch, capsys):
    monkeypatch.setattr("app.calibration.request.collect", lambda *_: pytest.fail("pictures were taken"))
    words = [word.replace("RIG", str(cell)) for word in words.split()]
    assert main(["calibrate", "--rig", str(cell), "--arm", "right", *words]) == 2
    assert cause in capsys.readouterr().err


def test_a_result_is_shown_even_if_it_cannot_be_saved(cell, placed, monkeypatch, capsys):
    def save_camera(*_):
        raise InputError("the disk is full")

    monkeypatch.setattr("app.calibration.request.collect", lambda *_: placed[:1])
    monkeypatch.setattr(command, "save_camera", save_camera)
    assert main(["calibrate", "--rig", str(cell), "--at", "0.35", "-0.2"]) == 2
    assert "Position" in (shown := capsys.readouterr().out) and "Saved in" not in shown
