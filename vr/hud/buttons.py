"""Making every kind of controller look alike."""

import math
from dataclasses import dataclass

from vr.tracking import Controller

# A press begins above the first value and ends below the second, so that a trembling finger presses once.
_TRIGGER = (0.6, 0.3)
_FLICK = (0.7, 0.35)
_PAD_CENTRE = 0.5
_STICK_DEAD_ZONE = 0.25


@dataclass(frozen=True, slots=True)
class Gesture:
    """What one hand's fingers do in one frame."""

    held: frozenset[str]
    """Of clutch, select, assist, stop, menu, gripper, and the stick's left, right, forward and back."""

    pressed: frozenset[str]
    """Those that were not held in the last frame."""

    stick: tuple[float, float]


class Buttons:
    """One hand. A control that is already down when the controller appears is not a press."""

    def __init__(self) -> None:
        self._held: frozenset[str] | None = None
        self._shared: str | None = None

    def forget(self) -> None:
        """Start again, after a time in which the runtime reported nothing."""
        self._held = None

    def read(self, controller: Controller) -> Gesture:
        """Return the gesture for this frame's state."""
        before = self._held or frozenset()
        held = {name for name in ("clutch", "assist", "stop", "menu") if getattr(controller, name)}
        if "trigger" not in controller.profile.controls:
            held |= {"select"} if controller.clutch else set()
        elif controller.trigger > _TRIGGER["select" in before]:
            held.add("select")
        # A thumb rests on a pad, so its rim counts as a stick only while it is clicked.
        on_rim = controller.pad_click and math.hypot(*controller.pad) > _PAD_CENTRE and self._shared is None
        x, y = _unit(controller.pad) if on_rim else controller.stick
        for name, amount in (("right", x), ("left", -x), ("forward", y), ("back", -y)):
            if amount > _FLICK[name in before] and (name in before or amount >= max(abs(x), abs(y))):
                held.add(name)
        held |= self._shared_button(controller, controller.pad_click and not on_rim)
        now = frozenset(held)
        pressed, self._held = frozenset() if self._held is None else now - before, now
        return Gesture(now, pressed, (_live(x), _live(y)))

    def _shared_button(self, controller: Controller, pad_centre: bool) -> set[str]:
        """With few buttons, one has two meanings. The clutch decides which, at the moment it goes down."""
        if not (pad_centre or controller.button):
            self._shared = None
            return set()
        if self._shared is None:
            self._shared = "menu" if not controller.clutch else "assist" if pad_centre else "gripper"
        return {self._shared}


def _unit(vector: tuple[float, float]) -> tuple[float, float]:
    length = math.hypot(*vector)
    return vector[0] / length, vector[1] / length


def _live(value: float) -> float:
    return math.copysign(max(abs(value) - _STICK_DEAD_ZONE, 0.0) / (1 - _STICK_DEAD_ZONE), value)
