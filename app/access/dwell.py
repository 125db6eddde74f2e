"""Dwell selection, for gaze or a head pointer: resting on a key chooses it, and resting on the scene marks a spot."""

import math
from dataclasses import dataclass
from typing import Literal

from app.access.board import BoardView, Page
from app.access.profile import AccessOptions
from app.access.schemes import Scheme
from app.access.selection import SelectionMethod
from app.access.signals import Signals
from robot.geometry.pose import Array, norm

STOP_DWELL = 0.3
"""Seconds on the Stop button that stop the arms, whatever the person's `dwell_time`."""

_GRACE = 0.15
"""A blink or a jump of the tracker that is shorter than this loses no progress."""

_WATCHING = 0.2
"""Seconds off the board after which the person counts as watching the arm, and no longer as on the way there."""

_LOOK_BACK = 0.25
"""Seconds back on the board that end an assist. A tracker's jitter near the edge of the scene stays below it."""

_LINGER = 0.6
"""The share of `dwell_time` that tells resting on a key from crossing it on the way to the scene."""

_FIXATION = math.cos(math.radians(1.5))


@dataclass(frozen=True, slots=True, eq=False)
class PointerPosition:
    """Where the pointer is within the window.

    Attributes:
        area: What it is over.
        spot: On the board: from its top left, as shares of its width and height.
        ray: Over the scene: the world origin (3,) and unit direction (3,) of the line of sight.
    """

    area: Literal["board", "stop", "elsewhere"] = "elsewhere"
    spot: tuple[float, float] = (0.0, 0.0)
    ray: tuple[Array, Array] | None = None


class DwellSelection(SelectionMethod):
    """Chooses the key on which the pointer rests for `dwell_time`.

    A chosen key has to be left before it counts again, so a tracker that freezes chooses only once.

    Args:
        scheme: One that points.
        signals: Its signals, which are only Stop.
        options: Give the dwell time.

    Attributes:
        pointer: Where the pointer is; None while it is outside the window.
    """

    def __init__(self, scheme: Scheme, signals: Signals, options: AccessOptions) -> None:
        super().__init__(scheme, signals, options)
        self.pointer: PointerPosition | None = None
        self._key: str | None = None
        self._page = ""
        self._consumed = False
        self._on = self._off = self._on_stop = self._off_stop = self._on_scene = 0.0
        self._sum: Array | None = None
        self._latched = ""
        self._watching = False
        self._away = self._back = 0.0

    def restart(self, page: Page) -> None:
        if page.name != self._page:
            self._page, self._key, self._consumed = page.name, self._under(page), True
        self._on = self._on_scene = 0.0

    def step(self, page: Page, dt: float) -> str | None:
        if self._follow(page, dt) and not self._consumed:
            self._on += dt
            if self._on >= self._options.dwell_time:
                self._consumed, self._on = True, 0.0
                return self._key
        return None

    def latch(self, key: str) -> None:
        self._latched, self._watching, self._away, self._back = key, False, 0.0, 0.0

    def ends_latch(self, page: Page, dt: float) -> bool:
        """Return whether the pointer has come back to the board or left the window. Looking at the arm ends nothing.

        The way to the scene may lead over other keys, so until the pointer has got there only resting on one counts. A
        move along an axis is timed by eye, and ends with the first reading back on the board. An assist ends at its
        goal by itself, so it can wait until the reading is clearly no jitter.

        Args:
            page: The page that is shown.
            dt: Seconds since the last step.
        """
        before = self._key
        on_key = self._follow(page, dt)
        if self.pointer is None:
            return True
        area, assisting = self.pointer.area, self._latched == "assist"
        if area == "stop" and (self._watching or not assisting):
            return True
        if self._watching:
            self._back = max(self._back + (dt if area == "board" else -dt), 0.0)
            if area != "board" or (assisting and self._back < _LOOK_BACK):
                return False
            if self._under(page) == self._latched:  # or resting on it would start it again
                self._key, self._consumed = self._latched, True
            return True
        self._away = self._away + dt if area == "elsewhere" else 0.0
        self._watching = self._away >= _WATCHING
        if self._watching or self._key != before:
            self._back = 0.0
        elif self._key == self._latched:
            self._consumed = True
        elif area == "board" and (on_key or self._key is None):
            self._back += dt
        return self._back >= max(_LINGER * self._options.dwell_time, STOP_DWELL)

    def dwelt_on_stop(self, dt: float) -> bool:
        """Return True once when the pointer has rested on Stop. Call it on every step, `dt` seconds after the last."""
        before = self._on_stop
        if self.pointer is not None and self.pointer.area == "stop":
            self._on_stop, self._off_stop = before + dt, 0.0
        else:
            self._off_stop += dt
            self._on_stop = before if self._off_stop <= _GRACE else 0.0
        return before < STOP_DWELL <= self._on_stop

    def fixation(self, dt: float) -> tuple[Array, Array] | None:
        """Advance by `dt` seconds, and report once when the pointer has rested on one spot of the scene.

        Returns:
            The world origin (3,) and mean unit direction (3,) of the line of sight; None at any other step.
        """
        if self.pointer is None or self.pointer.ray is None:
            self._sum = None
            return None
        origin, direction = self.pointer.ray
        if self._sum is None or direction @ self._sum < _FIXATION * norm(self._sum):
            self._sum, self._on_scene = direction, 0.0
        before, self._on_scene, self._sum = self._on_scene, self._on_scene + dt, self._sum + direction
        return (
            (origin, self._sum / norm(self._sum))
            if before < self._options.dwell_time <= self._on_scene
            else None
        )

    def view(self, page: Page) -> BoardView:
        if self.pointer is None:
            return BoardView(page, prompt="The pointer is outside the window.")
        if self._consumed and self._key is not None:
            return BoardView(page, prompt="Look away and back to choose this key.")
        return BoardView(
            page, None, self._key, self._on / self._options.dwell_time, prompt="Rest on a key to choose it."
        )

    def how_to_end(self) -> str:
        return "Look back at the keys to end it."

    def _follow(self, page: Page, dt: float) -> bool:
        """Keep track of the key that is dwelt on, and return whether the pointer is on it now."""
        under = self._under(page)
        self._off = 0.0 if under == self._key else self._off + dt
        if self._off > _GRACE or self._key is None:
            self._key, self._consumed, self._on, self._off = under, False, 0.0, 0.0
        return under is not None and under == self._key

    def _under(self, page: Page) -> str | None:
        return (
            page.key_at(*self.pointer.spot)
            if self.pointer is not None and self.pointer.area == "board"
            else None
        )
