"""The clock of a person's trial in a study, which stands still while the arms are stopped."""

from dataclasses import replace

from robot.messages.snapshot import Snapshot


class TrialClock:
    """Give it every tick of a trial, live or recorded."""

    def __init__(self) -> None:
        self.paused, self.pauses = 0.0, 0
        self._time, self._halted = 0.0, False

    def timed(self, snapshot: Snapshot) -> Snapshot | None:
        """Return a tick with its time by this clock, or None if it does not move the clock on."""
        if (step := snapshot.time - self._time) <= 0:
            return None
        was_halted, self._halted = self._halted, snapshot.guard.halt is not None
        self._time = snapshot.time
        if not self._halted:
            return replace(snapshot, time=snapshot.time - self.paused)
        self.paused += step
        self.pauses += not was_halted
        return None
