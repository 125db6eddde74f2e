"""Writing one recording. It only ever appends, a chunk at a time, so whatever reached the disk can be read."""

import contextlib
import itertools
import json
import os
import re
import struct
import time
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from mcap.writer import Writer as McapWriter

from app.recording import container, foxglove, schema
from app.recording.codec import TickEncoder
from app.recording.header import Header, ObjectTable
from app.recording.quaternions import QuaternionSigns
from app.recording.tick import OVERVIEW_PERIOD, Event, EventDetector, Tick, View, overview_row
from robot.errors import InputError
from robot.messages.snapshot import Snapshot

_SYNC_TIME = 0.2
_ALL_TRANSFORMS_EVERY = 50  # overview periods
_SCENE_PERIOD = 10.0  # every mesh is written again when an object appears, but no more often than this
_NAME_LENGTH = 80


def create(directory: Path, header: Header) -> IO[bytes]:
    """Create and open a new file, named for the start time, scene, engine and task. It never replaces a file.

    Args:
        directory: The folder to record into, which is created if need be.
        header: Gives the name its parts.

    Raises:
        InputError: The file cannot be created.
    """
    words = (
        header.scene.name,
        header.setup.assist,
        *([header.task.name, header.setup.seed] if header.task else []),
    )
    label = re.sub(r"[^a-z0-9]+", "-", "-".join(map(str, words)).lower()).strip("-")[-_NAME_LENGTH:]
    stem = f"{header.started:%Y%m%d-%H%M%S}-{label}"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for count in itertools.count(1):
            with contextlib.suppress(FileExistsError):
                return (directory / f"{stem}{f'-{count}' if count > 1 else ''}{container.SUFFIX}").open("xb")
    except OSError as error:
        reason = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot record into {directory}: {reason}") from None
    raise AssertionError("unreachable")


class RecordingWriter:
    """Writes one recording, on the caller's thread. Call `start`, then `add` for each tick, then `close`.

    Its methods raise `OSError` when the disk fails; call `abandon` then. A real-time loop uses it through
    `Recorder`.

    Args:
        file: A new file, from `create`.
        header: Describes the run.

    Attributes:
        path: The file's path.
        time: Seconds from the first tick to the latest.
    """

    def __init__(self, file: IO[bytes], header: Header) -> None:
        self._file, self._header, self.path = file, header, Path(file.name)
        self._mcap = McapWriter(file, chunk_size=2**62)  # only `flush` ends a chunk
        self._object_table, self._foxglove, self._detector = (
            ObjectTable(),
            foxglove.FoxgloveScene(header.rig),
            EventDetector(),
        )
        self._encoder = TickEncoder(self._object_table, QuaternionSigns(header.rig.arms))
        self._channels: dict[str, int] = {}
        self._epoch = round(header.started.timestamp() * 1e6) * 1000
        self._origin: float | None = None
        self._samples, self._synced, self._redraw, self._drawn = 0, 0.0, True, -_SCENE_PERIOD
        self.time = 0.0
        self._begin_chunk()

    def start(self) -> None:
        """Write the header, and make sure that the file's name is on the disk too."""
        self._mcap.start()
        self._mcap.add_metadata(container.METADATA, {"format": str(container.FORMAT)})
        setup = self._header.to_json(self._object_table)
        self._write_objects()
        self._json(container.SETUP, setup)
        self.flush()
        with contextlib.suppress(OSError):  # Windows cannot open a folder
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def add(self, snapshot: Snapshot, monotonic: float, view: View | None = None) -> None:
        """Write one tick, and any events that it shows.

        Args:
            snapshot: The tick. Its `clock` decides its time in the recording.
            monotonic: The computer's monotonic clock when it ended, in seconds.
            view: The desktop's camera, if there is a window.
        """
        self._origin = snapshot.clock - self.time if self._origin is None else self._origin
        self.time = max(self.time, snapshot.clock - self._origin)
        if self._digest["ticks"] and self.time - self._digest["start"] >= container.CHUNK_TIME - 1e-6:
            self.flush()
        tick = Tick(self.time, snapshot, monotonic, view)
        data = self._encoder.encode(tick)
        self._write_objects()
        if self._redraw and self.time >= self._drawn + _SCENE_PERIOD:
            self._redraw, self._drawn = False, self.time
            self._message(
                container.SCENE, self._foxglove.scene(snapshot.world, self._stamp), foxglove.SceneUpdate
            )
        self._message(container.TICKS, data, schema.tick_class())
        self._digest.setdefault("start", self.time)
        self._digest.update(end=self.time, ticks=self._digest["ticks"] + 1)
        for event in self._detector.find(tick):
            self.event(event.kind, event.text, event.arm, event.data)
        if self.time >= self._samples * OVERVIEW_PERIOD - 1e-6:
            self._digest["overview"].append(overview_row(tick))
            everything = self._samples % _ALL_TRANSFORMS_EVERY == 0
            if moved := self._foxglove.transforms(snapshot, self._stamp, everything):
                self._message(container.TRANSFORMS, moved, foxglove.FrameTransforms)
            self._samples = max(self._samples + 1, int(self.time / OVERVIEW_PERIOD))

    def event(
        self, kind: str, text: str = "", arm: str | None = None, data: Mapping[str, Any] | None = None
    ) -> None:
        """Write an event at the time of the latest tick.

        Args:
            kind: Such as "marker" or "verdict".
            text: Its subject.
            arm: The arm concerned, if any.
            data: Further JSON values.
        """
        event = asdict(Event(round(self.time, 9), kind, text, arm, dict(data or {})))
        self._json(container.EVENTS, event)
        self._digest["events"].append(event)

    def frame(self, camera: str, jpeg: bytes) -> None:
        """Write the picture `jpeg` from the camera named `camera`, at the time of the latest tick."""
        self._message(
            container.CAMERAS + camera, foxglove.image(camera, jpeg, self._stamp), foxglove.CompressedImage
        )

    def flush(self) -> None:
        """End the current chunk, and write it after its digest."""
        if not self._pending:
            return
        digest = json.dumps({**self._digest, "topics": self._topics}, separators=(",", ":")).encode()
        digest += zlib.crc32(digest).to_bytes(4, "little")
        self._file.write(struct.pack("<BQ", container.DIGEST, len(digest)) + digest)
        self._mcap.flush()
        self._begin_chunk()
        if (
            time.perf_counter() - self._synced > _SYNC_TIME
        ):  # a simulation makes chunks far faster than real time
            self._sync()

    def close(self) -> None:
        """Write the index that other tools use, and close the file."""
        self.flush()
        self._mcap.finish()
        self._sync()
        self._file.close()

    def abandon(self) -> None:
        """Close the file after an error, without writing its index. The chunks on the disk stay readable."""
        with contextlib.suppress(OSError):
            self._file.close()

    @property
    def _stamp(self) -> int:
        return self._epoch + round(self.time * 1e9)

    def _sync(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())
        self._synced = time.perf_counter()

    def _begin_chunk(self) -> None:
        self._encoder.begin_chunk()
        self._pending = False
        self._digest: dict[str, Any] = {"ticks": 0, "events": [], "overview": []}
        self._topics: dict[str, int] = {}

    def _write_objects(self) -> None:
        for entry in self._object_table.take_new():
            self._json(container.OBJECTS, entry)
            # Unexplained points change shape all the time, and are not worth every mesh again.
            self._redraw |= "object" in entry and bool(
                entry["object"]["grasps"] or not entry["object"]["fixed"]
            )

    def _json(self, topic: str, value: Any) -> None:
        self._message(topic, json.dumps(value, separators=(",", ":"), default=str).encode(), None)

    def _message(self, topic: str, data: bytes, protobuf: Any) -> None:
        if topic not in self._channels:
            if protobuf is None:
                name, encoding, text = (
                    f"tandem.{topic.rpartition('/')[2]}",
                    "jsonschema",
                    b'{"type":"object"}',
                )
            else:
                name, encoding, text = (
                    protobuf.DESCRIPTOR.full_name,
                    "protobuf",
                    schema.descriptor_set(protobuf),
                )
            number = self._mcap.register_schema(name, encoding, text)
            self._channels[topic] = self._mcap.register_channel(
                topic, "protobuf" if protobuf else "json", number
            )
        self._topics[topic], self._pending = self._channels[topic], True
        self._mcap.add_message(self._channels[topic], self._stamp, data, self._stamp)
