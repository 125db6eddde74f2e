"""A real camera that is opened again whenever it fails."""

import contextlib
import threading
import time
from collections.abc import Callable

from perception.cameras.frame import Frame, FrameSource
from robot.errors import TandemError

RETRY_TIME = 1.0


class Reconnecting:
    """A `FrameSource`. While the camera is away, `read` fails at once, so that the other cameras are not held up."""

    def __init__(self, opener: Callable[[], FrameSource], retry_time: float = RETRY_TIME) -> None:
        """Open the camera, or raise `TandemError`."""
        self._opener, self._retry_time = opener, retry_time
        self._source: FrameSource | None = opener()
        self._why, self._closed = "", False

    def read(self) -> Frame | None:
        """Return the newest frame."""
        source = self._source
        if source is None:
            raise TandemError(self._why)
        try:
            return source.read()
        except TandemError as error:
            self._source, self._why = None, str(error)
            threading.Thread(target=self._reopen, args=(source,), name="tandem-camera", daemon=True).start()
            raise

    def close(self) -> None:
        """Let go of the camera."""
        self._closed = True
        if self._source is not None:
            self._source.close()

    def _reopen(self, broken: FrameSource) -> None:
        with contextlib.suppress(TandemError):
            broken.close()
        while self._source is None and not self._closed:
            time.sleep(self._retry_time)
            with contextlib.suppress(TandemError):
                self._source = self._opener()
