"""Recording from the window, without a widget: starting, stopping, marking, and what to say about it."""

import tempfile
import time
from pathlib import Path

import platformdirs

from app.runtime.client import Client
from app.runtime.commands import AddMarker, RecordView, StartRecording, StopRecording
from app.runtime.status import RecordingStatus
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
    """Starts, stops and marks the window's recordings, and keeps what the operator should be told about them.

    `badge` and `on` are for any thread, and the rest for the window's.

    Args:
        folder: If given, recording begins with the first tick, and goes there.

    Attributes:
        folder: Where the next recording goes.
        client: The runtime whose recording is shown.

    Raises:
        InputError: No file can be made in the folder.
    """

    def __init__(self, folder: Path | None) -> None:
        if folder is not None:
            check_folder(folder)
        self.folder = (folder or default_folder()).absolute()
        self.client: Client | None = None
        self._view: RecordView | None = None
        self._wanted = folder is not None
        self._failure = ""  # one that the client's status does not hold: a refusal, or an earlier runtime's
        self._dismissed: frozenset[Path] = frozenset()
        self._markers = 0
        self._news = ("", 0.0)

    @property
    def current(self) -> RecordingStatus | None:
        """The recording in progress, or one that has failed."""
        client = self.client
        return client.status.recording if client else None

    @property
    def on(self) -> bool:
        """Whether ticks are being recorded."""
        return (current := self.current) is not None and current.failure is None

    @property
    def refused(self) -> bool:
        """Whether the last recording could not even begin."""
        return bool(self._failure) and not self._wanted

    @property
    def news(self) -> str:
        """What has just happened, for a few seconds."""
        return self._news[0] if time.perf_counter() < self._news[1] else ""

    def badge(self) -> Badge | None:
        """Return the sign to show. A failure stays until it is dismissed or a new recording begins."""
        current, failure = self.current, self._failure or next(iter(self._failures().values()), "")
        if current is not None and current.failure is None:
            marker = f"Marker {self._markers}" if self._markers else ""
            return Badge(
                "recording", f"REC {clock_text(current.seconds)}", marker, current.problem or failure
            )
        return Badge("failed", "NOT RECORDING", problem=failure) if failure else None

    def look(self, view: RecordView) -> None:
        """Take the desktop's camera, which is recorded with each tick from now on."""
        self._view = view
        if self.client is not None:
            self.client.send(view)

    def carry_on(self, client: Client) -> None:
        """Switch to a runtime that is about to start. A recording that was going well goes on, in a new file."""
        self._failure = self._failure or next(iter(self._failures().values()), "")
        self.client = client
        if self._wanted and not self._failure:
            self._start(client)

    def toggle(self) -> None:
        """Start or stop recording."""
        if (client := self.client) is None:
            return
        if (current := self.current) is not None and current.failure is None:
            client.send(StopRecording())
            self._tell(f"Recorded {clock_text(current.seconds)} in {current.path}")
            self._wanted = False
        else:
            self.dismiss()
            self._start(client)

    def mark(self) -> None:
        """Put a numbered marker at the present tick."""
        if self.client is not None and (current := self.current) is not None and current.failure is None:
            self._markers += 1
            self.client.send(AddMarker(f"Marker {self._markers}"))
            self._tell(f"Marker {self._markers} at {clock_text(current.seconds, 1)}")
        else:
            self._tell("No marker was set: nothing is being recorded")

    def choose_folder(self, folder: Path) -> None:
        """Put the next recordings in a folder, or raise `InputError` if no file can be made in it."""
        check_folder(folder)
        self.folder = folder.absolute()
        self._tell(f"New recordings go to {self.folder}")

    def dismiss(self) -> None:
        """Forget the failures that the operator has seen."""
        self._failure, self._wanted = "", self._wanted and self.on
        self._dismissed = self._dismissed.union(self._failures())

    def _failures(self) -> dict[Path, str]:
        """A file is completed in the background, so it can still fail after it has been stopped."""
        status = client.status if (client := self.client) else None
        both = (status.recording, status.finished_recording) if status else ()
        return {
            each.path: each.failure
            for each in both
            if each and each.failure and each.path not in self._dismissed
        }

    def _start(self, client: Client) -> None:
        try:
            client.send(StartRecording(self.folder))
        except InputError as error:
            # No dialog: it would take the focus, which stops the arms, and the headset would not show it.
            self._wanted, self._failure = False, str(error)
            return
        self._wanted, self._markers = True, 0
        if self._view is not None:
            client.send(self._view)
        if (current := self.current) is not None:
            self._tell(f"Recording to {current.path}")

    def _tell(self, news: str) -> None:
        self._news = news, time.perf_counter() + _NEWS_TIME
