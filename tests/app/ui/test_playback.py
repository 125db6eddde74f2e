import os
import threading

import numpy as np
import pytest
from PyQt6.QtCore import QBuffer, QEvent, QPoint, Qt
from PyQt6.QtGui import QHelpEvent, QImage, QTextDocumentFragment
from PyQt6.QtWidgets import QApplication, QFileDialog, QLabel, QLineEdit, QMessageBox, QToolTip

from app.cli.main import main
from app.config import Overrides
from app.runtime.client import LocalClient
from app.runtime.loop import ControlLoop
from app.ui.playback.model import PlaybackModel
from app.ui.playback.window import PlaybackWindow
from app.ui.theme import apply_theme
from robot.drivers.simulation import Simulation
from robot.geometry.pose import Pose
from tests.app.playback.story import ANSWERED, ASKED, CAMERA, END, MARKED, NAME, write_story

KEY, LEFT = Qt.Key, Qt.MouseButton.LeftButton
QUIET = ["voice.enabled=false"]


@pytest.fixture
def watch(qtbot, qapp, tmp_path):
    apply_theme(qapp)
    windows = []

    def watch(**story):
        windows.append(
            window := PlaybackWindow(PlaybackModel(write_story(tmp_path, **story), Overrides(QUIET)), False)
        )
        with qtbot.waitSignal(window.usable, timeout=60_000):
            window.show()
            window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        return window

    yield watch
    for window in windows:
        window.close()


def jpeg(color):
    image, buffer = QImage(32, 24, QImage.Format.Format_RGB32), QBuffer()
    image.fill(color)
    image.save(buffer, "JPEG")
    return buffer.data().data()


def test_the_keyboard_reaches_everything(qtbot, watch):
    window = watch()
    player = window.model.player
    for key, time in (
        (KEY.Key_Period, 0.01), (KEY.Key_Right, 1.01), (KEY.Key_Comma, ASKED), (KEY.Key_Down, ANSWERED),
        (KEY.Key_End, END), (KEY.Key_Up, MARKED), (KEY.Key_Left, 2.0), (KEY.Key_Home, 0.0),
    ):  # fmt: skip
        qtbot.keyClick(window, key)
        assert player.tick.time == pytest.approx(time), key
    for key in (KEY.Key_Plus, KEY.Key_F, KEY.Key_F, KEY.Key_Space):
        qtbot.keyClick(window, key)
    assert (player.speed, player.playing, window.plot.span.length) == (4, True, END / 2)
    qtbot.waitUntil(lambda: window.view.frame.request.snapshot.time == END, timeout=30_000)
    assert not player.playing and window.plot.span.end == pytest.approx(END)
    assert window.view.badge.title == "PLAYBACK" and window.windowTitle().startswith("Playback")


def test_the_mouse_scrubs_and_jumps_and_the_picture_follows(qtbot, watch):
    window = watch()
    player, timeline, events = window.model.player, window.timeline, window.details.events

    def cube_column(time):
        qtbot.waitUntil(lambda: abs(window.view.frame.request.snapshot.time - time) < 0.02, timeout=30_000)
        red, green, blue, _ = window.view.frame.front.astype(int).transpose(2, 0, 1)
        return np.nonzero((red > 120) & (blue < 60) & (green < 0.4 * red))[1].mean()

    start = cube_column(0.0)
    qtbot.mousePress(timeline, LEFT, pos=QPoint(round(timeline.x_of(0.5)), 26))
    qtbot.mouseMove(timeline, end := QPoint(round(timeline.x_of(5.0)), 26))
    qtbot.mouseRelease(timeline, LEFT, pos=end)
    assert cube_column(5.0) < start - 50
    qtbot.mouseClick(window.plot, LEFT, pos=QPoint(round(window.plot.x_of(MARKED)) + 5, 6))
    assert player.time == MARKED
    qtbot.mouseClick(events.viewport(), LEFT, pos=events.visualItemRect(events.item(1)).center())
    assert player.time == ASKED
    qtbot.waitUntil(window.question.isVisible)
    qtbot.mouseClick(window.menus.buttons["step -1"], LEFT)
    qtbot.waitUntil(window.question.isHidden)


def test_users_text_stays_text(qtbot, watch):
    window = watch()
    spot = QPoint(round(window.timeline.x_of(MARKED)), 6)
    QApplication.sendEvent(window.timeline, QHelpEvent(QEvent.Type.ToolTip, spot, spot))
    for tip in (QToolTip.text(), window.details.events.item(3).toolTip()):
        assert NAME in QTextDocumentFragment.fromHtml(tip).toPlainText()
    QToolTip.hideText()
    assert window.details.facts["Scene"].full_text == NAME
    labels = [each for each in window.centralWidget().findChildren(QLabel) if not each.isWindow()]
    assert {each.textFormat() for each in labels} == {Qt.TextFormat.PlainText}


def test_questions_are_spoken_while_playing_and_not_while_paused(qtbot, watch):
    window, heard = watch(), []
    window.model.voice.follow = lambda question: heard.append(question and question.text)
    qtbot.keyClick(window, KEY.Key_Down)
    qtbot.waitUntil(window.question.isVisible)
    assert not any(heard)
    window.model.player.change_speed(-9)
    qtbot.keyClick(window, KEY.Key_Space)
    qtbot.waitUntil(lambda: f"The {NAME}?" in heard)


@pytest.mark.parametrize("head", [None, Pose.at([-0.2, 0.0, 0.7])])
def test_the_operators_camera_is_the_recorded_head_or_else_the_recorded_view(qtbot, watch, head):
    window = watch(view=True, head=head)

    def looks_from(pose):
        return np.allclose(window.view.frame.request.front.world_from_view.matrix, pose.matrix, atol=1e-4)

    if head is not None:  # someone else's head motion is not forced on the viewer
        assert looks_from(window.view.viewpoint.orbit.pose)
        qtbot.keyClick(window, KEY.Key_C)
    qtbot.waitUntil(lambda: looks_from(head or CAMERA), timeout=30_000)
    assert head or window.view.frame.request.front.vertical_field == pytest.approx(0.8)
    qtbot.mousePress(window.view, LEFT, pos=QPoint(300, 200))
    qtbot.mouseMove(window.view, QPoint(340, 200))
    qtbot.mouseRelease(window.view, LEFT, pos=QPoint(340, 200))
    qtbot.waitUntil(lambda: looks_from(window.view.viewpoint.orbit.pose), timeout=30_000)


def test_recorded_pictures_follow_the_cursor(qtbot, watch):
    window = watch(pictures=[(0.0, jpeg(0xFF0000)), (1.0, b"no picture"), (4.0, jpeg(0x0000FF))])
    assert window.pictures.isVisible() and window.pictures.images["scene"].pixelColor(5, 5).red() > 200
    qtbot.keyClick(window, KEY.Key_Right)
    qtbot.waitUntil(lambda: window.pictures.images["scene"].isNull())
    window.pictures.repaint()
    qtbot.keyClick(window, KEY.Key_End)
    qtbot.waitUntil(lambda: window.pictures.images["scene"].width() == 32)
    assert window.pictures.images["scene"].pixelColor(5, 5).blue() > 200


def test_opening_a_bad_file_loses_nothing_and_a_cut_one_says_so(qtbot, watch, tmp_path):
    window = watch()
    player, bad = window.model.player, tmp_path / "notes.mcap"
    bad.write_text("not a recording")
    player.seek(MARKED)
    qtbot.keyClick(window, KEY.Key_O, Qt.KeyboardModifier.ControlModifier)
    field = window.findChild(QFileDialog).findChild(QLineEdit)
    qtbot.keyClicks(field, bad.name)
    qtbot.keyClick(field, KEY.Key_Return)
    (box,) = window.findChildren(QMessageBox)
    assert bad.name in box.text() and window.model.player is player
    player.step(1)
    assert player.tick.time == pytest.approx(MARKED + 0.01)

    other = write_story(tmp_path, rig="dual-panda")
    os.truncate(other, other.stat().st_size * 3 // 4)
    with qtbot.waitSignal(window.usable, timeout=60_000):
        window.open(other)
    assert len(window.view.frame.request.snapshot.arms) == 2 and window.model.player.playing
    assert any("Cut off" in each.text for each in window.view.notices)


def test_the_command_plays_without_a_driver_a_loop_or_a_session(qapp, tmp_path, monkeypatch):
    path, built, threads = write_story(tmp_path), [], set()
    for kind in (Simulation, ControlLoop, LocalClient):
        monkeypatch.setattr(kind, "__init__", lambda self, *_, **__: built.append(type(self)))
    monkeypatch.setattr(
        threading.Thread,
        "start",
        lambda self, start=threading.Thread.start: threads.add(self.name) or start(self),
    )
    words = [
        "--start",
        "1.5",
        "--duration",
        "0.3",
        "--set",
        *QUIET,
        "--screenshot",
        str(tmp_path / "shot.png"),
    ]
    assert main(["replay", str(path), *words]) == 0
    assert built == [] and "tandem-control" not in threads
    assert QImage(str(tmp_path / "shot.png")).pixelColor(6, 50).name() == "#8fd3ff"


def test_a_folder_stands_for_its_newest_recording(tmp_path, capsys):
    assert main(["replay", str(tmp_path)]) == 2 and "holds no recordings" in capsys.readouterr().err
    for name, written in (("a", 1), ("b", 3), ("c", 2)):
        (path := tmp_path / f"{name}.mcap").touch()
        os.utime(path, (written, written))
    assert main(["replay", str(tmp_path)]) == 2 and "b.mcap" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (b"", [], "story.mcap"),
        (b"t,arm,vx\n" * 9, [], "story.mcap"),
        (None, ["--start", "99"], "ends at 6.00 s"),
        (None, ["--set", "vr.scal=2"], "vr.scale"),
        (None, ["--screenshot", "shot.txt"], ".png"),
    ],
)
def test_bad_input_is_one_message_and_leaves_the_file_alone(tmp_path, capsys, content, flags, words):
    path = write_story(tmp_path).rename(tmp_path / "story.mcap")
    content = path.read_bytes() if content is None else content
    path.write_bytes(content)
    assert main(["replay", str(path), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line and path.read_bytes() == content
