"""Recording from the window, without a widget: starting, stopping, marking, and what to say about it."""

import tempfile
import time
from pathlib import Path

import platformdirs

from app.recording.recorder import Recorder
from app.recording.tick import View
from app.runtime.session import Session
from robot.errors import InputError
from vr.status.badge import Badge, clock_text

_NEWS_TIME = 5.0


def default_folder() -> Path:
    """Return where recordings go unless told otherwise. It need not exist."""
    documents = platformdirs.user_documents_path()
    if documents.is_dir():
        return documents / "Tandem"
    return platformdirs.user_data_path("tandem", appauthor=False) / "recordings"


def check_folder(folder: Path) -> None:
    """Make the folder if need be, and raise `InputError` unless a file can be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot record into {folder}: {reason}") from None


class RecordingController:
    """`badge` is for any thread, and the rest for the window's. Given a folder, it records from the start."""

    def __init__(self, folder: Path | None) -> None:
        if folder is not None:
            check_folder(folder)
        self.folder = (folder or default_folder()).absolute()
        self.recorder: Recorder | None = None
        """The recording in progress, or one that has failed."""

        self._view: View | None = None
        self._wanted = folder is not None
        self._ended: Recorder | None = None
        self._refusal = ""
        self._markers = 0
        self._news = ("", 0.0)

    @property
    def on(self) -> bool:
        """Whether ticks are being recorded."""
        return self.recorder is not None and self.recorder.failure is None

    @property
    def news(self) -> str:
        """What has just happened, for a few seconds."""
        return self._news[0] if time.perf_counter() < self._news[1] else ""

    def badge(self) -> Badge | None:
        """Return the sign to show. A failure stays until it is dismissed or a new recording begins."""
        recorder, ended = self.recorder, self._ended
        # A file is completed in the background, so it can still fail after it has been stopped.
        late = (ended and ended.failure) or ""
        if recorder is not None and recorder.failure is None:
            marker = f"Marker {self._markers}" if self._markers else ""
            return Badge("recording", f"REC {clock_text(recorder.seconds)}", marker, recorder.problem or late)
        problem = self._refusal or (recorder and recorder.failure) or late
        return Badge("failed", "NOT RECORDING", problem=problem) if problem else None

    def look(self, view: View) -> None:
        """Take the desktop's camera, which goes with each tick from now on."""
        self._view = view
        if self.recorder is not None:
            self.recorder.view = view

    def carry_on(self, session: Session) -> None:
        """Go on in a new file, if recording is wanted. Call it before the session starts."""
        if self._wanted and (self.recorder is None or self.on):
            self._start(session)

    def toggle(self, session: Session) -> None:
        """Start or stop recording."""
        if self.recorder is not None and self.on:
            session.stop_recording()
            self._tell(f"Recorded {clock_text(self.recorder.seconds)} in {self.recorder.path}")
            self._ended, self.recorder, self._wanted = self.recorder, None, False
        else:
            self._ended = None
            self._start(session)

    def mark(self) -> None:
        """Put a numbered marker at the present tick."""
        if self.recorder is not None and self.on:
            self._markers += 1
            self.recorder.event("marker", f"Marker {self._markers}")
            self._tell(f"Marker {self._markers} at {clock_text(self.recorder.seconds, 1)}")
        else:
            self._tell("No marker was set: nothing is being recorded")

    def choose_folder(self, folder: Path) -> None:
        """Put the next recordings there, or raise `InputError`."""
        check_folder(folder)
        self.folder = folder.absolute()
        self._tell(f"New recordings go to {self.folder}")

    def dismiss(self) -> None:
        """Forget a failure that the operator has seen."""
        self._refusal, self._ended = "", None
        if not self.on:
            self.recorder, self._wanted = None, False

    def _start(self, session: Session) -> None:
        self._ended = self.recorder if self.on else self._ended
        try:
            session.record(self.folder)
        except InputError as error:
            # No dialog: it would take the focus, which stops the arms, and the headset would not show it.
            self.recorder, self._wanted, self._refusal = None, False, str(error)
            return
        self.recorder, self._wanted, self._refusal, self._markers = session.recorder, True, "", 0
        if self.recorder is not None:
            self.recorder.view = self._view
            self._tell(f"Recording to {self.recorder.path}")

    def _tell(self, news: str) -> None:
        self._news = news, time.perf_counter() + _NEWS_TIME
