"""Running the window from start to finish."""

from contextlib import closing
from pathlib import Path

from app.config import Config
from app.ui.running import checked_duration, run_window, start_qt
from app.ui.window import MainWindow
from app.ui.workbench import Workbench


def run_application(setup: Config, screenshot: Path | None = None, duration: float | None = None) -> int:
    """Open the window and return the exit status once it has closed.

    With `duration` it closes that many seconds after becoming usable, first saving itself to `screenshot`
    if that is given. Raises `TandemError` if there is no display or the first session cannot be loaded.
    """
    duration = checked_duration(screenshot, duration)
    # The session starts loading here, while the display is being checked.
    with closing(Workbench(setup)) as workbench:
        _application = start_qt()
        window = MainWindow(workbench)
        status = run_window(window, window.toggle_vr if setup.vr else None, screenshot, duration)
    if window.study.chosen is None:
        return status
    from app.ui.study.application import run_study  # most starts never need the panel

    return run_study(*window.study.chosen)
