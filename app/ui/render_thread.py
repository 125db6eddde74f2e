"""Drawing the desktop's two 3D views, the main one and the inset, on a thread of their own.

The window's thread confirms every few milliseconds that the keyboard is alive, and must answer Stop at once. It
could do neither behind a slow frame, so frames are drawn off screen here and handed over as pictures.
"""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtCore import QThread
from PyQt6.QtGui import QImage, QOffscreenSurface, QOpenGLContext

from robot.errors import TandemError
from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.headset import Headset
from vr.render.framebuffer import is_software
from vr.render.renderer import CameraPicture, Renderer
from vr.render.view import View

_SAMPLES = 4

_HARDWARE_PERIOD = 1 / 60
_SOFTWARE_PERIOD = 1 / 30
"""Software GL competes with the control loop for the cores, so it is held to a lower rate."""

_MIRROR_PERIODS = {False: 1 / 15, True: 1 / 2}
"""On a GPU and in software. Reading a picture back takes time from the headset's next frame."""

_RASTERISER_NICENESS = 5


@dataclass(frozen=True, eq=False)
class FrameRequest:
    """What to draw.

    Attributes:
        rig: The arms.
        snapshot: The tick.
        active_arm: The name of the arm that is being steered.
        front: The camera of the main view.
        inset: The camera of the inset.
        wrist_in_front: Whether the main view is the wrist camera's.
    """

    rig: Rig
    snapshot: Snapshot
    active_arm: str
    front: View
    inset: View
    wrist_in_front: bool


@dataclass(frozen=True, eq=False)
class Frame:
    """The two pictures drawn for a request.

    Attributes:
        request: The request.
        front: The main view, as RGBA bytes of shape (height, width, 4).
        inset: The inset, likewise.
    """

    request: FrameRequest
    front: Array
    inset: Array


def as_image(pixels: Array) -> QImage:
    """Return a picture as a `QImage`, without copying it.

    Args:
        pixels: RGBA bytes of shape (height, width, 4). The array must outlive the image.
    """
    height, width, _ = pixels.shape
    return QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGBX8888)  # type: ignore[call-overload]


class FrameRenderer:
    """Draws frames and reads them back.

    Args:
        renderer: Its OpenGL context must be current for every call.
    """

    def __init__(self, renderer: Renderer) -> None:
        self._renderer = renderer
        self._pictures = {
            smooth: (CameraPicture(samples), CameraPicture(samples))
            for smooth, samples in ((False, 0), (True, _SAMPLES))
        }
        self._reusable: Frame | None = None

    def make(self, request: FrameRequest, smooth: bool, thrifty: bool, prepared: bool = False) -> Frame:
        """Draw a frame.

        Args:
            request: What to draw.
            smooth: Whether to anti-alias.
            thrifty: Save time by redrawing the inset and the shadows on objects in alternate frames.
            prepared: Whether the renderer already holds the scene, because the headset has just shown it.
        """
        front, inset = self._pictures[smooth]
        last = self._reusable if thrifty else None
        if last is not None and last.request.wrist_in_front != request.wrist_in_front:
            last = None
        if not prepared:
            self._renderer.prepare(
                request.rig, request.snapshot, request.active_arm, relight=bool(last) or not thrifty
            )
        front.draw(self._renderer, request.rig, request.front)
        if last is not None:
            self._reusable = None
            return Frame(request, front.read(), last.inset)
        inset.draw(self._renderer, request.rig, request.inset)
        self._reusable = Frame(request, front.read(), inset.read())
        return self._reusable


class RenderThread(QThread):
    """Draws the latest request. Requests that come quicker than it draws are skipped."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("tandem-render")
        self.smooth_edges: bool | None = None
        """Whether to anti-alias. Unless set, it becomes true on a GPU and false in software."""

        self.after_frame: Callable[[Renderer], None] = lambda renderer: None
        """Further drawing, for which it may prepare the renderer anew."""

        self._surface = QOffscreenSurface()
        self._surface.create()
        self._headset: Headset | None = None
        self._request: FrameRequest | None = None
        self._frame: Frame | None = None
        self._error: Exception | None = None
        self._wanted = threading.Event()
        self._closing = False

    def request(self, request: FrameRequest) -> None:
        """Ask for a frame, without waiting for it."""
        self._request = request
        self._wanted.set()

    def serve(self, headset: Headset) -> None:
        """Draw for a headset, at its pace, until VR ends. The desktop gets fewer frames meanwhile."""
        self._headset = headset
        self._wanted.set()

    def latest(self) -> Frame | None:
        """Return the last finished frame. Raises whatever made drawing fail."""
        if self._error is not None:
            raise self._error
        return self._frame

    def toggle_smooth_edges(self) -> None:
        """Switch anti-aliasing on or off."""
        self.smooth_edges = not self.smooth_edges

    def close(self) -> None:
        """Finish the frame in hand and end the thread."""
        self._closing = True
        self._wanted.set()
        self.wait()
        self._surface.destroy()

    def run(self) -> None:
        context = QOpenGLContext()
        try:
            if not (context.create() and context.makeCurrent(self._surface)):
                raise TandemError('cannot create an OpenGL context; run "tandem doctor" to see why')
            self._draw_frames()
        except Exception as error:  # It is raised again on the window's thread.
            self._error = error
        finally:
            context.doneCurrent()

    def _draw_frames(self) -> None:
        software = is_software()
        _lower_rasteriser_priority()
        if self.smooth_edges is None:
            self.smooth_edges = not software
        renderer = Renderer()
        frames, due = FrameRenderer(renderer), time.perf_counter()
        period = _SOFTWARE_PERIOD if software else _HARDWARE_PERIOD
        try:
            while not self._closing:
                if (headset := self._headset) is not None and not headset.over:
                    prepared = headset.step(renderer)
                    if (request := self._request) is not None and time.perf_counter() >= due:
                        prepared &= request.rig is headset.cockpit.rig
                        self._frame = frames.make(request, self.smooth_edges, True, prepared)
                        due = time.perf_counter() + _MIRROR_PERIODS[software]
                    self.after_frame(renderer)
                    continue
                due = min(due, time.perf_counter() + period)  # not the mirror's, after VR
                time.sleep(max(0.0, due - time.perf_counter()))
                if request := self._next_request():
                    # A quick frame makes up for a slow one before it.
                    due = max(due + period, time.perf_counter() - period)
                    self._frame = frames.make(request, self.smooth_edges, software)
                    self.after_frame(renderer)
        finally:
            if self._headset is not None:
                self._headset.close()
            renderer.close()

    def _next_request(self) -> FrameRequest | None:
        self._wanted.wait()
        self._wanted.clear()
        return None if self._closing else self._request


def _lower_rasteriser_priority() -> None:
    """Let the control loop go ahead of Mesa's software rasteriser, which runs a thread on every core.

    The render thread keeps its priority: it takes the GIL, and the loop would wait for it.
    """
    if sys.platform == "linux":
        for task in Path("/proc/self/task").glob("*"):
            with contextlib.suppress(OSError):  # A thread can end while we look.
                if (task / "comm").read_bytes().startswith(b"llvmpipe"):
                    os.setpriority(os.PRIO_PROCESS, int(task.name), _RASTERISER_NICENESS)
