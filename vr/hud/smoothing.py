"""The jitter filter: a low-pass whose cut-off rises with speed, known as the 1€ filter."""

import math

import numpy as np

from robot.geometry.pose import Array, Pose, norm

_GAINS = (40.0, 6.0)
"""Hz of cut-off added per m/s and per rad/s. A reach at 0.3 m/s then lags by about 10 ms."""

_SPEED_CUTOFF = 2.0


class Smoother:
    """Follows a hand or a ray from where it starts. `pose` is the filtered one."""

    def __init__(self, start: Pose, cutoff: float) -> None:
        self._raw = self.pose = start
        self._cutoff = cutoff
        self._velocity = np.zeros(6)

    def step(self, raw: Pose, dt: float) -> Array:
        """Return the filtered hand's displacement in `dt` seconds. `raw` may be the same as last time."""
        if dt <= 0:
            return np.zeros(6)
        step = self.pose.displacement_to(raw)
        if self._cutoff:
            # Averaged as a vector, in which jitter cancels and a reach does not.
            velocity = 0.0 if raw is self._raw else self._raw.displacement_to(raw) / dt
            self._velocity += _share(_SPEED_CUTOFF, dt) * (velocity - self._velocity)
            for part, gain in zip((slice(0, 3), slice(3, 6)), _GAINS, strict=True):
                step[part] *= _share(self._cutoff + gain * norm(self._velocity[part]), dt)
        self._raw, self.pose = raw, self.pose.moved(step)
        return step


def _share(cutoff: float, dt: float) -> float:
    return -math.expm1(-2 * math.pi * cutoff * dt)
