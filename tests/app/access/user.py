"""Someone who works the real window through one scheme's events and nothing else."""

import itertools
import time

import numpy as np
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QCursor
from PyQt6.QtWidgets import QApplication

from app.access.board import BACK, MORE
from app.access.dwell import PointerPosition
from app.access.signals import axis_value
from app.config import Overrides
from app.simulated_operator.skill import Skill
from app.simulated_operator.techniques import technique_for

SCENE = """
format = 1
name = "One block"
rig = "panda"

[[objects]]
name = "block"
shape = "box"
size = [0.04, 0.04, 0.06]
position = [0.45, 0.06]
color = "red"

[[tasks]]
object = "block"
place = [0.45, -0.06]
"""
TOP, PLACE = np.array([0.45, 0.06, 0.06]), np.array([0.45, -0.06, 0.0])
QUICK = Skill(reaction_delay=0.03, timing_error=0.0, press_time=0.25, mode_switch=0.0)
PATIENCE = 240.0


def open_scheme(open_window, folder, scheme, device=None, *options, assist="pointing"):
    (scene := folder / "block.toml").write_text(SCENE)
    overrides = Overrides(
        [f"input.bindings={folder / 'bindings.toml'}", "input.product=Test", "voice.enabled=false",
         "access.scan_time=0.4", "access.dwell_time=0.4", *options]
    )  # fmt: skip
    user = open_window(scene=str(scene), assist=assist, input=scheme, overrides=overrides)
    # A busy test machine must not count as a dead keyboard. Other tests cover that limit.
    user.bench.client.set_input(user.bench.hub, 5.0)
    return SchemeUser(user, scheme, device)


class SchemeUser:
    """It reads the board off the screen. With an SDL `device` it uses that, and otherwise keys or the X pointer."""

    def __init__(self, user, scheme, device):
        self.user, self.window, self.device = user, user.window, device
        self.board = self.window.sidebar.board
        profile = getattr(self.window.access, "presenter", self.window.access).profile
        self.controls, self.points = profile.controls_for(scheme), scheme == "gaze"
        self.hands = technique_for(scheme)(
            scheme, profile, lambda: self.board.board, QUICK, np.random.default_rng(0)
        )
        self.deadline, self.keys, self.look = time.perf_counter() + PATIENCE, set(), None
        if device is not None:
            user.wait(lambda: user.bench.hub.scheme_input.poller.connected)
        self.wait(0.1)

    @property
    def page(self):
        return self.board.board.page

    @property
    def arm(self):
        return self.user.snapshot.arms["right"]

    def do(self, steps):
        self.hands.now = time.perf_counter()
        for _ in steps:
            assert time.perf_counter() < self.deadline, (self.board.board, self.user.advice)
            self._send()
            self.user.bot.wait(10)
            self.hands.now = time.perf_counter()
        self._send()

    def wait(self, seconds, until=lambda: False):
        self.do(itertools.takewhile(lambda _: not until(), self.hands.wait(seconds)))

    def choose(self, *texts):
        """Choose keys by how their text begins, turning leaves as needed."""
        for text in texts:
            while not (names := [key.name for key in self.page.keys if key.text.startswith(text)]):
                self.do(self.hands.choose(MORE) if MORE in self.page.usable else self.hands.wait(0.05))
                self.wait(0.05)
            before = self.page
            self.do(self.hands.choose(names[0]))
            self.wait(1.0, until=lambda before=before: self.page != before or not self.window.isVisible())

    def achieve(self, goal, attempt):
        """Try until something is so, as a person would after a slip or a stop."""
        while not goal():
            assert time.perf_counter() < self.deadline, (self.board.board, self.user.advice)
            if self.page.name == "driving":
                attempt()
            else:
                self.wait(0.7)
                if keys := {"resume", BACK} & set(self.page.usable):
                    self.do(self.hands.choose(keys.pop()))

    def run(self, key, until):
        self.do(self.hands.begin(key))
        self.wait(1.0, until=lambda: self.board.board.running)
        self.wait(15.0, until=lambda: until() or not self.board.board.running)
        if self.board.board.latched and key == "assist":
            self.wait(3.0, until=lambda: not self.board.board.latched)
        self.do(self.hands.end())
        self.wait(0.7 if key == "assist" else 0.1)

    def pick_and_place(self):
        self.go_to("block", TOP)
        self.achieve(
            lambda: self.arm.holding == "block", lambda: self.grip("Grasp", lambda: self.arm.holding)
        )
        lifted = lambda: self.user.snapshot.world["block"].bounds[0, 2] > 0.01  # noqa: E731
        self.achieve(lifted, lambda: self.run("up", lifted))
        self.go_to("spot 1", PLACE)
        self.achieve(
            lambda: self.arm.holding is None, lambda: self.grip("Let go", lambda: self.arm.closure < 0.1)
        )

    def grip(self, text, until):
        if self.page.text("gripper") == text:
            self.do(self.hands.choose("gripper"))
        self.wait(3.0, until)

    def go_to(self, name, point):
        def near(pose):
            return np.linalg.norm((pose.position - point)[:2]) < 0.025

        def ghost():
            shown = any(near(each.world_from_tool) for each in self.user.snapshot.cues.ghosts)
            return shown and self.window.view.marked is not None

        def there():
            done = "to let go" if self.arm.holding else "to close"
            return done in self.user.advice and near(self.arm.world_from_tool)

        def attempt():
            if ghost():
                self.run("assist", there)
                return
            if self.points:
                view = self.window.view
                x, y = view.frame.request.front.locate(point)
                self.point_at(view.mapToGlobal(QPoint(round(x * view.width()), round(y * view.height()))))
            else:
                self.do(self.hands.choose("target"))
                self.wait(1.0, until=lambda: self.page.name == "targets")
                if names := [key.name for key in self.page.keys if key.text == name]:
                    self.do(self.hands.choose(names[0]))
            self.wait(3.0, until=ghost)

        self.achieve(there, attempt)

    def point_at(self, point):
        self.look = self.hands.look = PointerPosition()
        QCursor.setPos(point)

    def _send(self):
        pushed = {self._control(name): push for name, push in self.hands.signals.items()}
        if self.device is not None:
            for number in (1, 2, 3):
                self.device.axis(number, axis_value(f"axis{number}", pushed))
            for number in (1, 2, 3, 4):
                self.device.button(number, f"button{number}" in pushed)
        elif not self.points:
            target = QApplication.focusWidget() or self.window
            for key in self.keys ^ pushed.keys():
                code = Qt.Key.Key_Space if key == "space" else Qt.Key(ord(key))
                (self.user.bot.keyPress if key in pushed else self.user.bot.keyRelease)(target, code)
            self.keys = set(pushed)
        elif (look := self.hands.look) is not self.look:
            self.look, (x, y) = look, look.spot
            on_board = self.board.mapToGlobal(
                QPoint(round(x * self.board.width()), round(y * self.board.height()))
            )
            QCursor.setPos(
                on_board if look.area == "board" else self.window.coach_bar.mapToGlobal(QPoint(9, 9))
            )

    def _control(self, signal):
        on_device = self.device is not None
        return next(c for c in self.controls[signal] if c.startswith(("axis", "button")) == on_device)
