"""Keys, and the mouse as a spring-loaded stick, fed by the window's events."""

import math
import threading
from collections.abc import Callable

from app.inputs.controls import ControlBuffer, ControlSample

FULL_DRAG = 0.15
"""The drag that gives full speed, as a share of the view's height."""

WHEEL_STEP = 0.05
"""Seconds at full speed for one notch: 1 cm at the default speed."""

MAX_WHEEL = 0.25
"""A free-spinning wheel must not bank more seconds of motion than this."""


class Keyboard:
    """Turns the window's key and mouse events into controls.

    Their readings carry the time of the last event or heartbeat, so a held key goes stale if the window freezes.

    Args:
        controls: Where the readings go.
        clock: Gives the time in seconds.
    """

    def __init__(self, controls: ControlBuffer, clock: Callable[[], float]) -> None:
        self.controls = controls
        self._clock = clock
        self._lock = threading.Lock()
        self._reported = -math.inf
        self._keys: set[str] = set()
        self._drag: dict[str, float] = {}
        self._prefix = ""
        self._wheel, self._wheel_ends = "", -math.inf

    def set_key(self, name: str, down: bool) -> None:
        """Press the key `name` if `down`, or else release it. Auto-repeat of a held key changes nothing."""
        with self._lock:
            (self._keys.add if down else self._keys.discard)(name.lower())
            self._refresh()

    def drag(self, dx: float, dy: float, rotate: bool) -> None:
        """Deflect the mouse's virtual stick. Zeros let go of it.

        Args:
            dx: How far right of where its button went down the mouse is, in view heights.
            dy: How far above, likewise.
            rotate: Whether the drag, and the wheel during it, give the "rotate-" controls.
        """
        with self._lock:
            self._prefix = "rotate-" if rotate else ""
            parts = {"right": dx, "left": -dx, "up": dy, "down": -dy}
            self._drag = {f"{self._prefix}drag-{way}": part / FULL_DRAG for way, part in parts.items()}
            self._refresh()

    def scroll(self, steps: float) -> None:
        """Hold a wheel control for `WHEEL_STEP` for each of `steps` notches. Turning back cancels what is left."""
        if not steps or not math.isfinite(steps):
            return
        with self._lock:
            now = self._clock()
            wheel = f"{self._prefix}wheel-{'up' if steps > 0 else 'down'}"
            start = max(now, self._wheel_ends) if wheel == self._wheel else now
            self._wheel, self._wheel_ends = wheel, min(start + abs(steps) * WHEEL_STEP, now + MAX_WHEEL)
            self._refresh()

    def heartbeat(self) -> None:
        """Note that the window is handling events, so a release would have reached us."""
        with self._lock:
            self._refresh()

    def release_all(self) -> None:
        """Let go of everything, since the releases will go to another window."""
        with self._lock:
            self._keys, self._drag, self._prefix, self._wheel = set(), {}, "", ""
            self._refresh()

    def take(self, now: float) -> ControlSample:
        """Return the controls for the tick at time `now`, in seconds."""
        with self._lock:
            if self._wheel and now >= self._wheel_ends:
                self._wheel = ""
                self._publish()
            return self.controls.take()

    def _refresh(self) -> None:
        self._reported = self._clock()
        self._publish()

    def _publish(self) -> None:
        held = dict.fromkeys([*self._keys, self._wheel] if self._wheel else self._keys, 1.0)
        self.controls.update(held | self._drag, self._reported)
