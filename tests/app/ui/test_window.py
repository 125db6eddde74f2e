import numpy as np
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QApplication, QComboBox, QLabel, QMessageBox, QPushButton

from app.ui.settings_dialogs import ControlsDialog
from tests.app.ui.user import LOADING_MS

KEY, LEFT = Qt.Key, Qt.MouseButton.LeftButton


def test_following_the_coach_picks_an_object_up(open_window):
    user = open_window()
    user.hold(KEY.Key_D, until=lambda: user.tool[1] > 0.08)
    user.wait(lambda: "Hold Space" in user.advice)
    user.hold(KEY.Key_Space, until=lambda: "Press G to close" in user.advice)
    user.hold(KEY.Key_G, until=lambda: user.snapshot.commands["right"].gripper > 0.5)
    user.wait(lambda: "Lift it with E" in user.advice)
    user.hold(KEY.Key_E, until=lambda: user.snapshot.world["block"].pose.position[2] > 0.12)

    assert user.window.sidebar.grip.full_text == "Holding block"
    view = user.window.view
    user.pick(user.window.toolbar.engine, "manual")  # no ghost then lies over the block
    user.wait(
        lambda: view.frame.request.snapshot.engine == "manual" and not view.frame.request.snapshot.cues.ghosts
    )
    request, picture = view.frame.request, view.grab().toImage()
    x, y = request.front.locate(request.snapshot.world["block"].pose.position)
    column = [
        picture.pixelColor(round(x * view.width()), round(y * view.height()) + row) for row in range(20)
    ]
    assert any(color.red() > 2 * max(color.green(), color.blue()) for color in column)


def test_stop_holds_until_resume_and_keys_press_no_button(open_window):
    user = open_window(assist="manual")
    user.bot.mouseClick(user.window.sidebar.stop, LEFT)
    user.wait(lambda: user.window.halt.isVisible() and "Stop" in user.window.halt.reason.full_text)
    start = user.tool
    user.bot.keyPress(user.window, KEY.Key_D)
    user.bot.wait(300)
    user.bot.keyRelease(user.window, KEY.Key_D)
    assert np.allclose(user.tool, start, atol=1e-3)

    user.bot.mouseClick(user.window.halt.resume, LEFT)
    user.wait(lambda: not user.window.halt.isVisible())
    user.window.menus.buttons["demo"].setFocus()
    user.tap(KEY.Key_Space)
    user.tap(KEY.Key_Escape)
    user.wait(lambda: user.snapshot.guard.halt)
    assert not user.bench.client.status.demo


def test_the_stop_key_works_while_a_picker_is_open(open_window):
    user = open_window(assist="manual")
    user.window.toolbar.scene.showPopup()
    user.bot.keyClick(user.window.toolbar.scene.view(), KEY.Key_Escape)
    user.wait(lambda: "Stop" in (user.snapshot.guard.halt or ""))
    assert QApplication.activePopupWidget() is None


def test_motion_follows_the_view_in_front(open_window):
    user = open_window(assist="manual")
    view, start = user.window.view, user.tool
    user.hold(KEY.Key_W, until=lambda: user.tool[0] < start[0] - 0.02)

    user.bot.mousePress(view, Qt.MouseButton.RightButton, pos=QPoint(100, 200))
    user.bot.mouseMove(view, QPoint(100 + view.height() // 2, 200))
    user.bot.mouseRelease(view, Qt.MouseButton.RightButton)
    user.hold(KEY.Key_W, until=lambda: user.tool[1] > start[1] + 0.02)

    user.tap(KEY.Key_V)
    user.wait(lambda: view.frame.request.wrist_in_front)
    user.hold(KEY.Key_W, until=lambda: user.tool[2] < start[2] - 0.02)
    user.bot.mouseClick(view, LEFT, pos=view.inset.center())
    user.wait(lambda: not view.frame.request.wrist_in_front)


def test_a_broken_file_is_reported_and_a_good_rig_replaces_the_session(open_window, tmp_path, capsys):
    user = open_window()
    toolbar, running = user.window.toolbar, user.bench.client
    broken = tmp_path / "<b>broken.toml"
    broken.write_text("format = 1\nobjetcs = 3\n")
    user.bench.choose_scene(str(broken))
    user.wait(lambda: user.window.findChild(QMessageBox) and toolbar.isEnabled())
    box = user.window.findChild(QMessageBox)
    assert "<b>broken.toml" in box.text() and box.textFormat() == Qt.TextFormat.PlainText
    assert box.text() in capsys.readouterr().err
    assert user.bench.client is running and toolbar.scene.currentText() == "one-block.toml"
    box.close()

    user.pick(toolbar.engine, "manual")
    with user.bot.waitSignal(user.window.usable, timeout=LOADING_MS):
        user.pick(toolbar.rig, "dual-xarm6")
    user.wait(lambda: user.snapshot.engine == "manual" and user.window.sidebar.arms["left"].isVisible())
    user.bot.mouseClick(user.window.sidebar.arms["left"], LEFT)
    user.wait(lambda: user.window.view.frame.request.active_arm == "left")


def test_remapping_applies_and_is_saved_and_leaving_the_window_halts(open_window, tmp_path):
    user = open_window(assist="manual")
    user.wait(user.window.isActiveWindow)
    user.window.edit_controls()
    dialog = user.window.findChild(ControlsDialog)
    user.wait(lambda: "focus" in (user.snapshot.guard.halt or ""))
    row = dialog.table.findItems("Move up", Qt.MatchFlag.MatchExactly)[0]
    user.bot.mouseClick(dialog.table.viewport(), LEFT, pos=dialog.table.visualItemRect(row).center())
    user.tap(KEY.Key_R)
    user.wait(lambda: row.text(1).startswith("R"))
    assert '"key-r"' in (tmp_path / "bindings.toml").read_text()

    dialog.close()
    user.window.activateWindow()
    user.resume()
    start = user.tool
    user.hold(KEY.Key_R, until=lambda: user.tool[2] > start[2] + 0.01)


def test_the_demo_says_who_drives_and_names_stay_plain(open_window):
    name = "<h1>" + "W" * 50
    user = open_window(name=name)
    window, start = user.window, user.tool
    layout = window.view.geometry(), window.minimumSizeHint().width()
    user.bot.mouseClick(window.menus.buttons["demo"], LEFT)
    user.wait(lambda: "simulated operator" in user.advice and np.linalg.norm(user.tool - start) > 0.02)
    user.wait(lambda: name in window.sidebar.bars.accessibleDescription())
    assert name in window.view.notices[0].text
    assert (window.view.geometry(), window.minimumSizeHint().width()) == layout
    for label in window.findChildren(QLabel):
        assert label.textFormat() == Qt.TextFormat.PlainText and "<h1>" not in label.toolTip()
    assert all(each.accessibleName() for each in window.findChildren((QPushButton, QComboBox)))

    user.bot.mouseClick(window.menus.buttons["demo"], LEFT)
    user.wait(lambda: not user.bench.client.status.demo)
    user.bot.mouseClick(window.menus.buttons["reset"], LEFT)
    user.wait(lambda: np.allclose(user.tool, start, atol=2e-3))


def test_a_question_is_captioned_handed_to_the_voice_and_answered_by_key(open_window, tmp_path, monkeypatch):
    twin = '[[objects]]\nname = "<b>cup {}"\nshape = "box"\nsize = [0.04, 0.04, 0.06]\n'
    twin += 'position = [0.45, {}]\ngrasps = ["top"]\n'
    (tmp_path / "twins.toml").write_text(
        'format = 1\nrig = "panda"\n' + twin.format(1, 0.1) + twin.format(2, -0.1)
    )
    user, spoken = open_window(scene=str(tmp_path / "twins.toml"), assist="pomdp"), []
    monkeypatch.setattr(user.bench.voice, "follow", spoken.append)
    user.hold(KEY.Key_Q, user.window.question.isVisible)
    caption = user.window.question.caption
    assert (
        caption.text() in ("The left <b>cup?", "The right <b>cup?")
        and caption.textFormat() == Qt.TextFormat.PlainText
    )
    assert spoken[-1].text == caption.text()
    user.wait(lambda: "B for another grasp" in user.advice)
    user.tap(KEY.Key_B)
    user.wait(
        lambda: user.snapshot.cues.status.startswith("Over to you") and not user.window.question.isVisible()
    )
    assert spoken[-1] is None
