"""Running a window from start to finish: starting Qt, closing on a signal or an error, and screenshots.

It also keeps Python's garbage collections short. They hold up every thread, and a long one would trip the guard's
time limit on the input.
"""

import gc
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PyQt6.QtCore import QEventLoop, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QImageWriter, QShowEvent
from PyQt6.QtWidgets import QApplication, QMainWindow, QWidget

from app.ui.display import checked_display
from app.ui.theme import apply_theme
from app.ui.widgets import fit_to_screen
from robot.errors import InputError

_LONG = 0.01
_FULL = 2
_OFTEN = 2  # Python's 10 lets 70,000 objects gather between full collections

_SMALLEST = (640, 340)
_SCREENSHOT_DELAY = 2.0
_LONGEST_TIMER_MS = 2**31 - 1
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")


def freeze_heap() -> None:
    """Exclude every object that exists now from later garbage collections."""
    gc.freeze()
    gc.collect()  # the next full one waits until the heap has grown by a quarter of this one's, which is empty


class CollectionLimiter:
    """Keeps full garbage collections short, by excluding the survivors of a slow one from later ones.

    Compiling an engine's kernels leaves so many objects that a pass over them all takes 0.2 s. Excluded objects
    are still freed when their last reference goes, unless they are part of a cycle.

    Args:
        long: The seconds of CPU time from which a collection counts as slow.
    """

    def __init__(self, long: float = _LONG) -> None:
        self._long, self._began, self._thresholds = long, 0.0, gc.get_threshold()

    def start(self) -> None:
        """Exclude every object that exists now, and begin to time the collections."""
        freeze_heap()
        gc.set_threshold(*self._thresholds[:2], _OFTEN)
        gc.callbacks.append(self._watch)

    def stop(self) -> None:
        """Stop timing them, and restore the collector's thresholds."""
        if self._watch in gc.callbacks:
            gc.set_threshold(*self._thresholds)
            gc.callbacks.remove(self._watch)

    def _watch(self, phase: str, info: dict[str, int]) -> None:
        if info["generation"] != _FULL:
            return
        if phase == "start":
            self._began = time.thread_time()
        elif time.thread_time() - self._began >= self._long:
            gc.freeze()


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
    """Check `--screenshot` and `--duration` before a window opens.

    Args:
        screenshot: Where to save a picture of the window, if anywhere.
        duration: The seconds for which the window is to stay open, if they are limited.

    Returns:
        The seconds until the window closes, which are 2 by default with a screenshot; None for no limit.

    Raises:
        InputError: The picture's suffix or folder will not do, or the duration is negative.
    """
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
    """Show a window and run Qt's event loop until it closes, which it also does on SIGINT, SIGTERM or an error.

    An error is raised again once the window has closed, and so the arms have stopped.

    Args:
        window: The window to run.
        first: Called as soon as the window is usable.
        screenshot: Where to save a picture of the window when `duration` is up.
        duration: The seconds from becoming usable until it closes; None for no limit.

    Returns:
        The exit status: 0, or 128 plus the number of the signal.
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

    countdown, loop, collections = QTimer(window), QEventLoop(), CollectionLimiter()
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
