"""A scripted person in the headset. They act only through Monado, and watch the real window's snapshots."""

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication, QImage

from app.config import Config, Overrides
from app.ui.window import MainWindow
from app.ui.workbench import Workbench
from robot.geometry.pose import Pose, capped, norm
from vr.hud import menu
from vr.render.view import look_at

LOADING_MS = 300_000  # a first run compiles the kernels
# Software rendering gives a few frames a second, with stalls that no real headset would be allowed.
OPTIONS = ("vr.timeout=5", "vr.samples=0")


class Wearer:
    def __init__(self, qtbot, body, options=(), **setup):
        self.bot, self.body = qtbot, body
        self.window = MainWindow(Workbench(Config(overrides=Overrides([*OPTIONS, *options]), **setup)))
        self.bench = self.window.workbench
        self.window.move(0, 700)  # clear of the compositor's window
        with qtbot.waitSignal(self.window.usable, timeout=LOADING_MS):
            self.window.show()

    @property
    def snapshot(self):
        return self.bench.client.snapshot

    @property
    def halt(self):
        return self.snapshot.guard.halt

    @property
    def cockpit(self):
        return self.bench.vr.headset.cockpit

    def tool(self, arm):
        return self.snapshot.arms[arm].world_from_tool

    def wait(self, condition, seconds=60):
        def check():
            assert condition(), f"halt: {self.halt}; {self.window.vr_banner.message.full_text}"

        self.bot.waitUntil(check, timeout=1000 * seconds)

    def press_vr_button(self):
        self.bot.mouseClick(self.window.menus.buttons["vr"], Qt.MouseButton.LeftButton)

    def enter(self):
        self.press_vr_button()
        self.wait(
            lambda: self.bench.vr and self.bench.vr.headset.world_from_head and self.cockpit.tracking.hands
        )
        self.frames(2)
        return self

    def frames(self, count=2):
        """Send the body's state, and wait until it has been sampled."""
        if self.body:
            self.body.send()
        for _ in range(count):
            seen = self.cockpit.tracking
            self.wait(lambda seen=seen: self.bench.vr is None or self.cockpit.tracking is not seen)

    def robot_seconds(self, seconds):
        until = self.snapshot.time + seconds
        self.wait(lambda: self.snapshot.time >= until)

    def set(self, hand, **state):
        vars(getattr(self.body, hand)).update(state)
        self.frames()

    def click(self, hand, **state):
        before = {name: getattr(getattr(self.body, hand), name) for name in state}
        self.set(hand, **state)
        self.set(hand, **before)

    def settle(self, arm):
        self.robot_seconds(0.3)
        self.wait(lambda: np.abs(self.snapshot.arms[arm].velocities).max() < 0.02)

    def move_hand(self, hand, world_offset):
        """Move a hand by an offset in the robot's world, in steps that a real one could make in a frame."""
        controller = getattr(self.body, hand)
        left = self.cockpit.stage.world_from_stage.rotation.T @ np.array(world_offset, float)
        while norm(left) > 1e-6:
            step = capped(left, 0.04)
            controller.pose, left = controller.pose.shifted(step), left - step
            self.frames(1)
        self.frames(1)

    def bring(self, arm, point):
        """Move a held arm to a point, correcting by eye."""
        for _ in range(4):
            self.move_hand(arm, point - self.tool(arm).position)
            self.settle(arm)
            if norm(point - self.tool(arm).position) < 0.004:
                return
        raise AssertionError(f"{arm} is at {self.tool(arm).position}, not {point}: {self.snapshot.guard}")

    def pick(self, arm, name):
        spot = self.snapshot.world[name].pose.position
        self.set(arm, grip=True)
        self.bring(arm, spot + np.array([0, 0, 0.14]))
        self.bring(arm, spot + np.array([0, 0, 0.01]))
        self.set(arm, trigger=1.0)
        self.wait(lambda: self.snapshot.arms[arm].holding == name)
        self.robot_seconds(0.3)
        self.bring(arm, spot + np.array([0, 0, 0.14]))

    def point_at(self, text):
        """Open the menu and point the right controller at an entry."""
        if self.cockpit.menu.stage_from_menu is None:
            self.click("right", stick_click=True)
        columns = enumerate(self.cockpit.menu.columns)
        column, row = next(
            (c, r) for c, each in columns for r, entry in enumerate(each) if entry.text == text
        )
        spot = [
            (column + 0.5 - menu.COLUMNS / 2) * menu.CELL[0],
            (menu.ROWS / 2 - row - 0.5) * menu.CELL[1],
            0.3,
        ]
        self._hold_aim("right", self.cockpit.menu.stage_from_menu @ Pose.at(spot))

    def aim_at(self, hand, world_point):
        """Turn a controller, where it is, until its ray rests on a point."""
        self.frames()
        target = self.cockpit.stage.world_from_stage.inverse().apply(np.array(world_point))
        self._hold_aim(
            hand, look_at(self.cockpit.tracking.hands[hand].aim.position, target, np.array([0, 1.0, 0]))
        )
        self.robot_seconds(1.0)
        self.frames()

    def _hold_aim(self, hand, stage_from_aim):
        driver_from_stage = self.body.head @ self.cockpit.tracking.head.inverse()
        driver_from_aim = driver_from_stage @ self.cockpit.tracking.hands[hand].aim
        hand_from_aim = getattr(self.body, hand).pose.inverse() @ driver_from_aim
        self.set(hand, pose=driver_from_stage @ stage_from_aim @ hand_from_aim.inverse())

    def choose(self, text):
        self.point_at(text)
        self.click("right", trigger=1.0)

    def close(self):
        self.window.close()


def compositor_picture():
    """Return the top of the screen, where the compositor's window is, cut to that window."""
    image = QGuiApplication.primaryScreen().grabWindow(0, 0, 0, 1920, 690).toImage()
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(690, 1920, 4)
    rows, columns = np.nonzero(pixels[:, :, :3].any(axis=2))
    return pixels[: rows.max() + 1, : columns.max() + 1, :3].astype(int)
