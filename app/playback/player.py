"""Playing a recording: the position, the speed and the transport controls."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from app.recording.reader import Recording
from app.recording.tick import Tick
from robot.messages.cues import Question
from robot.messages.snapshot import Snapshot

SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
_SAME = 1e-6
_GRACE = 0.5
"""Seconds after an event in which "previous" goes past it while playing, or one could never get back."""


class Player:
    """A position in a recording, which advances while playing. Use it from one thread; any thread may read `tick`.

    Args:
        recording: An open recording.
        start: Where to begin, in seconds since its first tick.

    Attributes:
        playing: False while paused, as it is at first.
        speed: Seconds of the recording per second of playback; one of `SPEEDS`.
        time: The position, in seconds since the first tick.
        tick: The last tick at or before the position.
        arm: The arm whose belief and wrist view are shown.
    """

    def __init__(self, recording: Recording, start: float = 0.0) -> None:
        self.recording = recording
        self.playing = False
        self.speed = 1.0
        self.time = 0.0
        self.tick: Tick = recording.at(0.0)
        self.arm = recording.header.rig.arm_names[-1]
        self._event_times = sorted(event.time for event in recording.events)
        self._clock: float | None = None
        self.seek(start)

    @property
    def spoken(self) -> Question | None:
        """The question to say aloud: none while paused or scrubbing."""
        return self.tick.snapshot.cues.question if self.playing else None

    def advance(self, now: float) -> None:
        """If playing, move on by the time since the last call. Playback pauses at the end.

        Args:
            now: The caller's monotonic clock, in seconds.
        """
        last, self._clock = self._clock, now if self.playing else None
        if self.playing and last is not None:
            self.seek(self.time + self.speed * (now - last))
            self.playing &= self.time < self.recording.duration

    def toggle(self) -> None:
        """Play or pause. At the end, play from the start."""
        if not self.playing and self.time >= self.recording.duration - _SAME:
            self.seek(0.0)
        self.playing, self._clock = not self.playing, None

    def seek(self, time: float) -> None:
        """Go to `time`, in seconds since the first tick. A time outside the recording goes to the nearer end."""
        self.time = min(max(time, 0.0), self.recording.duration)
        self._fetch(0)

    def skip(self, seconds: float) -> None:
        """Go forward by `seconds`, or back if that is negative."""
        self.seek(self.time + seconds)

    def step(self, count: int) -> None:
        """Pause, and go `count` ticks forward, or back if that is negative."""
        self.playing = False
        self._fetch(count)
        self.time = self.tick.time

    def to_event(self, direction: int) -> None:
        """Go to the next event if `direction` is 1, or the previous if it is -1. Without one, stay in place."""
        if direction > 0:
            index = bisect_right(self._event_times, self.time + _SAME)
        else:
            index = (
                bisect_left(self._event_times, self.time - (_GRACE * self.speed if self.playing else _SAME))
                - 1
            )
        if 0 <= index < len(self._event_times):
            self.seek(self._event_times[index])

    def change_speed(self, steps: int) -> None:
        """Move `steps` places up the list `SPEEDS`, or down if that is negative, stopping at its ends."""
        self.speed = SPEEDS[min(max(bisect_left(SPEEDS, self.speed) + steps, 0), len(SPEEDS) - 1)]

    def lead_in(self, seconds: float) -> Iterator[Snapshot]:
        """Yield the snapshots of the `seconds` before the current tick, to prime displays that smooth over time."""
        for tick in self.recording.ticks(max(self.tick.time - seconds, 0.0)):
            if tick.time >= self.tick.time:
                return
            yield tick.snapshot

    def _fetch(self, count: int) -> None:
        try:
            tick = self.recording.step(self.time, count)
        except IndexError:  # the rest of the file has gone since it was opened; `damaged` says so
            self.playing, self.time = False, self.tick.time
            return
        self.tick, snapshot = tick, tick.snapshot
        if tick.view is not None and tick.view.arm in snapshot.arms:
            self.arm = tick.view.arm or self.arm
            return
        # With no window's word for it: the arm that is steered, else one that is asked about or carries.
        question = snapshot.cues.question
        busy = (
            [arm for arm, wish in snapshot.operator.arms.items() if wish.engage and wish.twist.any()]
            or ([question.arm] if question else [])
            or [arm for arm, state in snapshot.arms.items() if state.holding]
        )
        if busy and self.arm not in busy and busy[0] in snapshot.arms:
            self.arm = busy[0]
