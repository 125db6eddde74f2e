"""Working out a recording's trials and their measures from its ticks, with the clock that a study uses."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from app.evaluation.measures import Measures, Trial, Verdict
from app.recording.reader import Recording
from app.recording.tick import Tick
from assist import engine_class
from robot.errors import TandemError
from robot.messages.snapshot import Snapshot


class TrialClock:
    """The clock of a person's trial in a study: robot time, which stands still while the arms are stopped.

    Give it every tick of one trial, live or recorded.

    Attributes:
        paused: Seconds for which the arms have been stopped so far.
        pauses: How many times they have been stopped.
    """

    def __init__(self) -> None:
        self.paused, self.pauses = 0.0, 0
        self._time, self._halted = 0.0, False

    def timed(self, snapshot: Snapshot) -> Snapshot | None:
        """Return the snapshot with its `time` by this clock, or None if the arms are stopped or it is no later than
        the last.
        """
        if (step := snapshot.time - self._time) <= 0:
            return None
        was_halted, self._halted = self._halted, snapshot.guard.halt is not None
        self._time = snapshot.time
        if not self._halted:
            return replace(snapshot, time=snapshot.time - self.paused)
        self.paused += step
        self.pauses += not was_halted
        return None


def trials_in(recording: Recording, ticks: Iterable[Tick] | None = None) -> Iterator[Trial]:
    """Yield the measures of each trial in a recording. A trial is a stretch between resets.

    What only physics can judge, such as success, comes from the recorded verdict, and is None without one.

    Args:
        recording: An open recording.
        ticks: Ticks to measure in place of the recorded ones, such as those of running it again.
    """
    measures: Measures | None = None
    began, last = 0.0, None
    clock = TrialClock() if _is_from_a_study(recording) else None
    for tick in recording.ticks() if ticks is None else ticks:
        if last is not None and measures is not None and tick.snapshot.time <= last.time:
            yield measures.trial(last, _verdict(recording, last, measures, began, tick.time))
            measures = None
        if measures is None:
            # A recording may begin in the middle of a session.
            midway = last is None and not recording.header.from_start and recording.header.task is None
            measures, began = (
                Measures(recording.header.task, tick.snapshot.time if midway else 0.0),
                tick.time,
            )
        last = tick.snapshot
        if (timed := clock.timed(last) if clock else last) is not None:
            measures.add(timed)
    if measures is not None and last is not None:
        yield measures.trial(last, _verdict(recording, last, measures, began, float("inf")))


def _is_from_a_study(recording: Recording) -> bool:
    """Only a study judges a person. A run from an inputs file is judged too, but has no assist button."""
    return not recording.header.simulated_operator and any(
        event.kind == "verdict" and Verdict(**event.data).has_button for event in recording.events
    )


def _verdict(recording: Recording, last: Snapshot, measures: Measures, start: float, end: float) -> Verdict:
    events = [event for event in recording.events if start - 1e-9 <= event.time < end - 1e-9]
    for event in events:
        if event.kind == "verdict":
            return Verdict(**event.data)
    try:
        asks = engine_class(last.engine).asks
    except TandemError:  # someone else's engine need not be installed here
        asks = False
    header = recording.header
    return Verdict(
        task=header.task.name if header.task else None,
        seed=header.setup.seed,
        end=last.time,
        collisions=sum(event.kind == "collision" for event in events),
        asks=asks or measures.totals(last.time).questions > 0,
    )
