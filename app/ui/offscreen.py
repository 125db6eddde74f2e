"""The renderer without a window, for exports and for the cameras of simulated trials."""

import os
import sys
from collections.abc import Collection
from contextlib import ExitStack
from functools import cache
from typing import Self

from PyQt6.QtCore import QBuffer
from PyQt6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext

from app.ui.display import require_display
from app.ui.render_thread import as_image
from robot.errors import TandemError
from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.render.egl import EglContext
from vr.render.renderer import CameraPicture, Renderer
from vr.render.view import View, recording_views

_JPEG_QUALITY = 85
_SAMPLES = 4


class Offscreen:
    """Draws pictures without a window. It is a context manager, for use on the main thread.

    Each picture is an array of RGBA bytes, of shape (height, width, 4).

    Args:
        width: Of every picture, in pixels.
        height: Likewise.

    Raises:
        TandemError: There is neither EGL nor a display to draw with.
    """

    def __init__(self, width: int, height: int) -> None:
        self.size = (width, height)
        self._pictures: dict[str | None, CameraPicture] = {}
        with ExitStack() as stack:
            _make_current(stack)
            self._renderer = Renderer()
            stack.callback(self._renderer.close)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def view(self, rig: Rig, snapshot: Snapshot, view: View, arm: str | None) -> Array:
        """Return a picture of what an operator would see, with the engine's cues.

        Args:
            rig: The arms to draw.
            snapshot: The tick to draw.
            view: The camera.
            arm: The name of the arm to mark as the one being steered, if any.
        """
        self._renderer.prepare(rig, snapshot, arm)
        return self._draw(None, rig, view, _SAMPLES)

    def cameras(self, rig: Rig, snapshot: Snapshot, names: Collection[str] | None = None) -> dict[str, Array]:
        """Return the pictures of a recording's cameras, by name, without cues, as the window would store them.

        Args:
            rig: The arms to draw.
            snapshot: The tick to draw.
            names: The cameras wanted; None for all.
        """
        self._renderer.prepare(rig, snapshot, cues=False)
        views = recording_views(rig, snapshot, *self.size)
        return {name: self._draw(name, rig, views[name], 0) for name in names or views}

    def jpegs(self, rig: Rig, snapshot: Snapshot) -> dict[str, bytes]:
        """Return every camera's picture as a JPEG, by name.

        Args:
            rig: The arms to draw.
            snapshot: The tick to draw.
        """
        return {name: _jpeg(pixels) for name, pixels in self.cameras(rig, snapshot).items()}

    def _draw(self, camera: str | None, rig: Rig, view: View, samples: int) -> Array:
        if camera not in self._pictures:
            self._pictures[camera] = CameraPicture(samples)
        self._pictures[camera].draw(self._renderer, rig, view)
        return self._pictures[camera].read()


def _make_current(stack: ExitStack) -> None:
    """On Linux, EGL comes first even on a desktop, so that a server draws the same way."""
    running: QGuiApplication | None = QGuiApplication.instance()
    if sys.platform == "linux" and (running is None or running.platformName() == "offscreen"):
        try:
            stack.callback(EglContext().close)
        except TandemError as error:
            if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
                raise TandemError(
                    f"cannot draw without a display: {error}. Install Mesa's EGL (Debian: libegl1 libegl-mesa0 "
                    "libgl1-mesa-dri), or run under xvfb-run"
                ) from None
        else:
            if running is None:
                _application("-platform", "offscreen")  # for its fonts
            return
    if running is None:
        require_display()
        _application()
    surface, context = QOffscreenSurface(), QOpenGLContext()
    surface.create()
    stack.callback(surface.destroy)
    if not (context.create() and context.makeCurrent(surface)):
        raise TandemError('cannot create an OpenGL context; run "tandem doctor" to see why')
    stack.callback(context.doneCurrent)


@cache  # keeps it alive
def _application(*arguments: str) -> QGuiApplication:
    return QGuiApplication(["tandem", *arguments])


def _jpeg(pixels: Array) -> bytes:
    buffer = QBuffer()
    if not as_image(pixels).save(buffer, "JPEG", _JPEG_QUALITY):
        raise TandemError("Qt's JPEG plug-in is missing; install PyQt6 again")
    return buffer.data().data()
