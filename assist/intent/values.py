"""The costs and values of hindsight optimisation (Javdani et al. 2018), with its authors' constants.

For a distance d, a step costs Δt·m·(a·min(d/δ, 1) + k), and the value V is the integral of that over d.
"""

import math

import numpy as np

from robot.compiled import inlined, kernel
from robot.geometry.pose import Array

STEP = 0.1
"""Δt, in seconds."""

TRANSLATION = (2.25, 0.07, 0.2, 1.0)
ROTATION = (0.2, math.pi / 32, 0.01, 0.07)
"""Each is (a, δ, k, m)."""

_Constants = tuple[float, float, float, float]


@inlined
def slope(distance: float, constants: _Constants) -> float:
    """Return dV/dd at a `distance`, which is also the cost per second. `constants` is `TRANSLATION` or `ROTATION`."""
    a, delta, k, m = constants
    return m * (a * min(distance / delta, 1.0) + k)


@inlined
def _value(distance: float, constants: _Constants) -> float:
    a, delta, k, m = constants
    if distance <= delta:
        return m * (a * distance * distance / (2 * delta) + k * distance)
    return m * ((a + k) * distance - a * delta / 2)


@inlined
def separation(tool: Array, poses: Array, index: int) -> tuple[float, float]:
    """Return the metres and the radians from the 4×4 pose `tool` to row `index` of `poses`."""
    square = trace = 0.0
    for row in range(3):
        square += (poses[index, row, 3] - tool[row, 3]) ** 2
        for column in range(3):
            trace += poses[index, row, column] * tool[row, column]
    return math.sqrt(square), math.acos(min(max((trace - 1) / 2, -1.0), 1.0))


@kernel
def regrets(tool: Array, after: Array, poses: Array, ends: Array) -> Array:
    """Return each goal's regret for a move, Q − V, judged by its pose of lowest V. Shape (goals,).

    Args:
        tool: The present `world_from_tool`, shape (4, 4).
        after: Where the operator's twist takes the tool in `STEP` seconds, shape (4, 4).
        poses: The `world_from_tool` poses of all goals, shape (poses, 4, 4).
        ends: Goal i owns `poses[ends[i]:ends[i + 1]]`.
    """
    result = np.empty(len(ends) - 1)
    for goal in range(len(result)):
        lowest = 1e18
        for index in range(ends[goal], ends[goal + 1]):
            distance, angle = separation(tool, poses, index)
            value = _value(distance, TRANSLATION) + _value(angle, ROTATION)
            if value < lowest:
                lowest = value
                cost = STEP * (slope(distance, TRANSLATION) + slope(angle, ROTATION))
                distance, angle = separation(after, poses, index)
                result[goal] = cost + _value(distance, TRANSLATION) + _value(angle, ROTATION) - value
    return result


@kernel
def lowest_value_poses(tool: Array, poses: Array, ends: Array) -> Array:
    """Return the index in `poses` of each goal's pose of lowest V, shape (goals,).

    Args:
        tool: The present `world_from_tool`, shape (4, 4).
        poses: The `world_from_tool` poses of all goals, shape (poses, 4, 4).
        ends: Goal i owns `poses[ends[i]:ends[i + 1]]`.
    """
    chosen = np.empty(len(ends) - 1, np.int64)
    for goal in range(len(chosen)):
        lowest = 1e18
        for index in range(ends[goal], ends[goal + 1]):
            distance, angle = separation(tool, poses, index)
            value = _value(distance, TRANSLATION) + _value(angle, ROTATION)
            if value < lowest:
                lowest, chosen[goal] = value, index
    return chosen
