"""When a controller buzzes."""

from dataclasses import dataclass

from robot.messages.snapshot import Snapshot
from vr.status.cues import NEAR


@dataclass(frozen=True, slots=True)
class Pulse:
    """One vibration of a controller.

    Attributes:
        amplitude: From 0 to 1.
        duration: In seconds.
    """

    amplitude: float
    duration: float


STOPPED = Pulse(1.0, 0.3)
GRASP = Pulse(0.8, 0.08)
QUESTION = Pulse(0.4, 0.15)
SNAP = Pulse(0.5, 0.025)
CONTACT = Pulse(0.3, 0.06)
DETENT = Pulse(0.35, 0.012)
"""The ghost has snapped to another preferred pose."""

READY = Pulse(0.6, 0.035)
SWITCHED = {True: Pulse(0.5, 0.04), False: Pulse(0.5, 0.2)}
"""Assistance has been switched on, or off."""

_CONTACT_PERIOD = 0.15
_READY_AGAIN = 0.4
"""Seconds for which a gripper must not have been ready, to tick again."""

_DEPARTED = (0.03, 0.3)
"""Metres and radians from a ghost."""


class Haptics:
    """Chooses vibrations from what has changed since the last snapshot."""

    def __init__(self) -> None:
        self._last: Snapshot | None = None
        self._at_ghost: set[str] = set()
        self._next_contact: dict[str, float] = {}
        self._next_ready: dict[str, float] = {}

    def pulses(self, snapshot: Snapshot, now: float) -> dict[str, Pulse]:
        """Return the most important pulse that is due for each arm, by the arm's name.

        Args:
            snapshot: The latest tick.
            now: The frame's time, in seconds.
        """
        last, self._last = self._last or snapshot, snapshot
        pulses = {arm: DETENT for arm, _, _ in _snaps(snapshot) - _snaps(last)}
        for restraint in snapshot.guard.restraints:
            if now >= self._next_contact.get(restraint.arm, now):
                self._next_contact[restraint.arm] = now + _CONTACT_PERIOD
                pulses[restraint.arm] = CONTACT
        at_ghost = set()
        for ghost in snapshot.cues.ghosts:
            distance, angle = ghost.world_from_tool.distance_to(snapshot.arms[ghost.arm].world_from_tool)
            limits = _DEPARTED if ghost.arm in self._at_ghost else NEAR
            if distance < limits[0] and angle < limits[1]:
                at_ghost.add(ghost.arm)
        pulses |= dict.fromkeys(at_ghost - self._at_ghost, SNAP)
        self._at_ghost = at_ghost
        for following in snapshot.cues.following:
            if following.ready:
                if now >= self._next_ready.get(following.arm, now) and not _was_ready(last, following.arm):
                    pulses[following.arm] = READY
                self._next_ready[following.arm] = now + _READY_AGAIN
        if (on := snapshot.cues.switched_on) is not None and last.cues.switched_on not in (on, None):
            pulses |= dict.fromkeys(snapshot.arms, SWITCHED[on])
        asked, before = snapshot.cues.question, last.cues.question
        if asked is not None and (before is None or before.text != asked.text):
            pulses[asked.arm] = QUESTION
        for arm, state in snapshot.arms.items():
            if state.holding is not None and arm in last.arms and last.arms[arm].holding is None:
                pulses[arm] = GRASP
        if snapshot.guard.halt is not None and last.guard.halt is None:
            return dict.fromkeys(snapshot.arms, STOPPED)
        return pulses


def _was_ready(snapshot: Snapshot, arm: str) -> bool:
    return any(each.ready and each.arm == arm for each in snapshot.cues.following)


def _snaps(snapshot: Snapshot) -> set[tuple[str, str | None, str]]:
    return {(each.arm, each.object_name, each.snap) for each in snapshot.cues.ghosts if each.snap is not None}
