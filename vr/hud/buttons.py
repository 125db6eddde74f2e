"""The controllers' buttons: reading every kind of controller alike, the clutches, and the assist buttons."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from robot.geometry.pose import Pose
from robot.messages.snapshot import Snapshot
from vr.hud.source import ArmHold
from vr.tracking import Controller

# A press begins above the first value and ends below the second, so that a trembling finger presses once.
_TRIGGER = (0.6, 0.3)
_FLICK = (0.7, 0.35)
_PAD_CENTRE = 0.5
_STICK_DEAD_ZONE = 0.25

# The most that a hand moves between two samples: a margin, a speed, and a limit however long the gap.
_DISTANCE, _ANGLE = (0.05, 5.0, 0.3), (0.4, 30.0, 1.5)

_SETTLING = 0.06
"""Seconds for the engine to catch up with a ray that a press has put back, before its suggestion is taken."""


@dataclass(frozen=True, slots=True)
class ButtonState:
    """The state of one controller's buttons in one frame.

    Attributes:
        stick: The deflection to the right and forwards, each from -1 to 1, with the dead zone removed.
    """

    held: frozenset[str]
    """Of clutch, select, assist, stop, menu, gripper, and the stick's left, right, forward and back."""

    pressed: frozenset[str]
    """Those that were not held in the last frame."""

    stick: tuple[float, float]


class ButtonReader:
    """Reads one hand's controller, of whatever kind. A control that is already down when it appears is not a press."""

    def __init__(self) -> None:
        self._held: frozenset[str] | None = None
        self._shared: str | None = None

    def forget(self) -> None:
        """Forget what was held, after a time in which the runtime reported nothing."""
        self._held = None

    def read(self, controller: Controller) -> ButtonState:
        """Return what is held and what has just been pressed. Call it once a frame."""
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
        return ButtonState(now, pressed, (_live(x), _live(y)))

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


@dataclass(slots=True)
class _ClosedClutch:
    press: int
    stage_from_hand: Pose
    time: float
    toggles: int = 0


class Clutches:
    """Which hands have hold of an arm. A clutch closes only on a fresh press, so never by accident after a stop."""

    def __init__(self) -> None:
        self._closed: dict[str, _ClosedClutch] = {}
        self._presses = 0

    @property
    def hands(self) -> tuple[str, ...]:
        """The hands whose clutch is closed, the latest last."""
        return tuple(self._closed)

    def open_all(self) -> None:
        """Let go of every arm."""
        self._closed.clear()

    def update(self, hand: str, controller: Controller, buttons: ButtonState, time: float) -> str | None:
        """Open or close one hand's clutch, and check its tracking.

        Args:
            hand: "left" or "right".
            controller: Its controller in this frame.
            buttons: Its buttons in this frame.
            time: The frame's time, in seconds.

        Returns:
            Why the arms must stop, if tracking was lost or jumped while the clutch was closed; otherwise None.
        """
        closed = self._closed.get(hand)
        if controller.grip is None:
            # A controller that goes dead also lets go of its clutch, which must not pass for the operator's doing.
            return f"Tracking of the {hand} controller was lost" if self._closed.pop(hand, None) else None
        if "clutch" not in buttons.held:
            self._closed.pop(hand, None)
        elif closed is not None:
            # Checked here because the jitter filter would make a jump look like a reach.
            gaps = zip(closed.stage_from_hand.distance_to(controller.grip), (_DISTANCE, _ANGLE), strict=True)
            dt = time - closed.time
            if any(not gap <= min(margin + speed * dt, most) for gap, (margin, speed, most) in gaps):
                del self._closed[hand]
                return f"Tracking of the {hand} controller jumped"
            closed.stage_from_hand, closed.time = controller.grip, time
            closed.toggles += "gripper" in buttons.pressed
        elif "clutch" in buttons.pressed:
            self._presses += 1
            self._closed[hand] = _ClosedClutch(self._presses, controller.grip, time)
        return None

    def hold(self, hand: str, controller: Controller, world_from_stage: Pose) -> ArmHold:
        """Return what a hand with a closed clutch asks of its arm.

        Args:
            hand: One of `hands`.
            controller: Its controller in this frame.
            world_from_stage: Where the operator's room lies in the world.
        """
        closed = self._closed[hand]
        trigger = controller.trigger if "trigger" in controller.profile.controls else None
        return ArmHold(closed.press, world_from_stage @ closed.stage_from_hand, trigger, closed.toggles)


class AssistButtons:
    """Turns the two controllers' assist buttons into the one that the control loop knows.

    An offered suggestion is taken by a fresh press on its own arm's controller, one arm at a time. Where nothing
    is on offer, either button assists whichever arms are held. Where assist is a switch, either button works it at
    once, with or without an arm in hand.
    """

    def __init__(self) -> None:
        self.hand: str | None = None
        """The hand that is taking its arm to a suggestion."""

        self.presses = 0
        """Counts the suggestions taken."""

        self.held = False
        """The assist button as the control loop is to see it."""

        self.switched = False
        """Whether assistance was switched off or on in this frame."""

        self._due: dict[str, float] = {}
        self._spent: set[str] = set()
        self._engine = ""

    def cancel(self) -> None:
        """Let go. Only a new press takes a suggestion again."""
        self._spent |= {self.hand} if self.hand else set()
        self.hand, self.held, self.switched, self._due = None, False, False, {}

    def update(
        self,
        hand_buttons: Mapping[str, ButtonState],
        arms: Mapping[str, str],
        clutched: Collection[str],
        pointing: Collection[str],
        snapshot: Snapshot,
        time: float,
    ) -> None:
        """Take in one frame.

        Args:
            hand_buttons: The buttons of each hand in use.
            arms: For each of those hands, the arm that it steers.
            clutched: The hands whose clutch is closed.
            pointing: The hands that are casting a pointing ray.
            snapshot: The latest tick, with the suggestions on offer.
            time: The frame's time, in seconds.
        """
        down = {hand for hand, buttons in hand_buttons.items() if "assist" in buttons.held}
        if snapshot.cues.switched_on is not None:
            self.cancel()
            # Two thumbs together are one press, and a press during a stop is for resuming.
            fresh = bool(down) and all("assist" in hand_buttons[hand].pressed for hand in down)
            self.switched, self._spent = fresh and snapshot.guard.halt is None, down
            return
        self.switched = False
        able = down & {*clutched, *pointing} if snapshot.guard.halt is None else set()
        offered = {ghost.arm for ghost in snapshot.cues.ghosts if ghost.offered}
        if self.hand is not None and (self.hand not in able or snapshot.engine != self._engine):
            self.cancel()
        self._engine = snapshot.engine
        for hand in able:
            if "assist" in hand_buttons[hand].pressed and self.hand is None:
                self._due[hand] = time + (_SETTLING if hand in pointing else 0.0)
        for hand, due in sorted(self._due.items()):
            if hand in able and time >= due and self.hand is None and arms[hand] in offered:
                self.hand, self.presses = hand, self.presses + 1
        self._due = {hand: due for hand, due in self._due.items() if hand in able and time < due}
        self._spent = down if offered or self.hand else self._spent & down
        self.held = self.hand is not None or bool(down - self._spent - self._due.keys())
