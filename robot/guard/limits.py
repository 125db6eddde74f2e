"""Keeping joint speeds within what the joints and the tool may do."""

import math
from typing import NamedTuple

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.guard.motion import Motion
from robot.model.kinematics import Chain, Kinematics, forward, tool_jacobian

_JOINT_MARGIN = 0.01
_TOOL_SPEED_HEADROOM = 0.95  # the Jacobian changes while the speed lags its target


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
    def of(kinematics: Kinematics, motion: Motion) -> "SpeedLimits":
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
def slowed(limits: SpeedLimits, frames: Array, wanted: Array, share: float) -> Array:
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
def admissible(limits: SpeedLimits, chain: Chain, state: Array, path: Array) -> bool:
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
