"""Input and belief ten times a second, so that a whole recording can be plotted without reading it."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.recording.tick import Tick
from robot.geometry.pose import Array
from robot.messages.operator_input import deflections

PERIOD = 0.1
_GOALS, _LEAST = 5, 0.02


def sample(tick: Tick) -> list[Any]:
    """Return one row: time, push, turn, assist, and arm, label and probability of the likeliest goals."""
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
    """The rows of a recording, as arrays."""

    def __init__(self) -> None:
        self._columns = [array("d") for _ in range(4)]
        self._goals: dict[tuple[str, str], tuple[array[int], array[float]]] = {}

    def extend(self, rows: Sequence[Sequence[Any]]) -> None:
        """Take in rows from a file."""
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
        """Seconds since the first tick."""
        return np.array(self._columns[0])

    @property
    def inputs(self) -> Array:
        """Three rows: how hard the operator pushes and turns, from 0 to 1, and whether assist is held."""
        return np.array(self._columns[1:])

    @property
    def goals(self) -> list[tuple[str, str]]:
        """The arm and label of every goal that was ever likely, the most believed in first."""
        return sorted(self._goals, key=lambda key: -float(np.sum(self._goals[key][1])))

    def belief(self, goal: tuple[str, str]) -> Array:
        """Return one goal's probability at `times`; 0 where it was not among the likeliest."""
        values, (indices, probabilities) = np.zeros(len(self._columns[0])), self._goals[goal]
        values[np.array(indices)] = probabilities
        return values
