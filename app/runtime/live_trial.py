"""A person's attempt at a study's trial, judged and measured tick by tick as a simulated operator's is."""

import threading
from collections.abc import Sequence
from dataclasses import replace

from app.evaluation.evaluator import TrialEvaluator
from app.evaluation.ground_truth import GroundTruth
from app.evaluation.measures import Trial, Verdict
from app.recording.trials import TrialClock
from app.runtime.status import EXPERIMENTER, FAILURE, SUCCESS, Ending, TrialStatus
from robot.drivers.interface import SimulatedWorld
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import InputSource
from robot.messages.snapshot import Snapshot
from robot.scene.task import Task

OVER = "The trial is over"
_ROUNDING = 1e-6


class LiveTrial:
    """An `Observer` that judges the attempt, and an `InputSource` that passes on the device only while it lasts.

    Its clock is robot time without the ticks in which the arms were stopped, for whatever reason. `observe` and
    `read` are for the loop's thread, and the rest for one other.

    Args:
        tasks: What the participant has to do, in any order.
        physics: The ground truth by which that is judged.
        first: The state before the first tick.
        time_limit: Seconds on the trial's clock after which the attempt has failed.
        seed: The scene's seed, for the verdict.

    Attributes:
        device: The participant's device. It has to be set before the first tick.
        held: Why the experimenter holds the arms, if they do. The participant cannot resume meanwhile.
        ending: How the attempt ended; None while it lasts.
    """

    device: InputSource

    def __init__(
        self, tasks: Sequence[Task], physics: SimulatedWorld, first: Snapshot, time_limit: float, seed: int
    ) -> None:
        self.held: str | None = None
        self.ending: Ending | None = None
        self._time_limit, self._seed = time_limit, seed
        self._time, self._collisions, self._clock = 0.0, 0, TrialClock()
        self._truth, self._evaluator = GroundTruth(physics), TrialEvaluator(tasks, physics)
        self._result: Trial | None = None
        self._lock = threading.Lock()
        self.observe(first, ())

    @property
    def status(self) -> TrialStatus:
        """The clock and the measures so far."""
        measures, clock = self._evaluator.measures, self._clock
        return TrialStatus(
            self._time,
            self._time_limit,
            clock.paused,
            clock.pauses,
            self._collisions,
            measures.picks.failed,
            measures.totals(self._time),
            self.held,
            self.ending,
            self._result,
        )

    def observe(self, snapshot: Snapshot, collisions: Sequence[tuple[str, str]]) -> None:
        """Judge and measure a tick's `snapshot`, and count its `collisions`, unless the attempt has ended."""
        with self._lock:
            if self.ending is None:
                self._last = self._truth.see(snapshot)
                self._collisions += len(collisions)
                if (tick := self._clock.timed(self._last)) is not None:
                    self._judge(tick)

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return what the device gives for `now` and `snapshot`, with a fault while held or after the end."""
        if self.ending is not None:
            return OperatorInput(now, fault=OVER)
        reading, held = self.device.read(now, snapshot), self.held
        return reading if held is None else replace(reading, fault=held, resume=False)

    def finish(self, outcome: str, reason: str) -> Verdict | None:
        """End the attempt on the experimenter's word, unless it has ended by itself, and work out its result.

        Args:
            outcome: As in `Ending`.
            reason: Why, in the experimenter's words.

        Returns:
            The verdict, or None if an earlier call has returned it.
        """
        with self._lock:
            ending = self.ending = self.ending or Ending(outcome, reason, EXPERIMENTER, self._time)
        if self._result is not None:
            return None
        failure = None if ending.outcome == SUCCESS else ending.reason or ending.outcome
        verdict = self._evaluator.verdict(
            self._last.engine, self._seed, ending.time, failure, self._collisions
        )
        self._result = self._evaluator.measures.trial(self._last, verdict)
        return verdict

    def _judge(self, tick: Snapshot) -> None:
        self._evaluator.watch(tick)
        self._time, failure = tick.time, self._evaluator.failure
        out_of_time = self._time >= self._time_limit - _ROUNDING
        if (done_at := self._evaluator.done_at) is not None:
            self.ending = Ending(SUCCESS, "", "physics", done_at)
        elif failure and (self._evaluator.decided or out_of_time):
            self.ending = Ending(FAILURE, failure, "physics", self._time)
        elif out_of_time:
            self.ending = Ending(FAILURE, "time limit", "time limit", self._time)
