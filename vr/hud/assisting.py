"""What the two assist buttons mean, when the control loop knows only one."""

from collections.abc import Collection, Mapping

from robot.messages.snapshot import Snapshot
from vr.hud.buttons import Gesture

_SETTLING = 0.06
"""Seconds for the engine to catch up with a ray that a press has put back, before its suggestion is taken."""


class Assisting:
    """An offered suggestion is taken by a fresh press on its own arm's controller, one arm at a time.

    Where nothing is on offer, either button assists whichever arms are held. Where assist is a switch,
    either button works it at once, with or without an arm in hand.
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
        gestures: Mapping[str, Gesture],
        arms: Mapping[str, str],
        clutched: Collection[str],
        pointing: Collection[str],
        snapshot: Snapshot,
        time: float,
    ) -> None:
        """Follow one frame. `clutched` and `pointing` are the hands that hold an arm and that point for one."""
        down = {hand for hand, gesture in gestures.items() if "assist" in gesture.held}
        if snapshot.cues.switched_on is not None:
            self.cancel()
            # Two thumbs together are one press, and a press during a stop is for resuming.
            fresh = bool(down) and all("assist" in gestures[hand].pressed for hand in down)
            self.switched, self._spent = fresh and snapshot.guard.halt is None, down
            return
        self.switched = False
        able = down & {*clutched, *pointing} if snapshot.guard.halt is None else set()
        offered = {ghost.arm for ghost in snapshot.cues.ghosts if ghost.offered}
        if self.hand is not None and (self.hand not in able or snapshot.engine != self._engine):
            self.cancel()
        self._engine = snapshot.engine
        for hand in able:
            if "assist" in gestures[hand].pressed and self.hand is None:
                self._due[hand] = time + (_SETTLING if hand in pointing else 0.0)
        for hand, due in sorted(self._due.items()):
            if hand in able and time >= due and self.hand is None and arms[hand] in offered:
                self.hand, self.presses = hand, self.presses + 1
        self._due = {hand: due for hand, due in self._due.items() if hand in able and time < due}
        self._spent = down if offered or self.hand else self._spent & down
        self.held = self.hand is not None or bool(down - self._spent - self._due.keys())
