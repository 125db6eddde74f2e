"""Drawing the cameras' pictures for a recording, on the render thread."""

import time
from collections import defaultdict
from collections.abc import Callable

from PyQt6.QtCore import QBuffer

from app.recording.options import RecordOptions
from app.runtime.client import Client
from app.runtime.commands import RecordPicture
from app.ui.render_thread import as_image
from robot.geometry.pose import Array
from vr.render.renderer import CameraPicture, Renderer
from vr.render.view import recording_views

_QUALITY = 85
_BUDGET = 0.003
"""Seconds after which the other cameras wait for the next frame, since a headset's is due soon."""

_GREATEST_SHARE = 0.5
"""Of the render thread's time. The operator's own view comes first, so a slow machine stores fewer pictures."""


class CameraFeed:
    """Draws the wrist and scene cameras' pictures, and sends them to the recording in progress.

    It belongs to the renderer's OpenGL context from its first `step` on.

    Args:
        options: The pictures' size and rate.
        client: Returns the runtime that is being shown, if any.
    """

    def __init__(self, options: RecordOptions, client: Callable[[], Client | None]) -> None:
        self._options, self._client = options, client
        self._pictures: defaultdict[str, CameraPicture] = defaultdict(CameraPicture)
        self._waiting: list[str] = []
        self._due = self._rested = 0.0

    def step(self, renderer: Renderer) -> None:
        """Send the pictures that are due, as far as time allows. That replaces what the renderer had prepared."""
        client, began = self._client(), time.perf_counter()
        recording = client.status.recording if client else None
        # Behind a slow disk, pictures would pile up in memory.
        if client is None or recording is None or recording.problem or began < self._rested:
            return
        if not self._waiting and began < self._due:
            return
        rig, snapshot, period = client.rig, client.snapshot, 1 / self._options.fps
        views = recording_views(rig, snapshot, self._options.width, self._options.height)
        if not self._waiting:
            self._waiting, self._due = list(views), max(self._due + period, began + period / 2)
        renderer.prepare(rig, snapshot, cues=False)
        while self._waiting:
            if (name := self._waiting.pop()) in views:  # unless the rig has changed
                self._pictures[name].draw(renderer, rig, views[name])
                client.send(RecordPicture(name, _jpeg(self._pictures[name].read())))
            if time.perf_counter() - began > _BUDGET:
                break
        self._rested = began + (time.perf_counter() - began) / _GREATEST_SHARE


def _jpeg(pixels: Array) -> bytes:
    buffer = QBuffer()
    as_image(pixels).save(buffer, "JPEG", _QUALITY)
    return buffer.data().data()
