"""The stretch of a recording that the plot shows."""

from dataclasses import dataclass

_SHORTEST = 2.0
_GRID = (0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)


@dataclass(frozen=True, slots=True)
class Span:
    """From `start` for `length` seconds, within a recording of `duration`."""

    start: float
    length: float
    duration: float

    @staticmethod
    def whole(duration: float) -> "Span":
        """Return all of a recording, which may be a single tick."""
        return Span(0.0, max(duration, 0.01), max(duration, 0.01))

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

    def zoomed(self, factor: float, about: float) -> "Span":
        """Return it magnified, with one time staying in its place."""
        length = min(max(self.length / factor, _SHORTEST), self.duration)
        return self._within(about - self.share(about) * length, length)

    def showing(self, time: float) -> "Span":
        """Return it, turned like a page if a time lies outside."""
        if self.holds(time):
            return self
        return self._within(time - self.length * (0.1 if time > self.end else 0.9), self.length)

    def grid(self, most: int) -> list[float]:
        """Return about so many round times at most."""
        step = next((each for each in _GRID if each * most >= self.length), _GRID[-1])
        return [count * step for count in range(int(-(-self.start // step)), int(self.end / step) + 1)]

    def _within(self, start: float, length: float) -> "Span":
        return Span(min(max(start, 0.0), self.duration - length), length, self.duration)
