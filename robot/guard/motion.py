"""Joint motion within limits of speed, acceleration and jerk, and the way it would brake."""

import math

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.model.rig import Rig

_AT_REST = 1e-3  # rad/s below which braking ends


class Motion:
    """Plans from a state whose three rows are joint angles, speeds and accelerations."""

    def __init__(self, rig: Rig) -> None:
        models = [arm.model for arm in rig.arms]
        self.max_speed = np.minimum(np.concatenate([m.max_speed for m in models]), rig.limits.joint_speed)
        acceleration = np.concatenate([m.max_acceleration for m in models])
        self._acceleration = np.minimum(acceleration, rig.limits.joint_acceleration)
        self._jerk = rig.limits.joint_jerk
        self.ends = np.array([0] + [span.stop for span in rig.joint_slices.values()])
        # Speed follows its target with a lag long enough for the acceleration to ramp down without overshoot.
        self._lag = float(self._acceleration.max()) / self._jerk
        self.braking_time = float((self.max_speed / self._acceleration).max())

    def plan(self, state: Array, target: Array, dt: float) -> tuple[Array, Array]:
        """Return the state after one tick towards the `target` speeds, and a path of joint angles.

        The path has one row per tick: the present, that tick, then braking to rest.
        """
        lag = max(self._lag, 2.5 * dt)
        path = np.empty((math.ceil((2 * self.braking_time + 12 * lag) / dt) + 2, state.shape[1]))
        after = state.copy()
        count = _plan(after, target, self.ends, self.max_speed, self._acceleration, self._jerk, lag, dt, path)
        return after, path[:count]


@kernel
def _advance(
    state: Array,
    target: Array,
    ends: Array,
    speed: Array,
    acceleration: Array,
    jerk: float,
    lag: float,
    dt: float,
) -> bool:
    """Step `state` in place and return whether anything still moves. An arm's joints are scaled together."""
    moving = False
    for arm in range(len(ends) - 1):
        over = over_jerk = 1.0
        activity = 0.0
        for j in range(ends[arm], ends[arm + 1]):
            over = max(over, abs(target[j] - state[1, j]) / lag / acceleration[j])
            activity = max(activity, abs(target[j]) * 1e9, abs(state[1, j]), abs(state[2, j]) * lag / 2)
        for j in range(ends[arm], ends[arm + 1]):
            over_jerk = max(
                over_jerk, abs((target[j] - state[1, j]) / lag / over - state[2, j]) / (jerk * dt)
            )
        moving |= activity >= _AT_REST
        for j in range(ends[arm], ends[arm + 1]):
            v, a = state[1, j], state[2, j]
            a += ((target[j] - v) / lag / over - a) / over_jerk
            a = min(max(a, (-speed[j] - v) / lag), (speed[j] - v) / lag)
            state[1, j], state[2, j] = (v + a * dt, a) if activity >= _AT_REST else (0.0, -v / dt)
            state[0, j] += state[1, j] * dt
    return moving


@kernel
def _plan(
    state: Array,
    target: Array,
    ends: Array,
    speed: Array,
    acceleration: Array,
    jerk: float,
    lag: float,
    dt: float,
    path: Array,
) -> int:
    for j in range(len(target)):
        path[0, j] = state[0, j]
    moving = _advance(state, target, ends, speed, acceleration, jerk, lag, dt)
    braking, still = state.copy(), np.zeros(len(target))
    count = 1
    while moving and count < len(path):
        for j in range(len(target)):
            path[count, j] = braking[0, j]
        count += 1
        moving = _advance(braking, still, ends, speed, acceleration, jerk, lag, dt)
    return count
