"""Which hands have hold of an arm."""

from dataclasses import dataclass

from robot.geometry.pose import Pose
from vr.hud.buttons import Gesture
from vr.hud.source import Hold
from vr.tracking import Controller

# The most that a hand moves between two samples: a margin, a speed, and a limit however long the gap.
_DISTANCE, _ANGLE = (0.05, 5.0, 0.3), (0.4, 30.0, 1.5)


@dataclass(slots=True)
class _Closed:
    press: int
    stage_from_hand: Pose
    time: float
    toggles: int = 0


class Clutches:
    """A clutch closes only on a fresh press, so whatever opened it cannot be undone by accident."""

    def __init__(self) -> None:
        self._closed: dict[str, _Closed] = {}
        self._presses = 0

    @property
    def hands(self) -> tuple[str, ...]:
        """The hands whose clutch is closed, the latest last."""
        return tuple(self._closed)

    def open_all(self) -> None:
        """Let go of every arm."""
        self._closed.clear()

    def update(self, hand: str, controller: Controller, gesture: Gesture, time: float) -> str | None:
        """Follow one hand, and return why the arms must stop if they must."""
        closed = self._closed.get(hand)
        if controller.grip is None:
            # A controller that goes dead also lets go of its clutch, which must not pass for the operator's doing.
            return f"Tracking of the {hand} controller was lost" if self._closed.pop(hand, None) else None
        if "clutch" not in gesture.held:
            self._closed.pop(hand, None)
        elif closed is not None:
            # Checked here because the jitter filter would make a jump look like a reach.
            gaps = zip(closed.stage_from_hand.distance_to(controller.grip), (_DISTANCE, _ANGLE), strict=True)
            dt = time - closed.time
            if any(not gap <= min(margin + speed * dt, most) for gap, (margin, speed, most) in gaps):
                del self._closed[hand]
                return f"Tracking of the {hand} controller jumped"
            closed.stage_from_hand, closed.time = controller.grip, time
            closed.toggles += "gripper" in gesture.pressed
        elif "clutch" in gesture.pressed:
            self._presses += 1
            self._closed[hand] = _Closed(self._presses, controller.grip, time)
        return None

    def hold(self, hand: str, controller: Controller, world_from_stage: Pose) -> Hold:
        """Return what a hand with a closed clutch asks of its arm."""
        closed = self._closed[hand]
        trigger = controller.trigger if "trigger" in controller.profile.controls else None
        return Hold(closed.press, world_from_stage @ closed.stage_from_hand, trigger, closed.toggles)
