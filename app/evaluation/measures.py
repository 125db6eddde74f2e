"""The built-in measures of a trial, gathered from its snapshots: those of Yow et al., section IV, and a few more."""

from dataclasses import dataclass, field

import numpy as np

from assist.motion.arbitration import opposes
from perception.grasping.grasps import compatible
from robot.geometry.pose import Array, norm
from robot.messages.protocols import TICK
from robot.messages.snapshot import Snapshot
from robot.scene.task import Task
from robot.scene.world import World

_CLOSING = 0.5  # the commanded closure from which a pick is under way
_PICKED_UP = 0.01  # metres by which the tool must then rise
_AT_AN_OBJECT = 0.03
_INPUT_PERIOD = 0.025  # Yow et al. sum the joystick's deflections at this interval
_CONFIDENT = 0.7


@dataclass
class _Closing:
    lowest: float
    aimed: bool
    command: float = 0.0
    lifted: bool = False
    empty: bool = False


class FailedPickCounter:
    """Counts failed picks: the gripper closes, and opens again without having raised anything.

    Args:
        in_clutter: Whether the operator may push with closed fingers. If so, closing well away from every object does
            not count, and an object that drops out of the closed gripper does.

    Attributes:
        failed: The count so far.
    """

    def __init__(self, in_clutter: bool) -> None:
        self._in_clutter = in_clutter
        self._closings: dict[str, _Closing] = {}
        self.failed = 0

    def watch(self, snapshot: Snapshot) -> None:
        """Take in one tick."""
        for arm, command in snapshot.commands.items():
            state = snapshot.arms[arm]
            point, holding = state.world_from_tool.position, state.holding is not None
            if command.gripper >= _CLOSING or holding:
                if arm not in self._closings:
                    aimed = not self._in_clutter or holding or _at_an_object(point, snapshot.world)
                    self._closings[arm] = _Closing(float(point[2]), aimed)
                closing = self._closings[arm]
                closing.lifted |= holding and bool(point[2] > closing.lowest + _PICKED_UP)
                closing.lowest = min(closing.lowest, float(point[2]))
                if command.gripper >= closing.command:  # not letting go
                    closing.command, closing.empty = command.gripper, not holding
            elif arm in self._closings:
                self.failed += self._has_failed(self._closings.pop(arm))

    def finish(self, snapshot: Snapshot) -> None:
        """Count each gripper that is still closed on nothing in the trial's last snapshot."""
        self.failed += sum(
            self._has_failed(closing) and snapshot.arms[arm].holding is None
            for arm, closing in self._closings.items()
        )
        self._closings.clear()

    def _has_failed(self, closing: _Closing) -> bool:
        return closing.aimed and (not closing.lifted or (self._in_clutter and closing.empty))


def _at_an_object(point: Array, world: World) -> bool:
    loose = (item for item in world.objects if not item.fixed)
    return any(norm(np.clip(point, *item.bounds) - point) < _AT_AN_OBJECT for item in loose)


@dataclass(frozen=True)
class Trial:
    """The result of one trial, and one row of `tandem simulate --json`. None marks a measure that does not apply.

    Attributes:
        task: The task's name.
        seed: The seed of the scene and the simulated operator.
        success: Whether the task was done.
        failure: Why it was not.
        time_s: Seconds until it was done, or else until the trial ended.
        mode_changes: Switches of the device between translating and rotating.
        input_total: The sum of the axes' absolute deflections, sampled every 0.025 s.
        input_fraction: The share of the time with any deflection.
        opposing_fraction: The share of the time in which assistance worked against the input.
        questions: How many the engine asked, if it is one that asks.
        prediction_correct: Whether the goals that fit the task had over 0.7 of the belief when the object was
            grasped.
        failed_picks: See `FailedPickCounter`.
        failed_places: How often an object was put down wrongly.
        collisions: Episodes of contact that the physics counted.
        tick_ms_p50: The median wall time of engine, IK and guard in a tick, in milliseconds.
        tick_ms_p99: The 99th percentile of that.
        final_position: Each arm's tool point at the end, in the world frame, in metres.
        grasp_listed: Whether the grasp that the simulated operator first wanted was one that engines offer.
        wish_reached: Whether the object was grasped within 1.5 cm and 15° of that grasp.
        assist_fraction: The share of the time with the assist button held, which `input_fraction` does not count.
        milestones_s: When each part of the task was done, such as one, two and so on objects standing on their
            stacks.
        engagements: Presses of the assist button.
        actions: On an accessible scheme, the simulated operator's presses, pushes from rest and dwells.
        measures: The value of each of a lab's own measures, by the name that it is installed as.
    """

    task: str | None
    seed: int
    success: bool | None
    failure: str | None
    time_s: float
    mode_changes: int | None
    input_total: float
    input_fraction: float
    opposing_fraction: float | None
    questions: int | None
    prediction_correct: bool | None
    failed_picks: int
    failed_places: int | None
    collisions: int
    tick_ms_p50: float
    tick_ms_p99: float
    final_position: dict[str, list[float]]
    grasp_listed: bool | None = None
    wish_reached: bool | None = None
    assist_fraction: float = 0.0
    milestones_s: list[float] | None = None
    engagements: int | None = None
    actions: int | None = None
    measures: dict[str, float | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Verdict:
    """What snapshots cannot tell about a trial. A recording keeps it, so that the `Trial` can be worked out again.

    The attributes that are not listed here go into the `Trial` as they are. `prediction_correct` and `failed_picks`
    are given only where the recorded world is a perceived one, from which they cannot be counted.

    Attributes:
        end: The time in seconds at which the task was done, or else the trial ended.
        asks: Whether the engine is one that asks questions.
        has_button: Whether the operator had an assist button. An inputs file has none.
    """

    task: str | None
    seed: int
    end: float
    collisions: int
    asks: bool
    success: bool | None = None
    failure: str | None = None
    failed_places: int | None = None
    milestones_s: list[float] | None = None
    grasp_listed: bool | None = None
    wish_reached: bool | None = None
    has_button: bool = True
    actions: int | None = None
    prediction_correct: bool | None = None
    failed_picks: int | None = None
    """These two are given where the snapshots are of a perceived world."""

    measures: dict[str, float | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Totals:
    """The running measures at one moment of a trial. See `Trial` for what each counts.

    Attributes:
        time: That moment, in seconds.
        mode_changes: None while the device has shown no mode.
        input_total: The summed deflections.
        input_time: Seconds with any deflection.
        opposing_time: Seconds with assistance against the input. None while there has been no assistance.
        questions: How many have been asked.
        assist_time: Seconds with the assist button held.
        engagements: Presses of that button.
    """

    time: float = 0.0
    mode_changes: int | None = None
    input_total: float = 0.0
    input_time: float = 0.0
    opposing_time: float | None = None
    questions: int = 0
    assist_time: float = 0.0
    engagements: int = 0


class Measures:
    """Gathers the built-in measures. Give `add` every snapshot of a trial, and then ask for the `trial`.

    Args:
        task: What the operator has to do, if it is one known task. Without it, predictions are not judged.
        start: The time in seconds at which the trial begins.

    Attributes:
        prediction_correct: As in `Trial`, so far.
        picks: The count of failed picks.
    """

    def __init__(self, task: Task | None, start: float = 0.0) -> None:
        self._intended, self._start = task.intended_grasp() if task else None, start
        self._history = [Totals(start)]
        self._mode: str | None = None
        self._question: str | None = None
        self._tick_ms: list[float] = []
        self._sure: bool | None = None
        self._was_holding = self._grasped = self._assisting = False
        self.prediction_correct: bool | None = None
        self.picks = FailedPickCounter(in_clutter=task is not None and task.in_clutter)

    def add(self, snapshot: Snapshot) -> None:
        """Take in one tick."""
        last, reading = self._history[-1], snapshot.operator
        dt = snapshot.time - last.time
        mode_changes, opposing_time = last.mode_changes, last.opposing_time
        if reading.mode is not None:
            mode_changes = (mode_changes or 0) + (self._mode not in (None, reading.mode))
            self._mode = reading.mode
        if snapshot.assistance:
            opposed = any(
                opposes(reading.arms[arm].twist, twist) for arm, twist in snapshot.assistance.items()
            )
            opposing_time = (opposing_time or 0.0) + dt * opposed
        question = snapshot.cues.question.text if snapshot.cues.question else None
        questions, self._question = last.questions + (question not in (None, self._question)), question
        input_total = last.input_total + reading.effort * dt / _INPUT_PERIOD
        self._history.append(
            Totals(
                snapshot.time,
                mode_changes,
                input_total,
                last.input_time + dt * (reading.effort > 0),
                opposing_time,
                questions,
                last.assist_time + dt * reading.assist,
                last.engagements + (reading.assist and not self._assisting),
            )
        )
        self._assisting = reading.assist
        self._tick_ms.append(snapshot.tick_ms)
        self.picks.watch(snapshot)
        self._follow_belief(snapshot)

    def totals(self, time: float) -> Totals:
        """Return the measures as they stood at a moment.

        Args:
            time: That moment, in seconds on the snapshots' clock.
        """
        return next((totals for totals in reversed(self._history) if totals.time <= time), self._history[0])

    def tick_percentiles(self) -> list[float]:
        """Return the median and the 99th percentile of the tick, in milliseconds."""
        return list(np.percentile(self._tick_ms or [0.0], [50, 99]).tolist())

    def trial(self, last: Snapshot, verdict: Verdict) -> Trial:
        """Return the result of a trial that is over. Call it once.

        Args:
            last: The trial's last snapshot.
            verdict: How it ended. Time and effort after `verdict.end` are left out.
        """
        self.picks.finish(last)
        totals, duration = self.totals(verdict.end), max(verdict.end - self._start, TICK)
        p50, p99 = self.tick_percentiles()
        opposing, judged = totals.opposing_time, verdict.failed_picks
        return Trial(
            task=verdict.task,
            seed=verdict.seed,
            success=verdict.success,
            failure=verdict.failure,
            time_s=round(verdict.end - self._start, 3),
            mode_changes=totals.mode_changes,
            input_total=round(totals.input_total, 3),
            input_fraction=round(totals.input_time / duration, 4),
            opposing_fraction=None if opposing is None else round(opposing / duration, 4),
            questions=totals.questions if verdict.asks else None,
            prediction_correct=self.prediction_correct if judged is None else verdict.prediction_correct,
            failed_picks=self.picks.failed if judged is None else judged,
            failed_places=verdict.failed_places,
            collisions=verdict.collisions,
            tick_ms_p50=round(p50, 4),
            tick_ms_p99=round(p99, 4),
            final_position={
                name: arm.world_from_tool.position.round(6).tolist() for name, arm in last.arms.items()
            },
            grasp_listed=verdict.grasp_listed,
            wish_reached=verdict.wish_reached,
            assist_fraction=round(totals.assist_time / duration, 4),
            milestones_s=verdict.milestones_s,
            actions=verdict.actions,
            measures=verdict.measures,
            engagements=totals.engagements if verdict.has_button and last.engine != "manual" else None,
        )

    def _follow_belief(self, snapshot: Snapshot) -> None:
        """The prediction that counts is the last one before the task's object was grasped."""
        if self._intended is None:
            return
        name, grasp = self._intended
        holding = any(arm.holding == name for arm in snapshot.arms.values())
        grasps = [belief for belief in snapshot.cues.belief if belief.grasp is not None]
        if holding and not self._was_holding:
            self._grasped, self.prediction_correct = True, self._sure
        elif grasps and not holding:
            right = [b for b in grasps if b.object_name == name and compatible(b.grasp, grasp)]
            self._sure = any(
                sum(b.probability for b in right if b.arm == arm) > _CONFIDENT for arm in snapshot.arms
            )
            if not self._grasped:
                self.prediction_correct = self._sure
        self._was_holding = holding
