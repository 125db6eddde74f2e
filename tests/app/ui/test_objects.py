"""The window on simulated cameras, with the perception process."""

import pytest
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QMessageBox

from app.config import Overrides
from app.ui.objects_dialog import ObjectsDialog
from tests.app.ui.user import KEY

LEFT = Qt.MouseButton.LeftButton


def ask_for_objects(user):
    next(action for action in user.window.findChildren(QAction) if action.text() == "Objects…").trigger()


def test_without_cameras_the_menu_says_how_to_get_them(open_window):
    user = open_window()
    ask_for_objects(user)
    assert "world.source=cameras" in user.window.findChild(QMessageBox).text()


def test_an_object_is_renamed_removed_and_boxed_again(open_window, qtbot):
    user = open_window(assist="manual", overrides=Overrides(["world.source=cameras", "world.catalogue=none"]))
    ask_for_objects(user)
    dialog = user.window.findChild(ObjectsDialog)

    def wait_for(*names):
        def check():
            assert tuple(item.name for item in user.snapshot.world.objects) == names
            assert dialog.listing.topLevelItemCount() == sum("obstacle" not in name for name in names)

        qtbot.waitUntil(check, timeout=120_000)

    def click(right=0.0, down=0.0):
        picture, area = user.bench.client.runtime.cameras.process.latest.pictures[0], dialog.picture.area
        x, y, z = picture.world_from_camera.inverse().apply(centre)
        scale = picture.lens.fx * area.width() / picture.lens.width / z
        at = area.center() + scale * QPointF(x + right, y + down)
        qtbot.mouseClick(dialog.picture, LEFT, pos=at.toPoint())

    def rename(text):
        dialog.name.selectAll()
        qtbot.keyClicks(dialog.name, text)
        qtbot.keyClick(dialog.name, KEY.Key_Return)

    qtbot.waitUntil(dialog.isActiveWindow, timeout=15_000)
    wait_for("red block")
    centre = user.snapshot.world["red block"].pose.position
    assert len(user.snapshot.world.sight.points) > 1000 and not dialog.remove.isEnabled()
    click()
    assert dialog.name.text() == "red block"
    rename(" ")
    qtbot.waitUntil(lambda: "Not done: a name needs" in dialog.message.full_text, timeout=120_000)
    rename("<b>tea</b>")
    wait_for("<b>tea</b>")

    qtbot.mouseClick(dialog.remove, LEFT)
    wait_for("unknown obstacle")
    assert not dialog.remove.isEnabled()
    qtbot.mouseClick(dialog.box, LEFT)
    click(-0.06, -0.06)
    click(0.06, 0.06)
    wait_for("red block")
    assert user.snapshot.world["red block"].pose.position == pytest.approx(centre, abs=0.003)
    assert not dialog.box.isChecked()

    child = user.bench.client.runtime.cameras.process.child
    user.window.close()
    assert child.process.poll() is not None
