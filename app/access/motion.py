"""Moves that are held or latched. Each has a time-out, whatever keeps it going."""

from collections.abc import Mapping

import numpy as np

from app.access.options import AccessOptions
from app.access.signals import Signal
from app.inputs.actions import AXES
from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot

_CREEP, _RAMP_TIME = 0.1, 2.5
_GENTLEST = 0.25
"""A gentle push uses up its time-out more slowly, but at no less than this rate."""

_STILL = (0.001, 0.01)
_AT_GHOST = (0.006, 0.08)
_SETTLING, _STALLED = 0.3, 2.0
AXIS_OF = {
    key: (index, sign * axis.sign)
    for index, axis in enumerate(AXES)
    for key, sign in ((axis.first, 1), (axis.second, -1))
}
"""Per key, which of the six deflections it makes, and in which sense."""


def ramp(seconds: float) -> float:
    """Return the share of full speed after a switch has kept a move going: a short move is also a slow one."""
    return min(_CREEP + (1 - _CREEP) * (seconds / _RAMP_TIME) ** 2, 1.0)


class Motion:
    """What is moving the arm."""

    def __init__(self, options: AccessOptions) -> None:
        self._options = options
        self.end()

    def end(self) -> None:
        """Move nothing."""
        self.latched: str | None = None
        self.axes: Array = np.zeros(6)
        """Deflections from -1 to 1, along and then about the view's right, away and up."""

        self.ages: dict[str, float] = {}
        """For how long each key has been at work."""

        self.assisting = False
        self.used = 0.0
        """Share of the time-out."""

        self._mark: Pose | None = None
        self._rested = 0.0

    def latch(self, key: str) -> None:
        """Keep a key at work until `end`."""
        self.end()
        self.latched = key

    def step(self, held: Mapping[str, Signal], dt: float) -> None:
        """Advance the latched key, or else those that are held."""
        keys = {self.latched: Signal(level=1.0)} if self.latched else held
        self.ages = {key: self.ages.get(key, 0.0) + dt for key in keys}
        self.axes = np.zeros(6)
        for key in keys.keys() & AXIS_OF.keys():
            index, sign = AXIS_OF[key]
            self.axes[index] += (
                sign * keys[key].level * (1.0 if keys[key].proportional else ramp(self.ages[key]))
            )
        self.assisting = "assist" in keys and keys["assist"].level > 0
        if "assist" in keys:
            self.used += dt / self._options.assist_time_out
        elif keys:
            rate = max(signal.level if signal.proportional else 1.0 for signal in keys.values())
            self.used += dt * max(rate, _GENTLEST) / self._options.time_out
        else:
            self.used, self._mark = 0.0, None

    def outcome(self, snapshot: Snapshot, arm: str, dt: float) -> str | None:
        """Return why the move is over, if it is."""
        if self.used >= 1:
            return "Timed out"
        if self.latched != "assist" or arm not in snapshot.arms:
            return None
        tool = snapshot.arms[arm].world_from_tool
        if self._mark is None or not _within(self._mark, tool, _STILL):
            self._mark, self._rested = tool, 0.0
        self._rested += dt
        ghosts = [ghost.world_from_tool for ghost in snapshot.cues.ghosts if ghost.arm == arm]
        if self._rested >= _SETTLING and any(_within(ghost, tool, _AT_GHOST) for ghost in ghosts):
            return "Arrived"
        if self._rested >= _STALLED:
            return "The arm gets no closer" if ghosts else "There is no ghost to go to yet"
        return None


def _within(one: Pose, other: Pose, limits: tuple[float, float]) -> bool:
    distance, angle = one.distance_to(other)
    return distance < limits[0] and angle < limits[1]
