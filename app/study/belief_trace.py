"""The engine's belief over the last half minute of a trial, for the experimenter's live plot."""

from collections import deque

from robot.messages.snapshot import Snapshot

SPAN = 30.0
"""Seconds that the plot shows."""

_LINES = 4


class BeliefTrace:
    """A sliding window of `SPAN` seconds over the goals' probabilities. Give it a snapshot whenever the plot is
    drawn.
    """

    def __init__(self) -> None:
        self._samples: deque[tuple[float, dict[str, float]]] = deque()

    @property
    def end(self) -> float:
        """The time at the plot's right edge, in seconds on the trial's clock."""
        return max(self._samples[-1][0] if self._samples else 0.0, SPAN)

    def add(self, time: float, snapshot: Snapshot) -> None:
        """Add a sample of the belief.

        Args:
            time: Seconds on the trial's clock. An earlier time than the last means a new trial, and clears the
                trace.
            snapshot: Holds the belief.
        """
        if self._samples and time < self._samples[-1][0]:
            self._samples.clear()
        if self._samples and time == self._samples[-1][0]:
            return
        named = len(snapshot.arms) > 1
        goals = {f"{g.arm}: {g.label}" if named else g.label: g.probability for g in snapshot.cues.belief}
        self._samples.append((time, goals))
        while self._samples[0][0] < time - SPAN:
            self._samples.popleft()

    def lines(self) -> dict[str, list[tuple[float, float]]]:
        """Return (time, probability) points for each of the four goals with the highest peaks, by the goal's label."""
        peaks: dict[str, float] = {}
        for _, goals in self._samples:
            peaks |= {name: value for name, value in goals.items() if value > peaks.get(name, 0.0)}
        names = sorted(sorted(peaks, key=lambda name: -peaks[name])[:_LINES])
        return {name: [(time, goals.get(name, 0.0)) for time, goals in self._samples] for name in names}
