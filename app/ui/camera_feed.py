"""Drawing the cameras' pictures for a recording, on the render thread."""

import time
from collections import defaultdict
from collections.abc import Callable

from PyQt6.QtCore import QBuffer

from app.recording.options import RecordOptions
from app.runtime.session import Session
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
    """Belongs to the renderer's context, from its first `step` on."""

    def __init__(self, options: RecordOptions, session: Callable[[], Session | None]) -> None:
        self._options, self._session = options, session
        self._pictures: defaultdict[str, CameraPicture] = defaultdict(CameraPicture)
        self._waiting: list[str] = []
        self._due = self._rested = 0.0

    def step(self, renderer: Renderer) -> None:
        """Store the pictures that are due, or some of them. That replaces what the renderer had prepared."""
        session, began = self._session(), time.perf_counter()
        recorder = session.recorder if session else None
        # Behind a slow disk, pictures would pile up in memory.
        if session is None or recorder is None or recorder.problem or began < self._rested:
            return
        if not self._waiting and began < self._due:
            return
        rig, snapshot, period = session.rig, session.snapshot, 1 / self._options.fps
        views = recording_views(rig, snapshot, self._options.width, self._options.height)
        if not self._waiting:
            self._waiting, self._due = list(views), max(self._due + period, began + period / 2)
        renderer.prepare(rig, snapshot, cues=False)
        while self._waiting:
            if (name := self._waiting.pop()) in views:  # unless the rig has changed
                self._pictures[name].draw(renderer, rig, views[name])
                recorder.frame(name, _jpeg(self._pictures[name].read()))
            if time.perf_counter() - began > _BUDGET:
                break
        self._rested = began + (time.perf_counter() - began) / _GREATEST_SHARE


def _jpeg(pixels: Array) -> bytes:
    buffer = QBuffer()
    as_image(pixels).save(buffer, "JPEG", _QUALITY)
    return buffer.data().data()
