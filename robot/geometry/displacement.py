"""Compiled versions of `Pose.displacement_to` and `Pose.moved`, for kernels that hold poses as matrices."""

import math

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array


@kernel
def displacement(start: Array, end: Array, out: Array) -> tuple[float, float]:
    """Compute the translation and the rotation vector that lead from one pose to another.

    Args:
        start: Homogeneous matrix, shape (3, 4) or (4, 4).
        end: Likewise, in the same frame.
        out: Receives the translation and then the rotation vector, along that frame's axes. Shape (6,).

    Returns:
        The distance in metres and the angle in radians.
    """
    trace = distance = sine = 0.0
    for row in range(3):
        i, j = (row + 1) % 3, (row + 2) % 3
        out[row], out[3 + row] = end[row, 3] - start[row, 3], 0.0
        for k in range(3):
            trace += end[row, k] * start[row, k]
            out[3 + row] += 0.5 * (end[j, k] * start[i, k] - end[i, k] * start[j, k])
        distance += out[row] ** 2
        sine += out[3 + row] ** 2
    sine = math.sqrt(sine)
    angle = math.atan2(sine, (trace - 1) / 2)
    if sine < 1e-7 and angle > 1.0:
        # Half a turn: its axis is what both frames' axes add up to.
        for k in range(3):
            length = math.sqrt(
                (start[0, k] + end[0, k]) ** 2
                + (start[1, k] + end[1, k]) ** 2
                + (start[2, k] + end[2, k]) ** 2
            )
            if length > sine:
                sine = length
                for row in range(3):
                    out[3 + row] = start[row, k] + end[row, k]
    for row in range(3):
        out[3 + row] *= angle / max(sine, 1e-30)
    return math.sqrt(distance), angle


@kernel
def moved(start: Array, step: Array) -> Array:
    """Return a pose, shape (3, 4), after a translation and a rotation about its own origin.

    Args:
        start: Homogeneous matrix, shape (3, 4) or (4, 4).
        step: The translation and the rotation vector, as `displacement` gives them. Shape (6,).
    """
    angle = math.sqrt(step[3] ** 2 + step[4] ** 2 + step[5] ** 2) + 1e-30
    sine, cosine = math.sin(angle), math.cos(angle)
    end = np.empty((3, 4))
    for column in range(3):
        along = (step[3] * start[0, column] + step[4] * start[1, column] + step[5] * start[2, column]) / angle
        for row in range(3):
            i, j = (row + 1) % 3, (row + 2) % 3
            cross = step[3 + i] * start[j, column] - step[3 + j] * start[i, column]
            end[row, column] = (
                cosine * start[row, column] + (sine * cross + (1 - cosine) * along * step[3 + row]) / angle
            )
        end[column, 3] = start[column, 3] + step[column]
    return end
