"""Taking back a setting that was made on the board, if its maker can choose nothing with it."""

from collections.abc import Callable

from PyQt6.QtCore import QObject, QTimer

from app.access.profile import Profile
from app.ui.access.companion import Companion

RISKY = ("dead_zone", "tremor_filter", "debounce", "least_press", "long_press", "scan_time", "dwell_time")
"""The options that can put choosing beyond a person."""

_PATIENCE_MS = 60_000


class Probation:
    """Someone who makes a change on the board may have nobody at hand to undo it."""

    def __init__(
        self, parent: QObject, companion: Companion, take_back: Callable[[Profile, str], None]
    ) -> None:
        self._companion, self._take_back = companion, take_back
        self._usable: tuple[Profile, str] | None = None
        self._choices = 0
        self._timer = QTimer(parent)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._expire)

    def before_change(self, device: str) -> None:
        """Remember what works now, if it is the board that is making a change."""
        self._timer.stop()
        self._usable = (self._companion.profile, device) if self._companion.choosing else None

    def use(self, profile: Profile) -> None:
        """Put settings into use, and wait for a choice to be made with them."""
        companion, before = self._companion, self._companion.profile
        if companion.choices != self._choices and self._timer.isActive():
            self._usable = None  # the last change has proved usable
        companion.use(profile)
        if self._usable is not None and companion.profile != before:
            self._choices = companion.choices
            self._timer.start(_PATIENCE_MS)

    def end(self) -> None:
        """Take nothing back."""
        self._timer.stop()

    def _expire(self) -> None:
        usable, self._usable = self._usable, None
        if usable is not None and self._companion.choices == self._choices:
            self._take_back(*usable)
