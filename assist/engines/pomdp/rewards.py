"""The reward of each move under each hypothesis: section III-E of Yow et al."""

import math

import numpy as np

from assist.intent.values import separation
from robot.compiled import kernel
from robot.geometry.displacement import moved
from robot.geometry.pose import Array

OPPOSITION_COST = 5.0
"""Per planning step of the paper, which is `STEP` seconds."""

STEP = 0.1
_STEEPNESS = 8.0
_NEAR = 0.1  # inside this distance rotation counts too
_ARRIVED = (0.01, math.radians(8))


@kernel
def reward_matrix(tool: Array, steps: Array, targets: Array) -> Array:
    """Return moves × hypotheses, for the displacement that each move leads to and each hypothesis's 4×4 pose."""
    rewards = np.empty((len(steps), len(targets)))
    for move in range(len(steps)):
        after = moved(tool, steps[move])
        for index in range(len(targets)):
            distance, angle = separation(after, targets, index)
            reward = -100 * (1 - 2 ** (-_STEEPNESS * distance))
            if distance <= _NEAR:
                reward -= 100 * angle / (2 * math.pi)
            rewards[move, index] = 100.0 if distance < _ARRIVED[0] and angle < _ARRIVED[1] else reward
    return rewards
