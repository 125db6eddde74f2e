"""What the live window and the playback window share from start to finish."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PyQt6.QtCore import QEventLoop, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QImageWriter, QShowEvent
from PyQt6.QtWidgets import QApplication, QMainWindow, QWidget

from app.ui.controls import fit_to_screen
from app.ui.display import checked_display
from app.ui.garbage import ShortCollections
from app.ui.theme import apply_theme
from robot.errors import InputError

_SMALLEST = (640, 340)
_SCREENSHOT_DELAY = 2.0
_LONGEST_TIMER_MS = 2**31 - 1
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")


class Window(QMainWindow):
    """A window that `run_window` can run."""

    usable = pyqtSignal(arguments=[])
    """Its scene is on screen, and it takes input."""

    failed = pyqtSignal(Exception, arguments=["error"])
    """There is nothing to show, so the window is about to close."""

    closed = pyqtSignal(arguments=[])
    """Any arms have stopped and every thread has ended."""

    def __init__(self) -> None:
        super().__init__()
        # Whatever its parts ask for: a window that they could enlarge would push Stop off a small screen.
        self.setMinimumSize(*_SMALLEST)

    def showEvent(self, event: QShowEvent | None) -> None:
        if event is not None and not event.spontaneous():
            fit_to_screen(self)
        super().showEvent(event)

    def toggle_full_screen(self) -> None:
        """Fill the screen, or stop doing so."""
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)


def checked_duration(screenshot: Path | None, duration: float | None) -> float | None:
    """Return how long the window stays open, having refused a screenshot or duration that cannot work."""
    if screenshot is not None:
        _check_screenshot(screenshot)
        duration = _SCREENSHOT_DELAY if duration is None else duration
    if duration is not None and not duration >= 0:
        raise InputError(f"--duration: expected zero or more seconds, got {duration:g}")
    return duration


def start_qt() -> QApplication:
    """Return the application, which the caller must keep. Raises `TandemError` if there is no display."""
    application: QApplication | None = QApplication.instance()
    if application is None:
        with checked_display():
            application = QApplication(["tandem"])
    apply_theme(application)
    return application


def run_window(
    window: Window, first: Callable[[], None] | None, screenshot: Path | None, duration: float | None
) -> int:
    """Show a window, and return the exit status once it has closed, also on a signal or an error.

    `first` is called as soon as the window is usable.
    """
    errors: list[BaseException] = []
    signals: list[int] = []

    def fail(error: BaseException) -> None:
        errors.append(error)
        QTimer.singleShot(0, window.close)

    def interrupt(number: int) -> None:
        signals.append(number)
        QTimer.singleShot(0, window.close)

    def finish() -> None:
        if screenshot is not None:
            _save(window, screenshot)
        window.close()

    def begin() -> None:
        window.usable.disconnect(begin)
        collections.start()
        if first is not None:
            first()
        if duration is not None:
            countdown.start(round(min(1000 * duration, _LONGEST_TIMER_MS)))

    countdown, loop, collections = QTimer(window), QEventLoop(), ShortCollections()
    countdown.setSingleShot(True)
    countdown.timeout.connect(finish)
    window.usable.connect(begin)
    window.failed.connect(errors.append)
    window.closed.connect(loop.quit)
    with _catching_errors(fail), _catching_signals(interrupt):
        window.show()
        window.activateWindow()
        loop.exec()
    collections.stop()
    if errors:
        raise errors[0]
    return 128 + signals[0] if signals else 0


@contextmanager
def _catching_errors(fail: Callable[[BaseException], None]) -> Iterator[None]:
    """PyQt aborts on an exception in a slot unless there is a hook, and the arms must be stopped first."""
    previous, sys.excepthook = sys.excepthook, lambda _kind, error, _trace: fail(error)
    try:
        yield
    finally:
        sys.excepthook = previous


@contextmanager
def _catching_signals(interrupt: Callable[[int], None]) -> Iterator[None]:
    def handle(number: int, _frame: object) -> None:
        # Closing waits for a kernel that is being compiled; a second signal need not.
        signal.signal(number, signal.SIG_DFL)
        interrupt(number)

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _check_screenshot(path: Path) -> None:
    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(f"--screenshot {path}: the name must end in one of {', '.join(_PICTURE_SUFFIXES)}")
    if not path.parent.is_dir():
        raise InputError(f"--screenshot {path}: the folder {path.parent} does not exist")


def _save(window: QWidget, path: Path) -> None:
    writer = QImageWriter(str(path), path.suffix[1:].lower().encode())
    if not writer.write(window.grab().toImage()):
        raise InputError(f"--screenshot {path}: cannot be written: {writer.errorString()}")
