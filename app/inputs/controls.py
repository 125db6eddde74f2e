"""The buffer between the thread that reads a device's controls and the control loop."""

import math
import threading
from collections import deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from app.inputs.layouts import ControlLayout

# An axis bound to a button action must not chatter about one threshold.
PRESSED, RELEASED = 0.6, 0.4
MAX_PRESSES = 256


@dataclass(frozen=True, slots=True)
class ControlSample:
    """A device's controls at one tick.

    Attributes:
        layout: The kind of device.
        time: When `values` were last known to be true, in seconds.
        values: Each control's value, from 0 to 1.
        presses: Each control that was pressed since the last sample, with the time of the press.
        taps: The time of each of those presses that may still move the arm: none from before `await_release`.
        unreleased: The controls that have not been at rest since `await_release`.
    """

    layout: ControlLayout
    time: float = -math.inf
    values: Mapping[str, float] = field(default_factory=dict)
    presses: tuple[tuple[str, float], ...] = ()
    taps: Mapping[str, float] = field(default_factory=dict)
    unreleased: frozenset[str] = frozenset()


class ControlBuffer:
    """A device's newest state, with every press kept until it is taken, so that none falls between two ticks.

    Args:
        layout: The kind of device.
        dead_zone: The value, from 0 to 1, up to which a control is at rest.
        intercept: Sees each press first, on the writing thread. If it returns True, the press does not act.
    """

    def __init__(
        self, layout: ControlLayout, dead_zone: float, intercept: Callable[[ControlLayout, str], bool]
    ) -> None:
        self.layout = layout
        self._dead_zone = dead_zone
        self._intercept = intercept
        self._lock = threading.Lock()
        self._reported = -math.inf
        self._values: dict[str, float] = {}
        self._down: set[str] = set()
        self._presses: deque[tuple[str, float]] = deque(maxlen=MAX_PRESSES)
        self._taps: dict[str, float] = {}
        self._unreleased: set[str] = set()

    @property
    def present(self) -> Collection[str]:
        """The controls that the device reported last."""
        return self._values.keys()

    def start(self, values: Mapping[str, float], time: float) -> None:
        """Begin afresh, as when a device connects. A control that is held now is no press, and must be released first.

        Args:
            values: Each control's value, from 0 to 1.
            time: When they were true, in seconds.
        """
        with self._lock:
            self._values, self._reported = _bounded(values), time
            self._down = {control for control, value in self._values.items() if value > RELEASED}
            self._unreleased = self._deflected()

    def update(self, values: Mapping[str, float], time: float, tapped: Collection[str] = ()) -> None:
        """Replace the values, and note each control that has risen past `PRESSED` as a press.

        Args:
            values: Each control's value. It is clipped to 0 to 1, and counts as 0 if it is not finite.
            time: When they were true, in seconds.
            tapped: Presses that the device itself saw, which may already be over.
        """
        values = _bounded(values)
        with self._lock:
            rising = [c for c, value in values.items() if value >= PRESSED and c not in self._down]
            self._down = {c for c in self._down if values.get(c, 0.0) > RELEASED}.union(rising)
        # Pushing one axis drags its neighbours along, so the strongest is offered first.
        rising.sort(key=values.__getitem__, reverse=True)
        pressed = [*tapped, *(control for control in rising if control not in tapped)]
        kept = any(self._intercept(self.layout, control) for control in pressed)
        with self._lock:
            self._values, self._reported = values, time
            if kept:
                self._unreleased = self._deflected()
            else:
                self._unreleased &= self._deflected()
                self._presses.extend((control, time) for control in pressed)
                self._taps.update(dict.fromkeys(pressed, time))

    def await_release(self) -> None:
        """Mark the controls that are deflected now, until each comes to rest."""
        with self._lock:
            self._taps = {}
            self._unreleased = self._deflected()

    def take(self) -> ControlSample:
        """Return the present state, and forget the presses in it."""
        with self._lock:
            presses, taps, self._taps = tuple(self._presses), self._taps, {}
            self._presses.clear()
            return ControlSample(
                self.layout, self._reported, self._values, presses, taps, frozenset(self._unreleased)
            )

    def _deflected(self) -> set[str]:
        return {control for control, value in self._values.items() if value > self._dead_zone}


def axis_controls(axis: str, value: float) -> dict[str, float]:
    """Return the two controls of an axis: `axis_controls("x", -0.4)` is `{"x+": 0.0, "x-": 0.4}`.

    Args:
        axis: The name that the two share.
        value: Its deflection, from -1 to 1.
    """
    return {f"{axis}+": max(value, 0.0), f"{axis}-": max(-value, 0.0)}


def _bounded(values: Mapping[str, float]) -> dict[str, float]:
    return {c: min(max(value, 0.0), 1.0) if math.isfinite(value) else 0.0 for c, value in values.items()}
