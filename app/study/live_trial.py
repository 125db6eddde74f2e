"""TODO-MERGED One attempt by a person, judged and measured tick by tick as a simulated one is.

The belief of the last half minute, for a live plot.
"""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from app.evaluation.evaluator import TaskEvaluator
from app.evaluation.ground_truth import GroundTruth
from app.evaluation.measures import Measures, Totals, Verdict
from app.evaluation.stacking import StackJudge
from app.recording.trials import TrialClock
from app.study.journal import EXPERIMENTER, FAILURE, SUCCESS, measures_of
from assist import engine_class
from robot.drivers.simulation import Simulation
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import InputSource
from robot.messages.snapshot import Snapshot
from robot.scene.scene import Task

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
        self._judges = [(StackJudge if task.stacks else TaskEvaluator)(task, simulation) for task in tasks]
        self._task = tasks[0] if len(tasks) == 1 else None
        self._measures = Measures(self._task)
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
        return self._measures.totals(self.time)

    @property
    def failed_picks(self) -> int:
        """So far."""
        return self._measures.picks.failed

    def result(self, first: Snapshot, seed: int) -> tuple[Verdict, dict[str, Any]]:
        """Return the verdict and the journal's measures, once it has ended. `first` serves if no tick has run."""
        assert self.ending is not None
        last, judges = self._last or first, self._judges
        placing = [j for j in judges if j.task.place is not None or j.task.on or j.task.stacks]
        milestones = judges[0].milestones if isinstance(judges[0], StackJudge) else None
        if self._task is None:
            milestones = sorted(j.done_at for j in judges if j.done_at is not None and not j.failure)
        verdict = Verdict(
            task=self._task.name if self._task else None,
            seed=seed,
            end=self.ending.time,
            collisions=self.collisions,
            asks=engine_class(last.engine).asks,
            success=self.ending.outcome == SUCCESS,
            failure=None if self.ending.outcome == SUCCESS else self.ending.reason or self.ending.outcome,
            failed_places=sum(judge.failed_places for judge in placing) if placing else None,
            milestones_s=None if milestones is None else [round(time, 3) for time in milestones],
        )
        measures = measures_of([self._measures.trial(last, verdict)])
        return verdict, measures | {"paused_s": round(self.clock.paused, 3), "pauses": self.clock.pauses}

    def _watch(self, snapshot: Snapshot) -> None:
        self._last = snapshot
        self.collisions = len(self._simulation.collisions)
        if (tick := self.clock.timed(snapshot)) is None:
            return
        self._measures.add(tick)
        self.time = tick.time
        for judge in self._open():
            judge.watch(tick)
        failure = next((judge.failure for judge in self._judges if judge.failure), None)
        if self._open():
            if self.time >= self.time_limit - _ROUNDING:
                self.ending = Ending(
                    FAILURE, failure or "time limit", "physics" if failure else "time limit", self.time
                )
        elif failure:
            self.ending = Ending(FAILURE, failure, "physics", self.time)
        else:
            self.ending = Ending(SUCCESS, "", "physics", max(judge.done_at or 0.0 for judge in self._judges))

    def _open(self) -> list[TaskEvaluator | StackJudge]:
        return [judge for judge in self._judges if judge.done_at is None and not judge.failure]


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
