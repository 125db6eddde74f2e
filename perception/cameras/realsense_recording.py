"""Reading RealSense recordings (.bag and .db3) frame by frame.

Each stream has a player of its own. A pipeline drops some of a file's images and pairs others wrongly, and to
start two sensors of one player together takes a pause, from which the SDK sometimes needs 10 s to resume.
"""

import contextlib
import time
import weakref
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from perception.cameras.frame import Frame
from perception.cameras.realsense import new_context
from perception.cameras.realsense_frames import FrameConverter, sdk
from robot.errors import InputError
from robot.geometry.pose import Array

_STARTING, _WAIT = 3.0, 10.0  # seconds that a player may take to start, and to give an image
_SLICE_MS = 50  # of one wait inside the SDK


@dataclass(frozen=True, eq=False)
class RawImage:
    """A copy of one image of one stream.

    Attributes:
        pixels: In the stream's own format.
        stamp: When it was taken, in milliseconds by `clock`.
        clock: The SDK's time stamp domain. Stamps of different domains cannot be compared.
        scale: Metres per count for depth, and 0 for colour.
    """

    pixels: Array
    stamp: float
    clock: Any
    scale: float


class StreamPlayer:
    """Plays one stream of a recording, as fast as it is read and without dropping an image.

    What is wrong with the file is raised as the SDK raises it, as a `RuntimeError`.
    """

    def __init__(self, path: Path) -> None:
        self._context = new_context()
        self._device = self._context.load_device(str(path))
        self._streams = {
            profile.stream_type(): (sensor, profile)
            for sensor in self._device.sensors
            for profile in sensor.profiles
        }
        self._started: list[Any] = []
        # Holding more than a few of the SDK's frames makes it drop the next.
        self._queue = sdk().frame_queue(2)
        # Also if nobody calls `close`: the SDK's destructor would wait for ever on a file that is part read.
        self._stop = weakref.finalize(self, _stop, self._device, self._queue, self._started)
        self._running_by = 0.0

    def profile(self, kind: Any) -> Any | None:
        """Return the profile of the recording's stream of a kind, if it has one."""
        return self._streams[kind][1] if kind in self._streams else None

    def start(self, kind: Any) -> None:
        """Begin to play the stream of one kind, such as `pyrealsense2.stream.depth`."""
        sensor, profile = self._streams[kind]
        self._device.set_real_time(False)
        sensor.open(profile)
        self._device.resume()  # it is not paused; this waits until the stream has been opened
        # By keyword, or the queue is taken for a Python callback, which waits for room holding the GIL.
        sensor.start(queue=self._queue)
        self._started.append(sensor)
        self._running_by = time.perf_counter() + _STARTING

    def next(self) -> RawImage | None:
        """Return the next picture, or None after the last."""
        rs, deadline = sdk(), time.perf_counter() + _WAIT
        while self._started:
            # A player also says "stopped" before it has begun.
            ended = (
                time.perf_counter() > self._running_by
                and self._device.current_status() == rs.playback_status.stopped
            )
            arrived, frame = self._queue.try_wait_for_frame(_SLICE_MS)
            if arrived:
                self._running_by = 0.0
                scale = frame.as_depth_frame().get_units() if frame.is_depth_frame() else 0.0
                return RawImage(
                    np.array(frame.get_data()), frame.timestamp, frame.get_frame_timestamp_domain(), scale
                )
            if ended:
                self._stop()
            elif time.perf_counter() > deadline:
                raise RuntimeError(f"no picture for {_WAIT:g} s")
        return None

    def close(self) -> None:
        """Stop playing, and close the file."""
        self._stop()
        self._streams, self._device, self._context = {}, None, None


def _stop(device: Any, queue: Any, started: list[Any]) -> None:
    while started:
        # The player may be waiting for room in the queue, and would not stop before it has some.
        device.set_real_time(True)
        while queue.try_wait_for_frame(0)[0]:
            pass
        with contextlib.suppress(RuntimeError):
            sensor = started.pop()
            sensor.stop()
            sensor.close()


class RealSenseRecording:
    """A `FrameSource` that gives each depth picture in order, with the colour picture nearest in time."""

    def __init__(self, path: Path) -> None:
        self._path, kinds = path, sdk().stream
        self._colors: StreamPlayer | None = None
        self._color: RawImage | None = None
        self._next_color: RawImage | None = None
        with ExitStack() as players:
            try:
                self._depths = players.enter_context(closing(StreamPlayer(path)))
                depth, color = self._depths.profile(kinds.depth), self._depths.profile(kinds.color)
                if depth is None:
                    raise InputError(
                        f"{path}: the recording has no depth stream; it is of colour only, or damaged"
                    )
                self._converter = FrameConverter(str(path), depth, color)
                self._depths.start(kinds.depth)
                if color is not None:
                    self._colors = players.enter_context(closing(StreamPlayer(path)))
                    self._colors.start(kinds.color)
                    self._next_color = self._colors.next()
                self._first = self._depths.next()
            except (RuntimeError, UnicodeError) as error:
                raise InputError(f"{path}: not a RealSense recording, or a damaged one ({error})") from None
            if self._first is None:
                raise InputError(f"{path}: the recording holds no depth picture; it is empty or damaged")
            self._players = players.pop_all()

    def read(self) -> Frame | None:
        """Return the next frame, as if it had been taken now."""
        try:
            depth, self._first = self._first or self._depths.next(), None
            if depth is None:
                return None
            color = self._color_for(depth)
        except RuntimeError as error:
            raise InputError(f"{self._path}: the recording is damaged ({error})") from None
        if not depth.scale > 0:
            raise InputError(f"{self._path}: wrong depth scale: the recording does not give its depth units")
        pixels = None if color is None else color.pixels
        return self._converter.convert(depth.pixels, depth.scale, pixels, time.perf_counter())

    def close(self) -> None:
        """Stop playing, and close the file."""
        self._first = None
        self._players.close()

    def _color_for(self, depth: RawImage) -> RawImage | None:
        while self._colors is not None and (later := self._next_color) is not None:
            now, comparable = self._color, later.clock == depth.clock
            if (
                now is not None
                and comparable
                and abs(later.stamp - depth.stamp) > abs(now.stamp - depth.stamp)
            ):
                break
            self._color, self._next_color = later, self._colors.next()
            if not comparable:  # pictures that are stamped by different clocks pair off in order
                break
        return self._color
