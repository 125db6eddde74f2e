"""How facets meet."""

import math

import numpy as np

from perception.segmentation.facets import is_jump
from robot.compiled import kernel
from robot.geometry.pose import Array

BORDER, TOUCH, CONVEX, GENTLE = range(4)
"""Kinds of joint. Facets border in the picture, touch in space, and meet at a convex or a gently hollow edge."""

_LEVEL = math.cos(math.radians(12))  # facets this near to parallel count as convex, whichever way they bend
_GENTLE = math.cos(math.radians(50))
_STEP = 2.5  # sigmas between two planes at their border that make a step
_HOLE = 8  # pixels of missing depth across which facets still border


@kernel
def measure_joints(
    facets: Array, planes: Array, centres: Array, points: Array, noise: float, focal: float
) -> Array:
    """Return, for each two facets, how many pixels long each kind of joint between them is."""
    rows, columns = facets.shape
    count = len(planes)
    joints = np.zeros((count, count, 4), np.float32)
    lengths = np.sqrt((planes**2).sum(axis=1))
    for row in range(rows):
        for column in range(columns):
            f = facets[row, column]
            if f < 0:
                continue
            for down, right in ((0, 1), (1, 0)):
                v, u = row + down, column + right
                while v < rows and u < columns and points[v, u, 2] == 0 and v - row + u - column <= _HOLE:
                    v, u = v + down, u + right
                if v >= rows or u >= columns or facets[v, u] == f or facets[v, u] < 0:
                    continue
                g, depth, apart = facets[v, u], points[row, column, 2], v - row + u - column
                joints[f, g, BORDER] += 1
                if is_jump(depth, points[v, u, 2], noise, focal / min(apart, 2)):
                    continue
                joints[f, g, TOUCH] += 1
                cosine = opening = step = 0.0
                for k in range(3):
                    cosine += planes[f, k] * planes[g, k] / (lengths[f] * lengths[g])
                    opening += (planes[f, k] / lengths[f] - planes[g, k] / lengths[g]) * (
                        centres[g, k] - centres[f, k]
                    )
                    step += (planes[f, k] - planes[g, k]) * (points[row, column, k] + points[v, u, k]) / 2
                # Where planes cross at an angle, a border that is a pixel or two out of place is no step.
                slack = (1 + apart / 2) * depth / focal * math.sqrt(max(0.0, 2 - 2 * cosine))
                if abs(step) / max(lengths[f], lengths[g]) > _STEP * noise * depth**2 + slack:
                    continue
                if opening > 0 or cosine > _LEVEL:
                    joints[f, g, CONVEX] += 1
                elif cosine > _GENTLE:
                    joints[f, g, GENTLE] += 1
    return joints + joints.transpose(1, 0, 2)
