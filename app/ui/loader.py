"""Building a session without holding up the window."""

import logging
import threading

from app.config import Config
from app.runtime.session import Session
from robot.errors import NOTES


class _Abandoned(Exception):
    """Unwinds a load that nobody is waiting for any more."""


class Loader:
    """One load, on a thread of its own.

    Attributes:
        progress: What it is busy with.
        notes: What the readers of its scene and rig have warned of.
    """

    def __init__(self, setup: Config) -> None:
        self.progress = "Loading"
        self.notes: list[str] = []
        self._outcome: Session | Exception | None = None
        self._abandoned = False
        self._thread = threading.Thread(target=self._load, args=(setup,), name="tandem-loader", daemon=True)
        self._thread.start()

    def result(self) -> Session | None:
        """Return the session, or None while it is loading. Raises whatever made the load fail."""
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def abandon(self) -> None:
        """End the load at its next step, and wait for that."""
        self._abandoned = True
        self._thread.join()
        if isinstance(self._outcome, Session):
            self._outcome.close()

    def _load(self, setup: Config) -> None:
        NOTES.addFilter(self._keep_note)
        try:
            self._outcome = Session(setup, self._report)
        except Exception as error:  # It is raised again on the window's thread.
            self._outcome = error
        finally:
            NOTES.removeFilter(self._keep_note)

    def _keep_note(self, record: logging.LogRecord) -> bool:
        if record.thread == self._thread.ident and record.getMessage() not in self.notes:
            self.notes.append(record.getMessage())
        return True

    def _report(self, progress: str) -> None:
        if self._abandoned:
            raise _Abandoned
        self.progress = progress
