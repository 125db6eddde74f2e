"""Finding recordings, and reading one, whole or cut off, without holding it in memory."""

import logging
import os
import threading
import weakref
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from google.protobuf.message import DecodeError

from app.recording import container, foxglove
from app.recording.codec import TickDecoder
from app.recording.columns import TickTable
from app.recording.header import Header, ObjectTable
from app.recording.tick import Event, Overview, Tick
from robot.errors import InputError, TandemError
from robot.files.text import parse_json
from robot.messages.snapshot import Snapshot

if TYPE_CHECKING:
    import pandas as pd

_MALFORMED = (
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    AttributeError,
    DecodeError,
    container.DamagedChunkError,
)
_log = logging.getLogger(__name__)


class Recording:
    """An open recording. It is thread-safe, and a context manager.

        with Recording("take.mcap") as recording:
            for snapshot in recording.snapshots():
                print(snapshot.time, snapshot.arms["right"].joints)

    Opening reads only the header, the events and an overview; ticks are decoded half a second at a time as they are
    asked for. A file that was cut off is read up to the cut, and a damaged stretch is skipped with a warning. Times
    are seconds since the first tick.

    Args:
        path: An `.mcap` file that Tandem wrote.

    Attributes:
        header: The rig, scene, task and options that it was made with.
        duration: The time of its last tick.
        events: Everything that happened, such as grasps, questions and stops, in order.
        overview: Input and belief at 10 Hz, for plotting.
        complete: Whether it was closed properly.
        damaged: The times at which unreadable stretches begin, as far as reading has met them.

    Raises:
        InputError: The file cannot be read, is not a recording, holds no tick, or has a newer format.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.events: list[Event] = []
        self.overview = Overview()
        self.complete = False
        self.damaged: set[float] = set()
        self._object_table, self._lock = ObjectTable(), threading.Lock()
        self._channels: dict[str, int] = {}
        self._offsets: list[int] = []
        self._starts: list[float] = []
        self._camera_chunks: dict[str, tuple[list[float], list[int]]] = {}
        self._chunk = lru_cache(4)(self._decoded)
        self._pictures = lru_cache(4)(self._read_pictures)
        with self._named_errors():
            self._file = self.path.open("rb")
            try:
                self._index()
            except BaseException:
                self._file.close()
                raise
        weakref.finalize(self, self._file.close)  # a script need not close it

    def __repr__(self) -> str:
        state = "" if self.complete else ", cut off"
        return f"<Recording {str(self.path)!r}: {self.duration:.2f} s, {len(self.events)} events{state}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file. The header, the events and the overview stay available."""
        self._file.close()

    @property
    def cameras(self) -> list[str]:
        """The names of the cameras whose pictures it holds."""
        return list(self._camera_chunks)

    def at(self, time: float) -> Tick:
        """Return the last tick at or before `time`, in seconds. Before the start, return the first."""
        return self.step(time, 0)

    def step(self, time: float, count: int) -> Tick:
        """Return a tick near the one at a time, stopping at the ends of the recording.

        Args:
            time: In seconds, as for `at`.
            count: How many ticks to go forward from there, or back if negative.
        """
        index = max(bisect_right(self._starts, time + 1e-9) - 1, 0)
        place = max(bisect_right([tick.time for tick in self._chunk(index)], time + 1e-9) - 1, 0) + count
        place = place if self._chunk(index) else min(count, 0) - (count <= 0)
        while place < 0 and index > 0:
            index -= 1
            place += len(self._chunk(index))
        while max(place, 0) >= len(self._chunk(index)) and index < len(self._starts) - 1:
            place, index = max(place, 0) - len(self._chunk(index)), index + 1
        ticks = self._chunk(index)
        return ticks[min(max(place, 0), len(ticks) - 1)]

    def ticks(self, start: float = 0.0) -> Iterator[Tick]:
        """Yield each tick from `start` seconds on, reading the file as it goes.

        Raises:
            TandemError: The recording has been closed.
        """
        for index in range(max(bisect_right(self._starts, start) - 1, 0), len(self._starts)):
            if self._file.closed:  # a failed read would pass for damage
                raise TandemError(f"{self.path}: has been closed; read it inside its `with` block")
            yield from (tick for tick in self._chunk(index) if tick.time >= start - 1e-9)

    def snapshots(self, start: float = 0.0) -> Iterator[Snapshot]:
        """Yield the snapshot of each tick, reading the file as it goes.

        A snapshot's own `time` is robot time, which starts again at a reset. `ticks` gives the recording's time too.

        Args:
            start: Seconds since the first tick at which to begin.
        """
        return (tick.snapshot for tick in self.ticks(start))

    def to_pandas(self) -> "pd.DataFrame":
        """Return a data frame with one row per tick, and the columns of an exported `ticks.csv`.

        Numbers are `float64` with NaN where there is none, `trial` is `int64`, and flags and text have the nullable
        types `boolean` and `string`. Quaternions are continuous within a trial. Text is as it was recorded, without
        the apostrophes that the CSV file adds for spreadsheets.

        Raises:
            MissingExtraError: pandas is not installed.
        """
        return TickTable(self.path.stem, self.header).to_pandas(self.ticks())

    def picture(self, camera: str, time: float) -> bytes | None:
        """Return a stored picture as JPEG bytes, or None if that camera has none or they are damaged there.

        Args:
            camera: One of `cameras`.
            time: In seconds. The last picture at or before it is taken, or failing that the first.
        """
        starts, offsets = self._camera_chunks.get(camera, ([], []))
        index = bisect_right(starts, time + 1e-9)
        found = [
            each
            for offset in offsets[max(index - 2, 0) : max(index, 1)]
            for each in self._pictures(camera, offset)
        ]
        return found[max(bisect_right([at for at, _ in found], time + 1e-9) - 1, 0)][1] if found else None

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}") from None
        except _MALFORMED:
            raise InputError(f"{self.path}: is damaged where it describes its rig and scene") from None

    def _index(self) -> None:
        found = container.scan(self._file)
        waiting: list[tuple[int, dict[str, Any]]] = []
        for entry in found:
            self.complete = entry is None
            waiting += [entry] if entry else []
            # After a power cut the last chunks may be there in length but not in content, so they wait for a check.
            if len(waiting) > 8:
                self._index_chunk(*waiting.pop(0))
        while waiting and not self._is_whole(waiting[-1][0]):
            self.complete = False
            waiting.pop()
        for offset, digest in waiting:
            self._index_chunk(offset, digest)
        if not self._starts:
            raise InputError(container.EMPTY_MESSAGE)
        if not hasattr(self, "header") or not self._chunk(len(self._starts) - 1):
            raise container.DamagedChunkError

    def _is_whole(self, offset: int) -> bool:
        try:
            container.messages(self._file, offset)
        except container.DamagedChunkError:
            return False
        return True

    def _index_chunk(self, offset: int, digest: dict[str, Any]) -> None:
        topics = digest["topics"]
        self._channels |= topics
        if digest["after_damage"]:
            self._report_damage(getattr(self, "duration", 0.0))
        # Without the setup nothing can be shown; an object that is lost later is merely left out.
        if container.SETUP in topics or (container.OBJECTS in topics and self._is_whole(offset)):
            for channel, stamp, data in container.messages(self._file, offset):
                if channel == topics.get(container.OBJECTS):
                    self._object_table.add(parse_json(data))
                elif channel == topics.get(container.SETUP):
                    self.header: Header = Header.from_json(parse_json(data), self._object_table)
                    self._epoch = stamp
        if digest["ticks"]:
            self._offsets.append(offset)
            self._starts.append(float(digest["start"]))
            self.duration: float = float(digest["end"])
        for topic in topics:
            if topic.startswith(container.CAMERAS):
                starts, offsets = self._camera_chunks.setdefault(
                    topic.removeprefix(container.CAMERAS), ([], [])
                )
                starts.append(self._starts[-1] if self._starts else 0.0)
                offsets.append(offset)
        self.events += [Event(**event) for event in digest["events"]]
        self.overview.extend(digest["overview"])

    def _messages(self, offset: int, topic: str) -> list[tuple[float, bytes]]:
        with self._lock:
            found = container.messages(self._file, offset)
        return [
            ((stamp - self._epoch) / 1e9, data)
            for channel, stamp, data in found
            if channel == self._channels[topic]
        ]

    def _decoded(self, index: int) -> list[Tick]:
        decoder = TickDecoder(self._object_table)
        try:
            return [
                decoder.decode(*message) for message in self._messages(self._offsets[index], container.TICKS)
            ]
        except (*_MALFORMED, OSError):
            self._report_damage(self._starts[index])
            return []

    def _report_damage(self, time: float) -> None:
        if time not in self.damaged:
            _log.warning("%s: a stretch from %.1f s is damaged, and is left out", self.path, time)
        self.damaged.add(time)

    def _read_pictures(self, camera: str, offset: int) -> list[tuple[float, bytes]]:
        try:
            found = self._messages(offset, container.CAMERAS + camera)
            return [(time, foxglove.CompressedImage.FromString(data).data) for time, data in found]
        except (*_MALFORMED, OSError):
            return []


def find_recordings(path: Path) -> Iterator[Path]:
    """Yield the recordings in a folder and its subfolders in order of path, or `path` itself if it is not a folder.

    Raises:
        InputError: The folder cannot be read, or holds no recording.
    """
    if not os.path.isdir(path):  # noqa: PTH112 - `Path.is_dir` raises where this answers no
        yield path
        return

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    found = sorted(
        Path(folder, name)
        for folder, _, names in os.walk(path, onerror=refuse)
        for name in names
        if name.lower().endswith(container.SUFFIX) and not name.startswith(".")  # macOS leaves "._" twins
    )
    if not found:
        raise InputError(f"{path}: holds no recordings (*{container.SUFFIX})")
    yield from found


def newest_recording(path: Path) -> Path:
    """Return the recording in a folder that was written last, or `path` itself if it is not a folder."""

    def written(file: Path) -> float:
        try:
            return file.stat().st_mtime
        except OSError:  # opening it will say why
            return 0.0

    return max(find_recordings(path), key=written)
