"""RealSense recordings, .bag and .db3."""

import time
from contextlib import ExitStack, closing
from pathlib import Path

from perception.cameras.converter import Converter, sdk
from perception.cameras.frame import Frame
from perception.cameras.playback import Picture, Playback
from robot.errors import InputError


class RealSenseRecording:
    """A `FrameSource` that gives each depth picture in order, with the colour picture nearest in time."""

    def __init__(self, path: Path) -> None:
        self._path, kinds = path, sdk().stream
        self._colors: Playback | None = None
        self._color: Picture | None = None
        self._next_color: Picture | None = None
        with ExitStack() as players:
            try:
                self._depths = players.enter_context(closing(Playback(path)))
                depth, color = self._depths.profile(kinds.depth), self._depths.profile(kinds.color)
                if depth is None:
                    raise InputError(
                        f"{path}: the recording has no depth stream; it is of colour only, or damaged"
                    )
                self._converter = Converter(str(path), depth, color)
                self._depths.start(kinds.depth)
                if color is not None:
                    self._colors = players.enter_context(closing(Playback(path)))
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
        """Let go of the file."""
        self._first = None
        self._players.close()

    def _color_for(self, depth: Picture) -> Picture | None:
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
