"""The headset's frame loop, from finding the runtime to letting go of it."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import xr

from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import VrOptions
from vr.hud.cockpit import Cockpit
from vr.hud.haptics import Haptics
from vr.hud.source import HandSource
from vr.openxr.actions import ActionSet
from vr.openxr.display import HeadsetDisplay
from vr.openxr.layers import discard_gl_errors
from vr.openxr.runtime import XrRuntime, result_name
from vr.openxr.session import XrSession, runtime_lost
from vr.render.renderer import Renderer
from vr.tracking import Tracking, WearEstimator

SceneSource = Callable[[], tuple[Cockpit, Snapshot]]
_IDLE_PAUSE = 0.02


class FrameLoop:
    """Opens an OpenXR session and runs its frames. It belongs to the thread with the renderer's OpenGL context.

    Args:
        options: The `--set vr.*` options.
        source: Gets each frame's input, for the control loop.
        closing: Gets the callbacks that release the runtime and session, even if this constructor fails.

    Raises:
        HeadsetError: There is no runtime or headset, or it cannot be used.
    """

    def __init__(self, options: VrOptions, source: HandSource, closing: ExitStack) -> None:
        self._options, self._source = options, source
        self._haptics = Haptics()
        closing.callback(discard_gl_errors)
        with _as_headset_error():
            self._runtime = runtime = XrRuntime()
            closing.callback(runtime.close)
            headset = runtime.find_headset()
            self.headset_name = headset.name
            self.session = XrSession(runtime, headset.system)
            closing.callback(self.session.close)
            wants_gaze = options.gaze or options.pointer == "gaze"
            self._actions = ActionSet(self.session, headset.gaze if wants_gaze else None)
            self._display = HeadsetDisplay(self.session, headset.system, options, closing)
        self._wear = None if headset.senses_presence else WearEstimator()

    def step(self, renderer: Renderer, scene: SceneSource) -> bool:
        """Run one frame at the runtime's pace: read the hands, pass their input on, and draw.

        Args:
            renderer: The renderer of this thread's context.
            scene: Returns the headset's interface and the latest snapshot. It is called after the wait for the frame.

        Returns:
            Whether a picture was drawn, which leaves the renderer prepared.

        Raises:
            HeadsetError: The runtime or headset has gone.
        """
        session = self.session
        with _as_headset_error():
            session.poll()
            if not session.running:
                cockpit, snapshot = scene()
                self._source.post(
                    cockpit.update(Tracking(time.perf_counter(), absence=session.absence), snapshot)
                )
                time.sleep(_IDLE_PAUSE)
                return False
            shown_at, visible = session.begin_frame()
            # The scene is taken after the wait, and the robot hears of the hands before anything is drawn.
            cockpit, snapshot = scene()
            aiming = cockpit.menu.stage_from_menu is not None or cockpit.pointers.kind == "controller"
            self._source.post(cockpit.update(self._track(shown_at, aiming), snapshot))
            self._vibrate(cockpit, snapshot)
            eyes = session.eyes(shown_at) if visible else ()
            discard_gl_errors()
            session.end_frame(shown_at, self._display.draw(renderer, cockpit, snapshot, eyes) if eyes else [])
            discard_gl_errors()
            return bool(eyes)

    def wind_down(self) -> None:
        """Ask the runtime to end the session. Go on stepping until `session.exiting`."""
        with _as_headset_error():
            self.session.request_exit()

    def _track(self, shown_at: int, pointing: bool) -> Tracking:
        # A streamed headset predicts 60 ms and more ahead, and overshoots wherever a hand stops.
        stamp, now = time.perf_counter(), min(self._runtime.now() or shown_at, shown_at)
        hands = self._actions.controllers(now, shown_at, pointing)
        head, eyes = self.session.head(now), self._actions.eyes(now)
        absence = self.session.absence or (
            "Another application took the controllers" if hands is None else None
        )
        recentred = self.session.recentred(now)
        if self._wear is not None and head is not None:
            if recentred:
                self._wear = WearEstimator()
            absence = absence or self._wear.absence(head, stamp)
        return Tracking(stamp, head, hands or {}, eyes, absence, recentred)

    def _vibrate(self, cockpit: Cockpit, snapshot: Snapshot) -> None:
        pulses = self._haptics.pulses(snapshot, cockpit.tracking.time)
        if pulses and self._options.haptics:
            for hand, arm in cockpit.arms.items():
                if arm in pulses:
                    self._actions.vibrate(
                        hand, pulses[arm].amplitude * self._options.haptics, pulses[arm].duration
                    )


@contextmanager
def _as_headset_error() -> Iterator[None]:
    try:
        yield
    except xr.XrException as error:
        raise runtime_lost(result_name(error)) from error
