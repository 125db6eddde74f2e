"""What a recording holds over time: its ticks, the events found in them, and a 10 Hz overview for plotting."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.messages.operator_input import deflections
from robot.messages.snapshot import Snapshot

_EPISODE_GAP = 1.0  # the guard acting again within this many seconds is still the same event

OVERVIEW_PERIOD = 0.1
_GOALS, _LEAST = 5, 0.02


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """The camera of the desktop's 3D view, so that playback can show what the operator saw.

    Attributes:
        world_from_camera: Its pose, in the renderer's convention.
        fov: Its vertical field of view, in radians.
        arm: The arm that was shown as being steered.
    """

    world_from_camera: Pose
    fov: float
    arm: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Tick:
    """One control tick of a recording.

    Attributes:
        time: Seconds since the recording's first tick. Unlike `snapshot.time`, it does not start again at a reset.
        snapshot: The input, the engine's proposal, the commands and the measured state.
        monotonic: The computer's monotonic clock when the tick ended, in seconds.
        view: The desktop's camera, if there was a window.
    """

    time: float
    snapshot: Snapshot
    monotonic: float = 0.0
    view: View | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened, such as a question, a stop or a marker. `docs/recordings.md` lists the kinds.

    Attributes:
        time: Seconds since the recording's first tick.
        kind: Such as "grasp".
        text: Its subject, such as the object's name. It may hold users' text.
        arm: The arm concerned, if any.
        data: Further JSON values, such as the fields of a verdict.
    """

    time: float
    kind: str
    text: str = ""
    arm: str | None = None
    data: Mapping[str, Any] = field(default_factory=dict)


class EventDetector:
    """Finds events by comparing each tick with the one before. Give it every tick, in order."""

    def __init__(self) -> None:
        self._last: Snapshot | None = None
        self._restrained: dict[tuple[str, str], float] = {}

    def find(self, tick: Tick) -> Iterator[Event]:
        """Yield the events of one tick."""
        now, time = tick.snapshot, tick.time
        before, self._last = self._last or Snapshot(0.0, now.arms, now.world), now
        if any(name == "restart" for name, _ in now.requests):
            yield Event(time, "reset")
        if now.engine != before.engine:
            yield Event(time, "engine", now.engine)
        if (now.guard.halt is None) != (before.guard.halt is None):
            yield Event(time, "resume" if now.guard.halt is None else "stop", now.guard.halt or "")
        for restraint in now.guard.restraints:
            key = (restraint.arm, restraint.reason)
            if time - self._restrained.get(key, -_EPISODE_GAP) >= _EPISODE_GAP:
                yield Event(time, "guard", restraint.reason, restraint.arm)
            self._restrained[key] = time
        yield from _dialogue(time, before, now)
        if now.operator.assist and not before.operator.assist:
            yield Event(time, "assist")
        if (
            None not in (now.operator.mode, before.operator.mode)
            and now.operator.mode != before.operator.mode
        ):
            yield Event(time, "mode", now.operator.mode or "")
        for arm, state in now.arms.items():
            held = before.arms[arm].holding
            if held is not None and state.holding != held:
                yield Event(time, "release", held, arm)
            if state.holding not in (None, held):
                yield Event(time, "grasp", state.holding or "", arm)


def _dialogue(time: float, before: Snapshot, now: Snapshot) -> Iterator[Event]:
    asked, question, reading = before.cues.question, now.cues.question, now.operator
    if asked is not None and reading.answer is not None:
        answer = "yes" if reading.answer else "another grasp" if reading.same_object else "no"
        yield Event(time, "answer", answer, asked.arm, {"question": asked.text})
    if question is not None and (asked is None or asked.text != question.text):
        yield Event(time, "question", question.text, question.arm)


def overview_row(tick: Tick) -> list[Any]:
    """Return a tick's row of the overview.

    Returns:
        The time in seconds, the largest linear and angular deflection from 0 to 1, 1 if assist is held, and a list
        of the arm, label and probability of the likeliest goals.
    """
    reading = tick.snapshot.operator
    push, turn = np.max(
        [(0.0, 0.0), *(deflections(arm.twist) for arm in reading.arms.values())], axis=0
    ).tolist()
    likely = sorted(
        (goal for goal in tick.snapshot.cues.belief if goal.probability >= _LEAST),
        key=lambda g: -g.probability,
    )
    goals = [[goal.arm, goal.label, round(float(goal.probability), 2)] for goal in likely[:_GOALS]]
    return [round(tick.time, 3), round(push, 2), round(turn, 2), int(reading.assist), goals]


class Overview:
    """Input and belief ten times a second, so that a whole recording can be plotted without decoding its ticks."""

    def __init__(self) -> None:
        self._columns = [array("d") for _ in range(4)]
        self._goals: dict[tuple[str, str], tuple[array[int], array[float]]] = {}

    def extend(self, rows: Sequence[Sequence[Any]]) -> None:
        """Append `rows` from a chunk's digest, each as `overview_row` made it."""
        for *values, goals in rows:
            for arm, label, probability in goals:
                indices, probabilities = self._goals.setdefault(
                    (str(arm), str(label)), (array("i"), array("f"))
                )
                probabilities.append(probability)
                indices.append(len(self._columns[0]))
            for column, value in zip(self._columns, values, strict=True):
                column.append(value)

    @property
    def times(self) -> Array:
        """Each row's seconds since the first tick, of shape (rows,)."""
        return np.array(self._columns[0])

    @property
    def inputs(self) -> Array:
        """Linear deflection, angular deflection and whether assist is held, each from 0 to 1, of shape (3, rows)."""
        return np.array(self._columns[1:])

    @property
    def goals(self) -> list[tuple[str, str]]:
        """The arm and label of every goal that was ever likely, in descending order of total belief."""
        return sorted(self._goals, key=lambda key: -float(np.sum(self._goals[key][1])))

    def belief(self, goal: tuple[str, str]) -> Array:
        """Return one goal's probability at `times`; 0 where it was not among the likeliest."""
        values, (indices, probabilities) = np.zeros(len(self._columns[0])), self._goals[goal]
        values[np.array(indices)] = probabilities
        return values
