"""Running the playback window from start to finish."""

from contextlib import closing
from pathlib import Path

from app.config import Overrides
from app.ui.playback.screening import Screening
from app.ui.playback.window import PlaybackWindow
from app.ui.running import checked_duration, run_window, start_qt
from app.ui.theme import adopt_contrast


def run_playback(
    path: Path,
    overrides: Overrides,
    start: float = 0.0,
    paused: bool = False,
    vr: bool = False,
    screenshot: Path | None = None,
    duration: float | None = None,
) -> int:
    """Play a recording like `run_application`. A bad file raises `InputError` before any window opens."""
    duration = checked_duration(screenshot, duration)
    with closing(Screening(path, overrides, start)) as screening:
        adopt_contrast()
        _application = start_qt()
        window = PlaybackWindow(screening, not paused)
        return run_window(window, window.toggle_vr if vr else None, screenshot, duration)
