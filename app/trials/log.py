"""Recording a simulated trial. Nothing runs in real time here, so the trial simply waits for the disk."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from app.evaluation.measures import Verdict
from app.recording.header import Header
from app.recording.options import RecordOptions
from app.recording.writer import RecordingWriter, create
from robot.errors import TandemError
from robot.messages.protocols import TICK
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig

Cameras = Callable[[Rig, Snapshot], Mapping[str, bytes]]
"""Returns a JPEG for each camera's name."""


class TrialLog:
    """An `Observer` that records one simulated trial.

    Args:
        directory: The folder to make the recording in. With None, nothing is recorded.
        header: What the recording says about itself.
        cameras: Draws the pictures to record, at the rate `record.fps`. Without it there are none.

    Raises:
        TandemError: The file cannot be written, now or later.
    """

    def __init__(self, directory: Path | None, header: Header, cameras: Cameras | None = None) -> None:
        self._cameras, self._rig, self._frames = cameras, header.rig, 0
        self._fps = header.setup.overrides.apply("record", RecordOptions()).fps
        self._writer = None if directory is None else RecordingWriter(create(directory, header), header)
        if self._writer is not None:
            with _reported(self._writer):
                self._writer.start()

    def observe(self, snapshot: Snapshot, collisions: Sequence[tuple[str, str]]) -> None:
        """Record one tick, and any pictures that are due.

        Args:
            snapshot: The tick.
            collisions: Those that began in it, each as an arm and what it hit.
        """
        if self._writer is not None:
            with _reported(self._writer):
                self._writer.add(snapshot, time.perf_counter())
                for arm, obstacle in collisions:
                    self._writer.event("collision", obstacle, arm)
                # The last tick before a frame is due, which is the one that an export pairs with that frame.
                if self._cameras and self._writer.time + TICK > self._frames / self._fps + 1e-6:
                    self._frames += 1
                    for name, jpeg in self._cameras(self._rig, snapshot).items():
                        self._writer.frame(name, jpeg)

    def finish(self, verdict: Verdict) -> None:
        """Record how the trial ended, and close the file."""
        if self._writer is not None:
            with _reported(self._writer):
                outcome = verdict.failure or ("success" if verdict.success else "")
                self._writer.event("verdict", outcome, data=asdict(verdict))
                self._writer.close()


@contextmanager
def _reported(writer: RecordingWriter) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        writer.abandon()
        raise TandemError(
            f"cannot write {writer.path}: {error.strerror}. What reached the disk can be opened"
        ) from None
