"""The engine's belief over the last half minute of a trial, for the experimenter's live plot."""

from collections import deque

from robot.messages.snapshot import Snapshot

SPAN = 30.0
"""Seconds that the plot shows."""

_LINES = 4


class BeliefTrace:
    """Give it a tick now and then. A clock that starts again clears it."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, dict[str, float]]] = deque()

    @property
    def end(self) -> float:
        """The time at the plot's right edge."""
        return max(self._samples[-1][0] if self._samples else 0.0, SPAN)

    def add(self, time: float, snapshot: Snapshot) -> None:
        """Take in the belief at a time of the trial's clock."""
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
        """Return time and probability for the few goals that have been likeliest, by name."""
        peaks: dict[str, float] = {}
        for _, goals in self._samples:
            peaks |= {name: value for name, value in goals.items() if value > peaks.get(name, 0.0)}
        names = sorted(sorted(peaks, key=lambda name: -peaks[name])[:_LINES])
        return {name: [(time, goals.get(name, 0.0)) for time, goals in self._samples] for name in names}
