"""Validate the guard's joint targets, brake when one is late or invalid, and interpolate to the robot's own rate."""

from collections import deque
from typing import NamedTuple

import numpy as np

from robot.drivers.hardware.limits import STEP, ServoLimits
from robot.geometry.pose import Array

BUFFER = 2
"""Targets that are collected before setting off, so that one can be 10 ms late unnoticed."""

MAX_SILENCE = 0.1
"""Seconds without a target after which a moving arm's stop is final."""

STARVED = f"got no target for {MAX_SILENCE * 1000:.0f} ms, and braked by itself"
LEFT_WAITING = f"stopped, because this computer left it without commands for {MAX_SILENCE * 1000:.0f} ms"

MAX_ANSWER_TIME = 0.5
"""Seconds after which a servoing xArm counts as lost. Some take 190 ms over one answer every 10 s."""

ANSWERED_LATE = "answered late"

MAX_STRAY = 0.15
"""Radians by which the setpoint may fall behind its target before the filter gives up and brakes."""

_REJOIN_RATE = 20.0  # 1/s, critically damped
_AT_REST = 1e-3  # rad/s, as in the guard
_REJOINED = 1e-7
_RANGE_SLACK = 0.002

_TICKS = round(STEP * 1000)
_BASIS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_WEIGHTS = np.vander(np.arange(_TICKS) / _TICKS, 4, increasing=True) @ _BASIS


class Setpoint(NamedTuple):
    """Where the joints are to be at one step, with the backward differences over `STEP` that lead there.

    Attributes:
        joints: Angles in radians, shape (dof,).
        velocities: The first differences, in rad/s.
        accelerations: The second differences, in rad/s².
    """

    joints: Array
    velocities: Array
    accelerations: Array

    @staticmethod
    def at(joints: Array) -> "Setpoint":
        """Return a setpoint at rest at the angles `joints`, in radians."""
        return Setpoint(joints, np.zeros(len(joints)), np.zeros(len(joints)))

    @property
    def at_rest(self) -> bool:
        """Whether nothing moves."""
        return not (self.velocities.any() or self.accelerations.any())

    def after(self, accelerations: Array) -> "Setpoint":
        """Return the setpoint one `STEP` later, under `accelerations` in rad/s²."""
        velocities = self.velocities + accelerations * STEP
        return Setpoint(self.joints + velocities * STEP, velocities, accelerations)


class SetpointFilter:
    """Turns targets that may be late, invalid or missing into one setpoint every `STEP` that keeps to the limits.

    While valid targets come in time, the setpoints are the targets. Without a target it brakes exactly as the guard
    would, and so along a path that the guard has checked. If targets return within `MAX_SILENCE`, it catches up.

    Args:
        limits: What targets and setpoints are held to.
        start: The angles at which the arm rests, in radians, shape (dof,).

    Attributes:
        setpoint: The latest.
        ending: Whether it takes no more targets, and is on its way to rest.
        fault: Why it is ending, in words that continue "The left arm"; None if nothing went wrong.
    """

    def __init__(self, limits: ServoLimits, start: Array) -> None:
        self._limits = limits
        # An arm that was guided by hand to beyond its range may come back, but go no further.
        self._lower = np.minimum(limits.lower, start) - _RANGE_SLACK
        self._upper = np.maximum(limits.upper, start) + _RANGE_SLACK
        self.setpoint = self._newest = Setpoint.at(start)
        self._queue: deque[Setpoint] = deque()
        self._taken = self._missed = self._silence = 0
        self.ending = False
        self.fault: str | None = None

    @property
    def progress(self) -> int:
        """How many targets have fallen due, whether or not they had come."""
        return self._taken + self._missed

    @property
    def finished(self) -> bool:
        """Whether it has ended and come to rest."""
        return self.ending and not self._queue and self.setpoint.at_rest

    def offer(self, target: Array) -> None:
        """Queue a target. One that is invalid or breaks a limit is dropped, and the filter ends with a fault.

        Args:
            target: The joint angles for `STEP` after the last target's, in radians, shape (dof,).
        """
        if self.ending:
            return
        if np.shape(target) != self.setpoint.joints.shape or not np.isfinite(target).all():
            self.end("was sent a target that is not a number")
            return
        outside = (target < self._lower) | (target > self._upper)
        if outside.any():
            self.end(f"was sent a target beyond the range of joint {outside.argmax() + 1}")
            return
        limits, last = self._limits, self._newest
        velocities = (target - last.joints) / STEP
        accelerations = (velocities - last.velocities) / STEP
        abrupt = (np.abs(velocities) > limits.speed) | (np.abs(accelerations) > limits.acceleration)
        abrupt |= np.abs(accelerations - last.accelerations) > limits.jerk * STEP
        if abrupt.any():
            self.end(f"was sent a target that jumps at joint {abrupt.argmax() + 1}")
            return
        self._newest, self._silence = Setpoint(target, velocities, accelerations), 0
        self._queue.append(self._newest)

    def end(self, fault: str | None = None) -> None:
        """Take no more targets, follow those that are queued, then brake.

        Args:
            fault: What went wrong, if anything, in words that continue "The left arm". The first is kept.
        """
        self.ending, self.fault = True, self.fault or fault

    def advance(self) -> Array:
        """Go on by one `STEP`, and return the new setpoint's angles in radians, shape (dof,)."""
        self._silence += 1
        if self._silence * STEP > MAX_SILENCE and not (self._newest.at_rest or self.ending):
            self._queue.clear()
            self.end(STARVED)
        if self.setpoint.at_rest and self._waits():
            return self.setpoint.joints
        while self._missed and len(self._queue) > 1:  # their time has passed
            self._take()
            self._missed -= 1
        if self._queue:
            self._missed = 0
            self.setpoint = self._following(self._take())
        elif self._newest.at_rest and not self.ending:
            self.setpoint = self._following(self._newest)
        else:
            self._missed += 1
            self.setpoint = self._braking()
        return self.setpoint.joints

    def _take(self) -> Setpoint:
        self._taken += 1
        return self._queue.popleft()

    def _waits(self) -> bool:
        """At rest, skip targets that do not move, and return whether to wait for more. That keeps the delay fixed."""
        self._missed = 0
        queue = self._queue
        while queue and queue[0].at_rest and np.array_equal(queue[0].joints, self.setpoint.joints):
            self._take()
        return not queue or (len(queue) < BUFFER and not self.ending)

    def _following(self, target: Setpoint) -> Setpoint:
        """Return the next setpoint: the target itself, or a step towards it after falling behind."""
        limits, setpoint = self._limits, self.setpoint
        behind = target.joints - target.velocities * STEP - setpoint.joints
        slower = target.velocities - target.accelerations * STEP - setpoint.velocities
        stray = float(np.abs(behind).max())
        if stray > MAX_STRAY:
            return self._giving_up("fell too far behind its targets")
        if stray < _REJOINED and np.abs(slower).max() < _REJOINED / STEP:
            after = target
        else:
            lag = limits.braking[2]
            wanted = target.accelerations + _REJOIN_RATE * (2 * slower + _REJOIN_RATE * behind)
            wanted /= max(1.0, float((np.abs(wanted) / limits.acceleration).max()))
            wanted = np.clip(
                wanted,
                (-limits.speed - setpoint.velocities) / (2 * lag),
                (limits.speed - setpoint.velocities) / (2 * lag),
            )
            change = wanted - setpoint.accelerations
            change /= max(1.0, float(np.abs(change).max()) / (limits.jerk * STEP))
            after = setpoint.after(setpoint.accelerations + change)
        unsafe = self._unsafe(after)
        if unsafe.any():
            return self._giving_up(f"could not have kept joint {unsafe.argmax() + 1} within its limits")
        return after

    def _unsafe(self, setpoint: Setpoint) -> Array:
        """Which joints would break a limit on the way to rest from here."""
        limits, (acceleration, jerk, lag) = self._limits, self._limits.braking
        joints, velocities, accelerations = setpoint
        ramp = float(np.abs(accelerations).max()) / jerk
        gain = accelerations * ramp / 2
        peak = velocities + np.where(velocities * gain >= 0, gain, 0.0)
        turning = joints + peak * (ramp + lag)
        stop = turning + peak * (float(np.abs(peak).max()) / acceleration / 2)
        unsafe: Array = (stop < self._lower) | (stop > self._upper) | (np.abs(peak) > 1.1 * limits.speed)
        return unsafe | limits.too_fast(turning, peak)

    def _giving_up(self, fault: str) -> Setpoint:
        self._queue.clear()
        self.end(fault)
        return self._braking()

    def _braking(self) -> Setpoint:
        """Return the next setpoint on the way to rest, exactly as one tick of the guard would brake."""
        acceleration, jerk, lag = self._limits.braking
        joints, velocities, accelerations = self.setpoint
        fastest = float(np.abs(velocities).max())
        if max(fastest, float(np.abs(accelerations).max()) * lag / 2) < _AT_REST:
            return Setpoint(joints, np.zeros(len(joints)), -velocities / STEP)
        change = -velocities / lag / max(1.0, fastest / lag / acceleration) - accelerations
        change /= max(1.0, float(np.abs(change).max()) / (jerk * STEP))
        return self.setpoint.after(accelerations + change)


class SetpointStream:
    """The checked joint positions for a robot, at any whole millisecond of its own clock.

    It is a uniform cubic B-spline over a filter's setpoints. Its speed, acceleration and jerk are weighted means of
    theirs, so they keep the same limits. It trails the setpoints by two steps, and passes within
    acceleration × `STEP`² / 6 of each: 0.16 mrad at most.

    Args:
        setpoints: The filter to draw on. The stream advances it.

    Attributes:
        filter: The same.
        joints: The present angles in radians, shape (dof,).
        milliseconds: How far it has been advanced.
    """

    def __init__(self, setpoints: SetpointFilter) -> None:
        self.filter = setpoints
        self.joints = setpoints.setpoint.joints
        self.milliseconds = 0
        self._window = np.tile(self.joints, (4, 1))

    @property
    def finished(self) -> bool:
        """Whether the filter has ended, and the stream has come to rest too."""
        return self.filter.finished and not (self._window != self._window[0]).any()

    @property
    def velocities(self) -> Array:
        """The present joint speeds in rad/s, shape (dof,)."""
        u = self.milliseconds % _TICKS / _TICKS
        return np.array([0.0, 1.0, 2 * u, 3 * u * u]) @ _BASIS @ (self._window - self._window[1]) / STEP

    def advance(self, milliseconds: int) -> Array:
        """Go on by `milliseconds` of the robot's time, and return the joint angles there in radians, shape (dof,)."""
        before, self.milliseconds = self.milliseconds, self.milliseconds + milliseconds
        for _ in range(self.milliseconds // _TICKS - before // _TICKS):
            self._window[:3] = self._window[1:]
            self._window[3] = self.filter.advance()
        # Taken from the second setpoint, so that at rest the result is exact.
        self.joints = self._window[1] + _WEIGHTS[self.milliseconds % _TICKS] @ (
            self._window - self._window[1]
        )
        return self.joints
