"""Works a study's two real windows through their events. As a program, it begins a study and waits to be killed."""

import sys
import time
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from app.study.results import Results
from app.study.study_file import load_study
from app.ui.lifecycle import start_qt
from app.ui.study.experimenter_window import ExperimenterWindow, open_bench
from vr.hud.menu import NEXT

KEY, LEFT = Qt.Key, Qt.MouseButton.LeftButton
ID, NOTE = "=<b>../Ann</b>", "<script>alert(1)</script> sneezed"
SCENE = """
format = 1
name = "Post"
rig = "panda"

[[objects]]
name = "post"
shape = "box"
size = [0.04, 0.04, 0.2]
position = [0.45, 0.0]

[[tasks]]
name = "touch"
reach = ["post"]
"""
STUDY = """
format = 1
name = "Two ways"
scene = "post.toml"
input = "{input}"
attempts = 2

[[conditions]]
name = "unaided"
assist = "manual"
options = {{ input.product = "Test", voice.enabled = false }}

[[conditions]]
name = "aided"
assist = "hindsight"
options = {{ input.product = "Test", voice.enabled = false }}

[[questionnaires]]
kind = "likert"
points = 5
items = {{ control = "I was <i>in charge</i>.", speed = "It was quick." }}

[[questionnaires]]
kind = "choice"
items = {{ best = "Which was best?" }}
"""


def write_study(folder, device="keyboard"):
    (folder / "post.toml").write_text(SCENE)
    (folder / "study.toml").write_text(STUDY.format(input=device))
    return load_study(folder / "study.toml")


class Experimenter:
    """`bot` is pytest-qt's, or `QTest`."""

    def __init__(self, bot, results):
        self.bot, self.panel = bot, ExperimenterWindow(results, open_bench(results))
        self.controller, self.bench, self.window = (
            self.panel.controller,
            self.panel.bench,
            self.panel.participant,
        )
        self.window.resize(820, 480)  # fewer pixels to draw
        self.window.show()
        self.panel.show()
        self.focus(self.panel)

    @property
    def snapshot(self):
        return self.bench.client.snapshot

    @property
    def tool(self):
        return self.snapshot.arms["right"].world_from_tool.position

    def wait(self, condition):
        deadline = time.perf_counter() + (
            30 if self.bench.client else 300
        )  # a first run compiles the kernels
        while not condition():
            assert time.perf_counter() < deadline, (self.panel.state.full_text, self.panel.message.full_text)
            QApplication.processEvents()
            time.sleep(0.01)

    def focus(self, window):
        self.wait(lambda: window.activateWindow() or window.isActiveWindow())

    def press(self, text):
        self.wait(self.panel.buttons[text].isEnabled)
        self.focus(self.panel)
        # A real click lasts several ticks, so the loss of focus never falls in the same tick as Continue.
        then = time.perf_counter()
        self.wait(lambda: self.controller.trial is None or self.snapshot.clock > then)
        self.bot.mouseClick(self.panel.buttons[text], LEFT)

    def type(self, field, text):
        self.focus(self.panel)
        field.clear()
        self.bot.keyClicks(field, text)

    def start(self):
        self.wait(lambda: self.bench.client)
        self.press("Start")
        self.wait(lambda: self.snapshot.time > 0.05)
        if self.window.steered_by_keys:
            self.wait(self.window.isActiveWindow)

    def descend(self, until):
        """Hold the key for down. A busy test machine can trip the guard's time limits."""
        while not until():
            self.bot.keyPress(self.window, KEY.Key_Q)
            self.wait(lambda: until() or self.controller.halt)
            self.bot.keyRelease(self.window, KEY.Key_Q)
            self.wait(lambda: not self.controller.halt or self.bot.keyClick(self.window, KEY.Key_Return))

    def question(self, text):
        self.wait(lambda: text in self.window.card.text.text())

    def click_answer(self, index):
        card = self.window.card
        self.bot.mouseClick(card.options[index], LEFT)
        self.wait(card.ways[NEXT].isEnabled)
        self.bot.mouseClick(card.ways[NEXT], LEFT)


def _first_half(folder):
    _application = start_qt()
    with Results.writing(folder / "results", write_study(folder), simulated=False) as results:
        person = Experimenter(QTest, results)
        person.type(person.panel.id, ID)
        person.press("Enrol")
        person.start()
        person.descend(until=lambda: person.controller.trial is None)
        for text, index in (("in charge", 3), ("quick", 0)):
            person.question(text)
            person.click_answer(index)
        person.type(person.panel.note, NOTE)
        QTest.keyClick(person.panel.note, KEY.Key_Return)
        person.start()
        person.wait(lambda: person.snapshot.time > 1.5)
        print("midway", flush=True)
        person.wait(lambda: False)


if __name__ == "__main__":
    _first_half(Path(sys.argv[1]))
