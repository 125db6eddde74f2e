"""Recording from a running control loop, which never waits for the disk."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from app.recording import container
from app.recording.header import Header
from app.recording.tick import View
from app.recording.writer import RecordingWriter, create
from robot.messages.snapshot import Snapshot

_BEHIND = 1.0  # seconds for which the writer may be busy with one thing before that is shown
_MAX_BACKLOG = 12_000  # two minutes of ticks
_CLOSING_TIME = 10.0
_KEPT = "What reached the disk can be opened"
_log = logging.getLogger(__name__)


class Recorder:
    """Records a running control loop. Ticks go through a queue to a thread that encodes and writes them.

    Apart from the constructor and `close`, no method blocks or raises. All are thread-safe.

    Args:
        directory: The folder in which to create the file.
        header: Describes the run.

    Attributes:
        path: The new file.
        view: The desktop's camera, which is stored with each tick from when it is set.
        failure: Why recording has stopped by itself, or None.

    Raises:
        InputError: The file cannot be created.
    """

    def __init__(self, directory: Path, header: Header) -> None:
        """Create the file, or raise `InputError`."""
        self._writer = RecordingWriter(create(directory, header), header)
        self.path = self._writer.path
        self.view: View | None = None
        self.failure: str | None = None
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._busy_since: float | None = None
        self._open = True
        self._thread = threading.Thread(target=self._run, name="tandem-record", daemon=True)
        self._jobs.put(self._writer.start)
        self._thread.start()

    @property
    def seconds(self) -> float:
        """How many seconds have been written."""
        return self._writer.time

    @property
    def problem(self) -> str | None:
        """What the operator should be told now: a failure, or a disk that is not keeping up."""
        since = self._busy_since
        behind = max(self._jobs.qsize() / 100, 0.0 if since is None else time.perf_counter() - since)
        return self.failure or (
            f"The recording is {behind:.0f} s behind: the disk is slow" if behind > _BEHIND else None
        )

    def observe(self, snapshot: Snapshot, collisions: Sequence[tuple[str, str]]) -> None:
        """Record one tick's `snapshot`, and an event for each of its `collisions`. This makes it an `Observer`."""
        now, view = time.perf_counter(), self.view
        self._put(lambda: self._writer.add(snapshot, now, view))
        for arm, obstacle in collisions:
            self.event("collision", obstacle, arm)

    def event(
        self, kind: str, text: str = "", arm: str | None = None, data: Mapping[str, Any] | None = None
    ) -> None:
        """Record an event at the time of the latest tick.

        Args:
            kind: Such as "marker" or "verdict".
            text: Its subject.
            arm: The arm concerned, if any.
            data: Further JSON values.
        """
        self._put(lambda: self._writer.event(kind, text, arm, data))

    def frame(self, camera: str, jpeg: bytes) -> None:
        """Record the picture `jpeg` from the camera named `camera`, at the time of the latest tick."""
        self._put(lambda: self._writer.frame(camera, jpeg))

    def finish(self) -> None:
        """Stop recording, and let the file be completed in the background."""
        if self._open:
            self._open = False
            self._jobs.put(None)

    def close(self) -> None:
        """Stop recording, and wait for the file to be completed, but for no more than ten seconds."""
        self.finish()
        self._thread.join(_CLOSING_TIME)
        if self._thread.is_alive():
            self._fail("the disk does not answer")

    def _put(self, job: Callable[[], None]) -> None:
        if self._open and self._jobs.qsize() >= _MAX_BACKLOG:
            self._fail("the disk is too slow")
        elif self._open:
            self._jobs.put(job)

    def _fail(self, reason: str) -> None:
        self.finish()
        if self.failure is None:
            self.failure = f"Recording stopped: {reason}. {_KEPT}"
            _log.warning("%s: %s", self.failure, self.path)

    def _run(self) -> None:
        try:
            while True:
                try:
                    job = self._jobs.get(timeout=container.CHUNK_TIME / 2)
                except queue.Empty:  # the loop has stalled or not begun
                    job = self._writer.flush
                self._busy_since = time.perf_counter()
                (job or self._writer.close)()
                self._busy_since = None
                if job is None:
                    return
        except Exception as error:  # a third-party engine's cues can hold anything
            self._fail(
                (error.strerror if isinstance(error, OSError) else None) or f"{type(error).__name__}: {error}"
            )
            self._writer.abandon()
            while not self._jobs.empty():
                self._jobs.get()
