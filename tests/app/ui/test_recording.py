import errno
import os
import signal
import sys

import numpy as np
import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QMessageBox

from app.cli.main import main
from app.config import Overrides
from app.recording.reader import Recording
from app.recording.writer import RecordingWriter
from app.ui.recording_controls import OPENED
from app.ui.window import MainWindow, run_application
from tests.app.playback.story import write_story

KEY = Qt.Key


def recorded(user, seconds):
    user.wait(lambda: user.bench.recording.current.seconds > seconds)
    return user.bench.recording.current.path


def test_the_button_and_the_keys_record_a_drive_with_its_marker_and_view(qtbot, open_window, tmp_path):
    user = open_window()
    window, desk = user.window, user.bench.recording
    desk.choose_folder(tmp_path / "R&D")
    user.wait(lambda: user.tap(KEY.Key_F9) or "nothing is being recorded" in desk.news)
    user.wait(lambda: "R&amp;D" in window.menus.buttons["record"].toolTip())
    assert window.view.badge is None
    qtbot.mouseClick(window.menus.buttons["record"], Qt.MouseButton.LeftButton)
    start = user.tool
    user.hold(KEY.Key_E, lambda: user.tool[2] > start[2] + 0.02)
    user.tap(KEY.Key_F9)
    path = recorded(user, 1.0)
    user.wait(lambda: window.view.badge and window.view.badge.title != "REC 0:00")
    assert window.view.badge.detail == "Marker 1" and window.menus.buttons["record"].isChecked()
    assert window.view.grab().toImage().pixelColor(2, 200).name() == "#d92d27"
    user.tap(KEY.Key_F8)
    user.wait(lambda: window.view.badge is None)
    assert str(path) in desk.news
    orbit = window.view.frame.request.front
    window.close()

    with Recording(path) as recording:
        last = recording.at(recording.duration)
        assert recording.complete and not recording.header.from_start
        assert [each.text for each in recording.events if each.kind == "marker"] == ["Marker 1"]
        assert last.snapshot.arms["right"].world_from_tool.position[2] > start[2] + 0.02
        assert np.allclose(last.view.world_from_camera.matrix, orbit.world_from_view.matrix, atol=1e-4)
        assert (last.view.fov, last.view.arm) == (pytest.approx(np.radians(38)), "right")


def test_record_starts_with_the_first_tick_and_goes_on_in_a_new_file(qtbot, open_window, tmp_path):
    user = open_window(record=tmp_path / "new" / "folder")
    first = recorded(user, 0.2)
    with qtbot.waitSignal(user.window.usable, timeout=120_000):
        user.pick(user.window.toolbar.rig, "xarm6")
    second = recorded(user, 0.2)
    user.window.close()
    assert set(first.parent.iterdir()) == {first, second}
    for path, joints in ((first, 7), (second, 6)):
        with Recording(path) as recording:
            snapshot = recording.at(0).snapshot
            assert recording.complete and recording.header.from_start and snapshot.time < 0.011
            assert len(snapshot.arms["right"].joints) == joints and recording.at(0).view is not None


def test_an_unusable_folder_is_refused_before_the_window_opens(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(MainWindow, "__init__", lambda *_: pytest.fail("a window was made"))
    (taken := tmp_path / "taken").write_text("mine")
    assert main(["--record", str(taken)]) == 2
    assert capsys.readouterr().err == f"tandem: cannot record into {taken}: it is a file, not a folder\n"
    assert taken.read_text() == "mine"


def test_a_full_disk_is_shown_and_the_arm_goes_on(open_window, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    user = open_window(record=tmp_path / "out")
    window, failed = user.window, recorded(user, 0.2)
    with monkeypatch.context() as patch:
        patch.setattr(RecordingWriter, "flush", full)
        user.wait(window.recordings.banner.isVisible)
    assert os.strerror(errno.ENOSPC) in window.recordings.banner.message.full_text
    assert window.view.badge.title == "NOT RECORDING" and not window.menus.buttons["record"].isChecked()
    start = user.tool
    user.hold(KEY.Key_E, lambda: user.tool[2] > start[2] + 0.01)
    user.tap(KEY.Key_F8)
    assert recorded(user, 0.1) != failed
    user.wait(window.recordings.banner.isHidden)


def test_cameras_are_stored_without_cues(open_window, tmp_path):
    options = ["record.cameras=true", "record.width=320", "record.height=240"]
    overrides = Overrides([f"input.bindings={tmp_path / 'bindings.toml'}", *options])
    user = open_window(record=tmp_path / "out", rig="dual-panda", overrides=overrides)
    shown = user.window.view.frames_shown
    user.wait(lambda: user.window.view.frames_shown > shown + 8)
    path, live = recorded(user, 0.5), user.window.view.frame.front
    user.window.close()

    def orange(pixels):  # the colour of the right arm's ring and drop line
        return (np.abs(pixels[:, :, :3] - [255, 165, 55]).max(axis=2) < 45).mean()

    with Recording(path) as recording:
        assert sorted(recording.cameras) == ["scene", "wrist-left", "wrist-right"]
        image = QImage.fromData(recording.picture("scene", 99)).convertToFormat(QImage.Format.Format_RGBX8888)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(240, 320, 4)
    assert (pixels[:, :, 0] > 2 * pixels[:, :, 2].astype(int)).sum() > 20  # the red block
    assert orange(pixels) < 0.1 * orange(live)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_finishes_the_file(qapp, make_setup, tmp_path):
    def interrupt():
        if any(path.stat().st_size > 20_000 for path in tmp_path.glob("out/*")):
            timer.stop()
            os.kill(os.getpid(), signal.SIGINT)

    timer = QTimer(timeout=interrupt)
    timer.start(50)
    assert run_application(make_setup(record=tmp_path / "out"), None, 60.0) == 130
    with Recording(next(tmp_path.glob("out/*"))) as recording:
        assert recording.complete


def test_opening_a_recording_stops_the_arms_and_a_bad_one_is_one_message(qtbot, open_window, tmp_path):
    user = open_window()
    window, launcher = user.window, user.window.recordings.launcher
    user.resume()
    (bad := tmp_path / "notes.mcap").write_text("no")
    window.recordings.open(bad)
    user.wait(lambda: user.snapshot.guard.halt == OPENED)
    qtbot.waitUntil(lambda: bool(window.findChildren(QMessageBox)), timeout=60_000)
    (box,) = window.findChildren(QMessageBox)
    assert box.text().startswith(str(bad)) and "\n" not in box.text() and launcher.running == []

    window.recordings.open(write_story(tmp_path))
    ((process, _),) = launcher.running
    try:
        # Its window takes the keyboard, and with it every key that could steer.
        qtbot.waitUntil(lambda: not (box.isActiveWindow() or window.isActiveWindow()), timeout=60_000)
        assert process.poll() is None and user.snapshot.guard.halt is not None
    finally:
        process.terminate()
        process.wait()
