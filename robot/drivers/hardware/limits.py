"""The makers' limits, and how far inside them the guard and the servo processes stay."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from robot.geometry.pose import Array

if TYPE_CHECKING:  # a device's process has no use for the geometry, which is slow to import
    from robot.model.rig import Arm, Rig

STEP = 0.01
"""Seconds between two targets."""

# The guard plans within the first share of a maker's limit, which leaves a servo room to catch up after a late target.
_GUARD_SHARE, _SERVO_SHARE = 0.8, 0.95
_CATCH_UP_SPEED, _CATCH_UP_JERK = 1.1, 2.0
_MAX_JERK = 750.0  # the lowest that Franka publishes is 3750 rad/s³
_MAX_TURN_SPEED = 2.2  # Franka's limit is 2.5 rad/s
_XARM_TOOL_SPEED = 0.75  # its controller stops a servo stream at 1 m/s

# An FR3's joint may move at sqrt(2 * deceleration * distance to its end) - offset. Rows: the lower and upper end,
# offset, deceleration. These are libfranka's figures from before system 5.9 widened the ranges.
_FR3_ENVELOPE = np.array(
    [
        [-2.7501, -1.7918, -2.9065, -3.0481, -2.8101, 0.54092, -3.0196],
        [2.7501, 1.7918, 2.9065, -0.1458, 2.8101, 4.5205, 3.0196],
        [0.30, 0.20, 0.20, 0.30, 0.35, 0.35, 0.35],
        [6.0, 2.585, 3.5, 4.0, 17.0, 5.5, 17.0],
    ]
)
_RANGES = {
    "fr3": _FR3_ENVELOPE[:2] + np.array([[0.02], [-0.02]]),
    # From the SDK's table for serial numbers 1305 and up, whose second and third joints turn less far.
    "xarm6": np.array([[-7, -2.042, -3.822, -7, -7, -7], [7, 2.024, 0.174, 7, 7, 7]]),
}


def derated(rig: Rig) -> Rig:
    """Return the rig with the limits, joint ranges and margin that the guard must keep to on real arms.

    Joint speed and acceleration are at most 80% of the maker's limits, which leaves a servo room to catch up. The
    margin is at least twice the arms' `accuracy`.

    Args:
        rig: As its file describes it. A limit that is already stricter stays.
    """
    models, limits = [arm.model for arm in rig.arms], rig.limits
    names = {model.name for model in models}
    speed = min(limits.joint_speed, _GUARD_SHARE * min(float(model.max_speed.min()) for model in models))
    acceleration = min(
        limits.joint_acceleration, _GUARD_SHARE * min(float(model.max_acceleration.min()) for model in models)
    )
    jerk = min(limits.joint_jerk, _MAX_JERK)
    approach = speed / acceleration
    if "fr3" in names:
        offset, deceleration = _FR3_ENVELOPE[2:]
        approach = max(approach, float(((speed + offset) ** 2 / (2 * deceleration)).max()) / max(speed, 0.5))
    # A gripper keeps half the margin from the table, and two arms may each be off towards the other.
    accuracy = max((arm.connection.accuracy for arm in rig.arms if arm.connection), default=0.0)
    limits = replace(
        limits,
        joint_speed=speed,
        joint_acceleration=acceleration,
        joint_jerk=jerk,
        tool_speed=min(limits.tool_speed, _XARM_TOOL_SPEED) if "xarm6" in names else limits.tool_speed,
        tool_turn_speed=min(limits.tool_turn_speed, _MAX_TURN_SPEED),
        margin=max(limits.margin, 2 * accuracy),
        joint_approach_time=approach + 6 * _lag(acceleration, jerk),
    )
    return replace(rig, arms=tuple(map(_narrowed, rig.arms)), limits=limits)


@dataclass(frozen=True, eq=False)
class ServoLimits:
    """The limits that one arm's process holds its setpoints to. They lie between the guard's and the maker's.

    Attributes:
        lower: The lowest angle of each joint, in radians, shape (dof,).
        upper: The highest.
        speed: The most for any joint, in rad/s.
        acceleration: The most for each joint, in rad/s², shape (dof,).
        jerk: The most for any joint, in rad/s³.
        braking: The guard's acceleration in rad/s², jerk in rad/s³ and time constant in seconds. With them the servo
            brakes along the path that the guard checked.
        envelope: For an FR3, which must slow down near the ends of its ranges, shape (4, dof): the lower and upper
            ends in radians, a speed offset in rad/s and a deceleration in rad/s². None for other arms.
    """

    lower: Array
    upper: Array
    speed: float
    acceleration: Array
    jerk: float
    braking: tuple[float, float, float]
    envelope: Array | None = None

    @staticmethod
    def of(rig: Rig, arm: Arm) -> ServoLimits:
        """Return the limits for one arm.

        Args:
            rig: A `derated` rig.
            arm: One of its arms.
        """
        acceleration, jerk = rig.limits.joint_acceleration, rig.limits.joint_jerk
        return ServoLimits(
            arm.model.lower,
            arm.model.upper,
            _CATCH_UP_SPEED * rig.limits.joint_speed,
            np.minimum(_SERVO_SHARE * arm.model.max_acceleration, 1.3 * acceleration),
            _CATCH_UP_JERK * jerk,
            (acceleration, jerk, _lag(acceleration, jerk)),
            _FR3_ENVELOPE if arm.model.name == "fr3" else None,
        )

    def too_fast(self, joints: Array, velocities: Array) -> Array:
        """Return for each joint whether it moves faster than the maker allows so near the end of its range.

        Args:
            joints: Angles in radians, shape (dof,).
            velocities: Their speeds in rad/s.
        """
        if self.envelope is None:
            return np.zeros(len(joints), dtype=bool)
        low, high, offset, deceleration = self.envelope
        room = np.maximum(np.where(velocities > 0, high - joints, joints - low), 0.0)
        allowed = _SERVO_SHARE * (np.sqrt(2 * deceleration * room) - offset)
        return np.abs(velocities) > np.maximum(allowed, 1e-6)


def _lag(acceleration: float, jerk: float) -> float:
    return max(acceleration / jerk, 2.5 * STEP)


def _narrowed(arm: Arm) -> Arm:
    if arm.model.name not in _RANGES:
        return arm
    low, high = _RANGES[arm.model.name]
    lower, upper = np.maximum(arm.model.lower, low), np.minimum(arm.model.upper, high)
    return replace(arm, model=replace(arm.model, lower=lower, upper=upper))
