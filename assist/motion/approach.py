"""Steering towards goal poses so that the fingers arrive from the front, for all goals at once."""

import math

import numpy as np

from assist.intent.values import ROTATION, TRANSLATION, separation, slope
from robot.compiled import kernel
from robot.geometry.pose import Array

STANDOFF = 0.12
_ALIGNED = 0.02  # misalignment, in metres, at which the target stands back by 39% of the standoff
_BESIDE = 0.05  # nearer the axis than this, the tool is lined up where it is instead of being drawn back
_TURN_COST = 0.1  # metres per radian, when choosing among a goal's poses
_LOYALTY = 0.015  # another pose must be this much nearer to replace the chosen one
_FADE_DISTANCE, _FADE_ANGLE = 0.02, math.radians(15)


@kernel
def choose_poses(tool: Array, poses: Array, ends: Array, chosen: Array) -> None:
    """Update each goal's chosen pose, counting rotation in earnest; -1 means none was chosen yet."""
    for goal in range(len(chosen)):
        lowest, previous = 1e18, chosen[goal]
        for index in range(ends[goal], ends[goal + 1]):
            distance, angle = separation(tool, poses, index)
            cost = distance + _TURN_COST * angle - _LOYALTY * (index == previous)
            if cost < lowest:
                lowest, chosen[goal] = cost, index


@kernel
def approach_points(tool: Array, targets: Array, axes: Array) -> Array:
    """Return where to steer for each 4×4 target: back along its axis, sliding in as the tool lines up."""
    points = np.empty((len(targets), 3))
    for goal in range(len(targets)):
        distance, angle = separation(tool, targets, goal)
        behind = 0.0
        for axis in range(3):
            behind += (targets[goal, axis, 3] - tool[axis, 3]) * axes[goal, axis]
        lateral = math.sqrt(max(distance * distance - behind * behind, 0.0))
        misalignment = (
            lateral + 2 * math.sqrt(2) * math.sin(angle / 2) / 6
        )  # the Frobenius norm of ΔR, over 6
        back = STANDOFF * (1 - math.exp(-(misalignment**2) / (2 * _ALIGNED**2)))
        retreat = min(max((lateral + _TURN_COST * angle) / _BESIDE - 1, 0.0), 1.0)
        back = min(back, max(behind, 0.0) + retreat * STANDOFF)
        for axis in range(3):
            points[goal, axis] = targets[goal, axis, 3] - back * axes[goal, axis]
    return points


@kernel
def pulls(tool: Array, targets: Array, points: Array) -> Array:
    """Return −∇V towards each point and target rotation, each half scaled to at most 1 and faded near the end."""
    result = np.zeros((len(targets), 6))
    for goal in range(len(targets)):
        distance = sine = 0.0
        for row in range(3):
            i, j = (row + 1) % 3, (row + 2) % 3
            result[goal, row] = points[goal, row] - tool[row, 3]
            for k in range(3):
                result[goal, 3 + row] += targets[goal, j, k] * tool[i, k] - targets[goal, i, k] * tool[j, k]
            distance += result[goal, row] ** 2
            sine += result[goal, 3 + row] ** 2
        distance, sine, angle = math.sqrt(distance), math.sqrt(sine), separation(tool, targets, goal)[1]
        push = slope(distance, TRANSLATION) / slope(1e9, TRANSLATION) / max(distance, _FADE_DISTANCE)
        turn = slope(angle, ROTATION) / slope(1e9, ROTATION) * min(angle / _FADE_ANGLE, 1.0) / max(sine, 1e-9)
        for row in range(3):
            result[goal, row] *= push
            result[goal, 3 + row] *= turn
    return result
