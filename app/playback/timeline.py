"""TODO-MERGED The stretch of a recording that the plot shows.

Belief and input over time, one lane each, cut down to the pixels that show them.
"""

from dataclasses import dataclass

import numpy as np

from app.recording.tick import Overview
from robot.geometry.pose import Array

_SHORTEST = 2.0
_GRID = (0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)

GOALS = 4
_INPUTS = ("Moving", "Turning", "Assist held")


@dataclass(frozen=True, slots=True)
class TimeSpan:
    """From `start` for `length` seconds, within a recording of `duration`."""

    start: float
    length: float
    duration: float

    @staticmethod
    def whole(duration: float) -> "TimeSpan":
        """Return all of a recording, which may be a single tick."""
        return TimeSpan(0.0, max(duration, 0.01), max(duration, 0.01))

    @property
    def end(self) -> float:
        """In seconds."""
        return self.start + self.length

    def share(self, time: float) -> float:
        """Return 0 for the start and 1 for the end."""
        return (time - self.start) / self.length

    def holds(self, time: float) -> bool:
        """Return whether a time lies in it, give or take rounding."""
        return self.start - 1e-6 <= time <= self.end + 1e-6

    def zoomed(self, factor: float, about: float) -> "TimeSpan":
        """Return it magnified, with one time staying in its place."""
        length = min(max(self.length / factor, _SHORTEST), self.duration)
        return self._within(about - self.share(about) * length, length)

    def showing(self, time: float) -> "TimeSpan":
        """Return it, turned like a page if a time lies outside."""
        if self.holds(time):
            return self
        return self._within(time - self.length * (0.1 if time > self.end else 0.9), self.length)

    def grid(self, most: int) -> list[float]:
        """Return about so many round times at most."""
        step = next((each for each in _GRID if each * most >= self.length), _GRID[-1])
        return [count * step for count in range(int(-(-self.start // step)), int(self.end / step) + 1)]

    def _within(self, start: float, length: float) -> "TimeSpan":
        return TimeSpan(min(max(start, 0.0), self.duration - length), length, self.duration)


@dataclass(frozen=True, eq=False)
class Lane:
    """Values from 0 to 1, per column of pixels. The title may hold users' text."""

    title: str
    arm: str | None
    """Whose goal it is; None for an input."""

    mean: Array
    peak: Array
    """What keeps a short push in sight when a column spans seconds."""


class Lanes:
    """The plot's numbers for one recording."""

    def __init__(self, overview: Overview) -> None:
        self._times, self._inputs = overview.times, overview.inputs
        # Sparse, since an hour can have hundreds of goals, each likely for a moment.
        self._goals: dict[tuple[str, str], tuple[Array, Array]] = {}
        for goal in overview.goals:
            belief = overview.belief(goal)
            self._goals[goal] = (rows := np.flatnonzero(belief)), belief[rows]
        self._several_arms = len({arm for arm, _ in self._goals}) > 1

    def within(self, span: TimeSpan, columns: int) -> list[Lane]:
        """Return the goals most believed in during a span, and then the inputs."""
        if not len(self._times):
            return []
        edges = np.searchsorted(self._times, np.linspace(span.start, span.end, columns + 1), "right")
        starts, stop = np.maximum(edges[:-1] - 1, 0), max(edges[-1], 1)
        counts = np.maximum(np.diff(starts, append=stop), 1)

        def lane(title: str, arm: str | None, values: Array) -> Lane:
            shown = np.clip(np.nan_to_num(values[:stop]), 0, 1)
            return Lane(
                title, arm, np.add.reduceat(shown, starts) / counts, np.maximum.reduceat(shown, starts)
            )

        # Squared, so that a goal that was once all but certain outranks one that idled at an even share.
        weights = {
            goal: float(np.sum(values[slice(*np.searchsorted(rows, (starts[0], stop)))] ** 2))
            for goal, (rows, values) in self._goals.items()
        }
        lanes = []
        for arm, label in sorted(filter(weights.get, weights), key=lambda goal: -weights[goal])[:GOALS]:
            belief, (rows, values) = np.zeros(len(self._times)), self._goals[arm, label]
            belief[rows] = values
            lanes.append(lane(f"{arm.title()}: {label}" if self._several_arms else label, arm, belief))
        return lanes + [lane(title, None, row) for title, row in zip(_INPUTS, self._inputs, strict=True)]
