"""TODO-MERGED One attempt by a person, judged and measured tick by tick as a simulated one is.

The belief of the last half minute, for a live plot.
"""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from app.evaluation.evaluator import TrialEvaluator
from app.evaluation.ground_truth import GroundTruth
from app.evaluation.measures import Totals, Verdict
from app.recording.trials import TrialClock
from app.study.journal import EXPERIMENTER, FAILURE, SUCCESS, measures_of
from robot.drivers.simulation import Simulation
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import InputSource
from robot.messages.snapshot import Snapshot
from robot.scene.task import Task

OVER = "The trial is over"
_ROUNDING = 1e-6

SPAN = 30.0
_LINES = 4


@dataclass(frozen=True)
class Ending:
    """How an attempt ended, in the journal's terms, and when by its own clock."""

    outcome: str
    reason: str
    judge: str
    time: float


class LiveTrial:
    """An `InputSource` between the device and the loop. `read` is for the loop's thread, and the rest for one other.

    Its clock is robot time without the ticks in which the arms were stopped, for whatever reason.
    Several tasks may be done in any order.
    """

    def __init__(
        self, tasks: Sequence[Task], simulation: Simulation, time_limit: float, device: InputSource
    ) -> None:
        self.time_limit = time_limit
        self.held: str | None = None
        """Why the experimenter holds the arms. The participant cannot resume meanwhile."""

        self.ending: Ending | None = None
        self.time, self.collisions = 0.0, 0
        self.clock = TrialClock()
        self._simulation, self._device = simulation, device
        self._witness = GroundTruth(simulation)
        self._evaluator = TrialEvaluator(tasks, simulation)
        self._last: Snapshot | None = None
        self._lock = threading.Lock()

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Take in the last tick, and return the device's input for as long as the attempt lasts."""
        with self._lock:
            if self.ending is None:
                self._watch(self._witness.see(snapshot))
            if self.ending is not None:
                return OperatorInput(now, fault=OVER)
        reading, held = self._device.read(now, snapshot), self.held
        return reading if held is None else replace(reading, fault=held, resume=False)

    def end(self, outcome: str, reason: str) -> None:
        """End it on the experimenter's word, unless it has just ended by itself."""
        with self._lock:
            self.ending = self.ending or Ending(outcome, reason, EXPERIMENTER, self.time)

    @property
    def totals(self) -> Totals:
        """The measures so far."""
        return self._evaluator.measures.totals(self.time)

    @property
    def failed_picks(self) -> int:
        """So far."""
        return self._evaluator.measures.picks.failed

    def result(self, first: Snapshot, seed: int) -> tuple[Verdict, dict[str, Any]]:
        """Return the verdict and the journal's measures, once it has ended. `first` serves if no tick has run."""
        assert self.ending is not None
        last, ending = self._last or first, self.ending
        failure = None if ending.outcome == SUCCESS else ending.reason or ending.outcome
        verdict = self._evaluator.verdict(last.engine, seed, ending.time, failure, self.collisions)
        measures = measures_of([self._evaluator.measures.trial(last, verdict)])
        return verdict, measures | {"paused_s": round(self.clock.paused, 3), "pauses": self.clock.pauses}

    def _watch(self, snapshot: Snapshot) -> None:
        self._last = snapshot
        self.collisions = len(self._simulation.collisions)
        if (tick := self.clock.timed(snapshot)) is None:
            return
        self._evaluator.watch(tick)
        self.time, failure = tick.time, self._evaluator.failure
        out_of_time = self.time >= self.time_limit - _ROUNDING
        if (done_at := self._evaluator.done_at) is not None:
            self.ending = Ending(SUCCESS, "", "physics", done_at)
        elif failure and (self._evaluator.decided or out_of_time):
            self.ending = Ending(FAILURE, failure, "physics", self.time)
        elif out_of_time:
            self.ending = Ending(FAILURE, "time limit", "time limit", self.time)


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
