"""The numbers behind playback's timeline: the visible stretch of time, and belief and input plotted over it."""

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
    """The stretch of a recording that the timeline shows. All times are in seconds.

    Attributes:
        start: Its left edge, since the recording's first tick.
        length: Its width.
        duration: The length of the whole recording, which it never leaves.
    """

    start: float
    length: float
    duration: float

    @staticmethod
    def whole(duration: float) -> "TimeSpan":
        """Return the span of a whole recording of `duration` seconds. Even a single tick gets some width."""
        return TimeSpan(0.0, max(duration, 0.01), max(duration, 0.01))

    @property
    def end(self) -> float:
        """Its right edge, in seconds since the recording's first tick."""
        return self.start + self.length

    def share(self, time: float) -> float:
        """Return where `time` lies in the span: 0 at its start and 1 at its end."""
        return (time - self.start) / self.length

    def holds(self, time: float) -> bool:
        """Return whether `time` lies in the span, allowing for rounding."""
        return self.start - 1e-6 <= time <= self.end + 1e-6

    def zoomed(self, factor: float, about: float) -> "TimeSpan":
        """Return the span zoomed, to no less than 2 s and no more than the whole recording.

        Args:
            factor: Above 1 zooms in, and below 1 zooms out.
            about: The time that keeps its place on the screen.
        """
        length = min(max(self.length / factor, _SHORTEST), self.duration)
        return self._within(about - self.share(about) * length, length)

    def showing(self, time: float) -> "TimeSpan":
        """Return the span unchanged if it holds `time`, or else scrolled by about a page so that it does."""
        if self.holds(time):
            return self
        return self._within(time - self.length * (0.1 if time > self.end else 0.9), self.length)

    def grid(self, most: int) -> list[float]:
        """Return round times for the axis's labels, with at most `most` intervals across the span."""
        step = next((each for each in _GRID if each * most >= self.length), _GRID[-1])
        return [count * step for count in range(int(-(-self.start // step)), int(self.end / step) + 1)]

    def _within(self, start: float, length: float) -> "TimeSpan":
        return TimeSpan(min(max(start, 0.0), self.duration - length), length, self.duration)


@dataclass(frozen=True, eq=False)
class Lane:
    """One row of the plot: a goal's probability or one of the operator's inputs, from 0 to 1.

    Attributes:
        title: Its caption, which may hold users' text.
        arm: The arm whose goal it is, or None for an input.
        mean: The mean within each column of pixels, of shape (columns,).
        peak: The maximum within each column, which keeps a short push visible when a column spans seconds.
    """

    title: str
    arm: str | None
    mean: Array
    peak: Array


class Lanes:
    """Reduces a recording's `Overview` to lanes at the resolution of the screen."""

    def __init__(self, overview: Overview) -> None:
        self._times, self._inputs = overview.times, overview.inputs
        # Sparse, since an hour can have hundreds of goals, each likely for a moment.
        self._goals: dict[tuple[str, str], tuple[Array, Array]] = {}
        for goal in overview.goals:
            belief = overview.belief(goal)
            self._goals[goal] = (rows := np.flatnonzero(belief)), belief[rows]
        self._several_arms = len({arm for arm, _ in self._goals}) > 1

    def within(self, span: TimeSpan, columns: int) -> list[Lane]:
        """Return lanes for the `GOALS` goals with the most belief during a span, followed by the three inputs.

        Args:
            span: The visible stretch of time.
            columns: The plot's width in pixels.
        """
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
