from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication

from app.ui.window import MainWindow
from app.ui.workbench import Workbench

KEY = Qt.Key
LOADING_MS = 300_000  # a first run compiles the kernels
TIME_LIMITS = ("stall", "input", "Input")


class User:
    """Works a real window through its events."""

    def __init__(self, qtbot, setup):
        self.bot = qtbot
        self.window = MainWindow(Workbench(setup))
        self.bench = self.window.workbench
        with qtbot.waitSignal(self.window.usable, timeout=LOADING_MS):
            self.window.show()
            self.window.activateWindow()

    @property
    def snapshot(self):
        return self.bench.client.snapshot

    @property
    def tool(self):
        return self.snapshot.arms[self.bench.hub.active_arm].world_from_tool.position

    @property
    def advice(self):
        return self.window.coach_bar.line.full_text

    def wait(self, condition):
        def check():
            assert condition(), f"the coach says: {self.advice}; {self.window.sidebar.guard.full_text}"

        self.bot.waitUntil(check, timeout=15_000)

    def tap(self, key):
        self.bot.keyClick(QApplication.focusWidget() or self.window, key)

    def hold(self, key, until):
        """Hold a key until something is so. A busy test machine can trip the guard's time limits."""
        self.bot.keyPress(self.window, key)
        while True:
            self.wait(lambda: until() or self.snapshot.guard.halt)
            self.bot.keyRelease(self.window, key)
            if until():
                return
            assert any(word in self.snapshot.guard.halt for word in TIME_LIMITS)
            self.resume()
            self.bot.keyPress(self.window, key)

    def resume(self):
        self.wait(lambda: self.tap(KEY.Key_Return) or self.snapshot.guard.halt is None)
        self.bot.wait(50)

    def pick(self, picker, value):
        picker.activated.emit(picker.findData(value))
