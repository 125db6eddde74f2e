"""What a stereo depth camera makes of a perfect depth picture."""

import math
from dataclasses import dataclass

import numpy as np

from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.model.camera import Intrinsics

_BLOB = 5  # pixels over which errors go together, as they do within a matching window
_FIELD_GAIN = 1.5  # blending four independent values leaves two thirds of their spread
_BASELINE = 0.055
_RANGE = (0.16, 4.0)
_GRAZING = (math.tan(math.radians(70)), math.tan(math.radians(84)))  # matches begin to fail; all fail
_EDGE = 0.02
_FLYING = 1.0  # deviations of a field beyond which a pixel on an edge lands between both surfaces
_SPECKS = 2.6  # and beyond which there is a hole, in about 1 pixel of 150
_COLOR_NOISE = 2


@dataclass(frozen=True)
class DepthNoise:
    """The defaults follow from 0.08 pixel of disparity error, a 55 mm baseline and a focal length of 930 pixels."""

    at_one_metre: float = 0.0015
    """Standard deviation of depth. It grows with the square of the distance."""

    wobble: float = 0.5
    """Standard deviation, in pixels, of where an edge appears."""

    def spoil(
        self, depth: Array, color: Array, lens: Intrinsics, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return depth, in whole millimetres and with holes, and colour as the camera would give them."""
        shape = (4, lens.height // _BLOB + 2, lens.width // _BLOB + 2)
        fields = _FIELD_GAIN * rng.standard_normal(shape, dtype=np.float32)
        grain = rng.integers(-_COLOR_NOISE, _COLOR_NOISE + 1, 10_007, dtype=np.int16)
        spoiled = _spoiled(depth, fields, float(lens.fx), self.at_one_metre, self.wobble)
        return spoiled, _grainy(color.reshape(-1), grain).reshape(color.shape)


@inlined
def _blend(fields: Array, which: int, row: int, column: int) -> float:
    i, j, u, v = row // _BLOB, column // _BLOB, row % _BLOB / _BLOB, column % _BLOB / _BLOB
    upper = (1 - v) * fields[which, i, j] + v * fields[which, i, j + 1]
    return (1 - u) * upper + u * ((1 - v) * fields[which, i + 1, j] + v * fields[which, i + 1, j + 1])


@kernel
def _spoiled(depth: Array, fields: Array, focal: float, deviation: float, wobble: float) -> Array:
    height, width = depth.shape
    result = np.zeros((height, width), np.float32)
    for row in range(height):
        horizon = np.inf
        for column in range(width - 1, -1, -1):
            # The second lens is to the right, and cannot see what a nearer thing covers from there.
            there = column - focal * _BASELINE / depth[row, column]
            horizon = min(horizon, there)
            if there > horizon + 1.0:
                continue
            i = min(max(int(row + 0.5 + wobble * _blend(fields, 0, row, column)), 1), height - 2)
            j = min(max(int(column + 0.5 + wobble * _blend(fields, 1, row, column)), 1), width - 2)
            z, chance = depth[i, j], _blend(fields, 2, row, column)
            if not _RANGE[0] < z < _RANGE[1] or chance < -_SPECKS:
                continue
            across = min(abs(depth[i, j + 1] - z), abs(depth[i, j - 1] - z))
            down = min(abs(depth[i + 1, j] - z), abs(depth[i - 1, j] - z))
            slope = math.sqrt(across * across + down * down) * focal / z
            if slope > _GRAZING[0] and chance < 4 * (slope - _GRAZING[0]) / (_GRAZING[1] - _GRAZING[0]) - 2:
                continue
            behind = max(depth[i, j + 1], depth[i, j - 1], depth[i + 1, j], depth[i - 1, j])
            if chance > _FLYING and z + _EDGE < behind < _RANGE[1]:
                z += (behind - z) * min(chance - _FLYING, 1.0)
            z += deviation * z * z * _blend(fields, 3, row, column)
            result[row, column] = int(z * 1000 + 0.5) / 1000
    return result


@kernel
def _grainy(values: Array, grain: Array) -> Array:
    result = np.empty_like(values)
    for start in range(0, len(values), len(grain)):
        for index in range(min(len(grain), len(values) - start)):
            result[start + index] = min(max(values[start + index] + grain[index], 0), 255)
    return result
