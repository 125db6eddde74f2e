"""Real arms from the window."""

import gc
import os

import pytest
from PyQt6.QtCore import Qt

from app.config import Config
from app.ui.theme import apply_theme
from robot.messages.robot_status import Phase
from tests.app.ui.user import KEY, User
from tests.devices.arms.lab import XARM

pytestmark = pytest.mark.device


@pytest.fixture
def operate(make_cell, qtbot, qapp):
    apply_theme(qapp)
    users = []

    def operate(cell):
        gc.freeze()
        users.append(User(qtbot, Config(str(cell.scene), str(cell.rig), "manual")))
        return users[-1]

    yield operate
    for user in users:
        user.window.close()


def test_enable_move_fault_recover_home_and_switch(make_cell, operate, qtbot, tmp_path):
    cell = make_cell({"right": XARM})
    user, server = operate(cell), cell.servers["right"]
    window, bar, banner = user.window, user.window.hardware.bar, user.window.hardware.banner

    def click(button):
        user.wait(lambda: button.isVisible() and button.isEnabled())
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def picture(name):
        qtbot.wait(250)
        window.grab().save(str(tmp_path / f"{name}.png"))

    user.wait(lambda: banner.enable.isVisible() and "Enable" in user.advice)
    user.tap(KEY.Key_Return)
    picture("connected")
    assert user.snapshot.guard.halt and not window.halt.isVisible() and server.seen()["requests"] == []
    assert not any(each.isEnabled() for each in (window.menus.buttons["demo"], bar.speeds[1.0], bar.home))

    click(banner.enable)
    user.wait(lambda: window.halt.reason.full_text == "Motion is enabled at 25% speed")
    picture("enabled")
    user.resume()
    start = user.tool
    user.hold(KEY.Key_W, lambda: abs(user.tool - start).max() > 0.02)
    click(bar.speeds[0.5])
    user.wait(lambda: user.snapshot.guard.real_speed == 0.5)

    server.collide()
    user.wait(lambda: "(C31)" in banner.detail.full_text and banner.recover.isVisible())
    picture("fault")
    assert banner.detail.wordWrap() and banner.detail.text() == banner.detail.full_text
    click(banner.recover)
    user.wait(window.menus.entries["Enable motion"].isEnabled)
    window.menus.entries["Enable motion"].trigger()
    user.resume()
    assert user.snapshot.guard.real_speed == 0.25
    user.wait(bar.speeds[0.25].isChecked)
    click(bar.home)
    user.wait(lambda: user.snapshot.guard.halt)
    assert user.tool == pytest.approx(start, abs=0.003), user.snapshot.guard.halt

    # A load lets go of the robot first. If it fails, Recover connects again.
    servo = user.bench.client.runtime.driver.arms["right"].pid
    user.bench.choose_scene(str(tmp_path / "absent.toml"))
    assert not server.seen()["commanded"]
    with pytest.raises(ProcessLookupError):
        os.kill(servo, 0)
    click(banner.recover)
    user.wait(banner.enable.isVisible)

    first = user.bench.client
    user.bench.choose_scene(str(cell.scene))
    user.wait(lambda: user.bench.client is not first and banner.enable.isVisible())
    assert user.bench.client.status.robot.phase is Phase.OFF
    user.bench.choose_rig("xarm6")
    user.wait(lambda: user.bench.client.status.robot is None and window.menus.buttons["demo"].isEnabled())
    assert not (bar.isVisible() or banner.isVisible() or server.seen()["commanded"])
    assert server.seen()["reflexes"] == []
