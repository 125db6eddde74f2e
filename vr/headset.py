"""The headset as the application sees it. Importing this needs no OpenXR."""

import logging
import queue
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

from robot.errors import TandemError
from robot.geometry.pose import Pose
from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import VrOptions
from robot.model.rig import Rig
from vr.hud.cockpit import Cockpit
from vr.hud.menu import MenuEntry, MenuSource, Sheet
from vr.hud.source import FrameInput, HandSource
from vr.render.renderer import Renderer
from vr.status.badge import Badge

if TYPE_CHECKING:
    from vr.openxr.frame_loop import FrameLoop

ENDED = "VR ended unexpectedly"
_EXIT_TIMEOUT = 2.0
_log = logging.getLogger(__name__)


class Headset:
    """One VR session, from connecting until it ends. `step` and `close` are for the render thread; the rest is for
    any.

    Args:
        options: The operator's VR settings.
        menu: Lists the menu's entries. The render thread calls it, as it does `scene` and `badge`.
        scene: Returns the rig and its latest snapshot.
        badge: Returns the sign for a recording or a playback, if there is one.
        kind: The cockpit for this wearer: an operator's, a study participant's or a playback's.
    """

    def __init__(
        self,
        options: VrOptions,
        menu: MenuSource,
        scene: Callable[[], tuple[Rig, Snapshot]],
        badge: Callable[[], Badge | None] = lambda: None,
        kind: type[Cockpit] = Cockpit,
    ) -> None:
        self.source = HandSource(options)
        self.requests: queue.SimpleQueue[MenuEntry] = queue.SimpleQueue()
        """What the operator chose in the menu and the application has to do."""

        self.cockpit = kind(scene()[0], options, menu, self.requests.put)
        self.name = ""
        """The headset's, once it has been found."""

        self.world_from_head: Pose | None = None
        """None while nobody is looking."""

        self.sheet: Sheet | None = None
        self.instruction = ""
        """With `sheet`, what a study has to say to its participant."""

        self.over = False
        self.error: TandemError | None = None
        """Why it is over, unless `leave` was called."""

        self._options, self._menu, self._scene, self._badge = options, menu, scene, badge
        self._frame_loop: FrameLoop | None = None
        self._closing = ExitStack()
        self._leaving = False
        self._leave_by: float | None = None

    @property
    def leaving(self) -> bool:
        """Whether `leave` has been called."""
        return self._leaving

    def leave(self) -> None:
        """Ask for VR to end. `over` becomes true once it has."""
        self._leaving = True

    def step(self, renderer: Renderer) -> bool:
        """Connect, or run one frame. A failure ends VR and sets `error`; it is never raised.

        Args:
            renderer: Draws the scene. Its OpenGL context must be current.

        Returns:
            Whether the renderer now holds the latest snapshot, so that the desktop can draw from it too.
        """
        try:
            return self._step(renderer)
        except (
            Exception
        ) as error:  # Whatever a runtime or driver does, the arms stop and the desktop goes on.
            if not isinstance(error, TandemError):
                _log.error("VR failed", exc_info=error)
                error = TandemError(f"VR failed: {type(error).__name__}: {error}")
            if not self._leaving:
                self.error = error
                # Before cleaning up, which a dead runtime can drag out.
                self.source.post(FrameInput(time.perf_counter(), fault=ENDED if self.name else None))
            self.close()
            return False

    def close(self) -> None:
        """Release the arms and the OpenXR runtime at once."""
        self.source.post(FrameInput(time.perf_counter()))
        try:
            self._closing.close()
        finally:
            self._frame_loop, self.world_from_head, self.over = None, None, True

    def _step(self, renderer: Renderer) -> bool:
        if self._frame_loop is None:
            from vr.openxr.frame_loop import FrameLoop

            self._frame_loop = FrameLoop(self._options, self.source, self._closing)
            self.name = self._frame_loop.headset_name or "Headset"
        session = self._frame_loop.session
        if self._leaving and self._leave_by is None and session.running:
            self._leave_by = time.perf_counter() + _EXIT_TIMEOUT
            self._frame_loop.wind_down()
        if self._leaving and (session.exiting or time.perf_counter() > (self._leave_by or 0.0)):
            self.close()
            return False
        if session.exiting:
            raise TandemError("The headset's runtime closed VR. Enter VR again, or go on at the desktop")
        prepared = self._frame_loop.step(renderer, self._current)
        head = self.cockpit.tracking.head if self.cockpit.tracking.absence is None else None
        self.world_from_head = head and self.cockpit.stage.world_from_stage @ head
        return prepared

    def _current(self) -> tuple[Cockpit, Snapshot]:
        rig, snapshot = self._scene()
        if rig is not self.cockpit.rig:
            options = replace(self._options, pointer=self.cockpit.pointers.kind)
            self.cockpit = type(self.cockpit)(rig, options, self._menu, self.requests.put)
        self.cockpit.badge = self._badge()
        self.cockpit.sheet, self.cockpit.instruction = self.sheet, self.instruction
        return self.cockpit, snapshot
