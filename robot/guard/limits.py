"""Limits on the joints' position, speed, acceleration and jerk and on the tool's speed, and the braking path."""

import math
from typing import NamedTuple

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.model.kinematics import Chain, Kinematics, forward, tool_jacobian
from robot.model.rig import Rig

_MIN_LAG_TICKS = 2.5  # the least lag of the velocity behind its target
_AT_REST = 1e-3  # rad/s below which braking ends

_JOINT_MARGIN = 0.01  # radians short of its limit at which a joint comes to rest
_TOOL_SPEED_HEADROOM = 0.95  # the Jacobian changes while the speed lags its target


class JerkLimiter:
    """Tracks target joint velocities within a rig's limits of speed, acceleration and jerk.

    The velocity follows its target as a first-order lag, a = (v_target − v) / lag. The acceleration and the
    jerk are limited by scaling all of an arm's joints together, which keeps the direction of its motion.

    Args:
        rig: Its limits apply, or the maker's where those are lower.

    Attributes:
        max_speed: Of each joint, in rad/s, shape (dof,).
        ends: Arm i has the joints `ends[i]:ends[i + 1]`.
        braking_time: The longest that a joint takes to stop from full speed at full deceleration, in seconds.
    """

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
        """Take one step towards the target velocities, and predict how the arms would brake after it.

        Args:
            state: The joints' angles, velocities and accelerations, shape (3, dof). It is not changed.
            target: Joint velocities in rad/s, shape (dof,).
            dt: The length of a tick, in seconds.

        Returns:
            The state after the step, and joint angles of shape (ticks, dof): those of the present, those
            after the step, and then those of braking to rest.
        """
        lag = max(self._lag, _MIN_LAG_TICKS * dt)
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
    """A rig's position and speed limits, in the form that kernels take.

    Attributes:
        ends: Arm i has the joints `ends[i]:ends[i + 1]`.
        tools: The index of each arm's tool frame in `Kinematics.chain`.
        joints: Each joint's lowest angle, highest angle and top speed, shape (3, dof).
        tool_speed: In m/s.
        tool_turn_speed: In rad/s.
        approach_time: A joint's speed is at most its distance from a limit over this time, in seconds, which
            leaves it room to brake.
    """

    ends: Array
    tools: Array
    joints: Array

    tool_speed: float
    tool_turn_speed: float
    approach_time: float

    @staticmethod
    def of(kinematics: Kinematics, motion: JerkLimiter) -> "SpeedLimits":
        """Return the limits of the rig of `kinematics`, with an approach time in which `motion` can brake."""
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
    """Scale down each arm's joint velocities, all by one factor, until its joints and its tool are slow enough.

    Args:
        limits: The rig's limits.
        frames: `Kinematics.frames` at the present angles.
        wanted: Joint velocities in rad/s, shape (dof,).
        share: The fraction of the speed limits that may be used, above 0 and at most 1.
    """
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
    """Return the lowest and the highest allowed velocity of each joint, which fall to zero at its limits.

    Args:
        limits: The rig's limits.
        joints: The present angles, shape (dof,).
        wanted: The requested velocities. An arm that is not asked to move gets bounds of zero, so that it is
            never moved to make way for the other.
    """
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
    """Return whether a planned step keeps the tools' speed limits, and its braking path the joint ranges.

    A joint that starts outside its range only has to get no further out.

    Args:
        limits: The rig's limits.
        chain: Its kinematics.
        state: The state after the step, from `JerkLimiter.plan`.
        path: The braking path, likewise.
    """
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
