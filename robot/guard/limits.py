"""TODO-MERGED Joint motion within limits of speed, acceleration and jerk, and the way it would brake.

Keeping joint speeds within what the joints and the tool may do.
"""

import math
from typing import NamedTuple

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.model.kinematics import Chain, Kinematics, forward, tool_jacobian
from robot.model.rig import Rig

_AT_REST = 1e-3  # rad/s below which braking ends

_JOINT_MARGIN = 0.01
_TOOL_SPEED_HEADROOM = 0.95  # the Jacobian changes while the speed lags its target


class JerkLimiter:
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


class SpeedLimits(NamedTuple):
    """A rig's limits as arrays. Arm i owns joints `ends[i]:ends[i + 1]`, and its tool is frame `tools[i]`."""

    ends: Array
    tools: Array
    joints: Array
    """Rows: lowest angle, highest angle, top speed."""

    tool_speed: float
    tool_turn_speed: float
    approach_time: float
    """A joint's speed is at most its distance from a limit over this time, which braking can keep to."""

    @staticmethod
    def of(kinematics: Kinematics, motion: JerkLimiter) -> "SpeedLimits":
        """Gather the limits of a rig."""
        rig = kinematics.rig
        return SpeedLimits(
            motion.ends,
            np.array(list(kinematics.tool_frames.values())),
            np.array([rig.lower, rig.upper, motion.max_speed]),
            float(rig.limits.tool_speed),
            float(rig.limits.tool_turn_speed),
            max(0.15, 0.7 * motion.braking_time, rig.limits.joint_approach_time),
        )


@kernel
def _tool_speed_ratio(limits: SpeedLimits, frames: Array, arm: int, velocities: Array) -> float:
    first, count = limits.ends[arm], limits.ends[arm + 1] - limits.ends[arm]
    jacobian = np.empty((6, count))
    tool_jacobian(frames, limits.tools[arm], jacobian)
    linear = angular = 0.0
    for row in range(3):
        along = about = 0.0
        for joint in range(count):
            along += jacobian[row, joint] * velocities[first + joint]
            about += jacobian[3 + row, joint] * velocities[first + joint]
        linear, angular = linear + along * along, angular + about * about
    return max(math.sqrt(linear) / limits.tool_speed, math.sqrt(angular) / limits.tool_turn_speed)


@kernel
def scale_to_limits(limits: SpeedLimits, frames: Array, wanted: Array, share: float) -> Array:
    """Return the speeds with each arm slowed as a whole until joints and tool are within a share of their limits."""
    result = wanted.copy()
    for arm in range(len(limits.tools)):
        over = 1.0
        for joint in range(limits.ends[arm], limits.ends[arm + 1]):
            over = max(over, abs(wanted[joint]) / (share * limits.joints[2, joint]))
        for joint in range(limits.ends[arm], limits.ends[arm + 1]):
            result[joint] /= over
        over = max(1.0, _tool_speed_ratio(limits, frames, arm, result) / (share * _TOOL_SPEED_HEADROOM))
        for joint in range(limits.ends[arm], limits.ends[arm + 1]):
            result[joint] /= over
    return result


@kernel
def speed_bounds(limits: SpeedLimits, joints: Array, wanted: Array) -> tuple[Array, Array]:
    """Return bounds that slow each joint towards its limits, and pin an arm that is not asked to move."""
    lower, upper = np.zeros(len(joints)), np.zeros(len(joints))
    for arm in range(len(limits.tools)):
        moving = False
        for joint in range(limits.ends[arm], limits.ends[arm + 1]):
            moving |= wanted[joint] != 0
        for joint in range(limits.ends[arm], limits.ends[arm + 1] if moving else 0):
            low, high, speed = limits.joints[0, joint], limits.joints[1, joint], limits.joints[2, joint]
            lower[joint] = -min(max((joints[joint] - low - _JOINT_MARGIN) / limits.approach_time, 0.0), speed)
            upper[joint] = min(max((high - _JOINT_MARGIN - joints[joint]) / limits.approach_time, 0.0), speed)
    return lower, upper


@kernel
def within_limits(limits: SpeedLimits, chain: Chain, state: Array, path: Array) -> bool:
    """Return whether a path stays in the joint ranges, or no further out than it starts, and a state's tools
    are slow enough."""
    for joint in range(path.shape[1]):
        low, high = min(limits.joints[0, joint], path[0, joint]), max(limits.joints[1, joint], path[0, joint])
        for step in range(len(path)):
            if not low <= path[step, joint] <= high:
                return False
    frames = np.empty((len(chain.parent), 3, 4))
    forward(chain.parent, chain.offset, chain.coordinate, chain.turn, chain.slide, state[0], frames)
    fastest = 0.0
    for arm in range(len(limits.tools)):
        fastest = max(fastest, _tool_speed_ratio(limits, frames, arm, state[1]))
    return fastest <= 1.0
