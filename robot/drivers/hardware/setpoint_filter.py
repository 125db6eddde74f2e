"""A servo's second opinion: from targets that may be late, wrong or missing to one sound knot every 10 ms."""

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
"""Radians between an arm and its target at which it gives up."""

_REJOIN_RATE = 20.0  # 1/s, critically damped
_AT_REST = 1e-3  # rad/s, as in the guard
_REJOINED = 1e-7
_RANGE_SLACK = 0.002

_TICKS = round(STEP * 1000)
_BASIS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_WEIGHTS = np.vander(np.arange(_TICKS) / _TICKS, 4, increasing=True) @ _BASIS


class Setpoint(NamedTuple):
    """Joint angles, with their first and second backward differences over `STEP`."""

    joints: Array
    velocities: Array
    accelerations: Array

    @staticmethod
    def at(joints: Array) -> "Setpoint":
        """Return one at rest."""
        return Setpoint(joints, np.zeros(len(joints)), np.zeros(len(joints)))

    @property
    def still(self) -> bool:
        """Whether nothing moves."""
        return not (self.velocities.any() or self.accelerations.any())

    def after(self, accelerations: Array) -> "Setpoint":
        """Return the next one."""
        velocities = self.velocities + accelerations * STEP
        return Setpoint(self.joints + velocities * STEP, velocities, accelerations)


class SetpointFilter:
    """While targets come in time, the knots are the targets. Whatever comes, the knots keep to the limits.

    Without a target it brakes exactly as the guard would, so along a path that the guard has checked.
    """

    def __init__(self, limits: ServoLimits, start: Array) -> None:
        self._limits = limits
        # An arm that was guided by hand to beyond its range may come back, but go no further.
        self._lower = np.minimum(limits.lower, start) - _RANGE_SLACK
        self._upper = np.maximum(limits.upper, start) + _RANGE_SLACK
        self.knot = self._newest = Setpoint.at(start)
        self._queue: deque[Setpoint] = deque()
        self._taken = self._missed = self._silence = 0
        self.ending = False
        """Whether it takes no more targets, and is on its way to rest."""
        self.fault: str | None = None

    @property
    def progress(self) -> int:
        """How many targets have fallen due, whether or not they had come."""
        return self._taken + self._missed

    @property
    def over(self) -> bool:
        """Whether it has ended and come to rest."""
        return self.ending and not self._queue and self.knot.still

    def offer(self, target: Array) -> None:
        """Queue the angles for `STEP` after the last target's. One that breaks a limit ends the course."""
        if self.ending:
            return
        if np.shape(target) != self.knot.joints.shape or not np.isfinite(target).all():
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
        """Finish the targets that have passed, then brake. `fault` continues the words "The left arm"."""
        self.ending, self.fault = True, self.fault or fault

    def advance(self) -> Array:
        """Return the next knot's angles."""
        self._silence += 1
        if self._silence * STEP > MAX_SILENCE and not (self._newest.still or self.ending):
            self._queue.clear()
            self.end(STARVED)
        if self.knot.still and self._waits():
            return self.knot.joints
        while self._missed and len(self._queue) > 1:  # their time has passed
            self._take()
            self._missed -= 1
        if self._queue:
            self._missed = 0
            self.knot = self._following(self._take())
        elif self._newest.still and not self.ending:
            self.knot = self._following(self._newest)
        else:
            self._missed += 1
            self.knot = self._braking()
        return self.knot.joints

    def _take(self) -> Setpoint:
        self._taken += 1
        return self._queue.popleft()

    def _waits(self) -> bool:
        """At rest, time can be dropped or added for free, which keeps the delay the same for every motion."""
        self._missed = 0
        queue = self._queue
        while queue and queue[0].still and np.array_equal(queue[0].joints, self.knot.joints):
            self._take()
        return not queue or (len(queue) < BUFFER and not self.ending)

    def _following(self, target: Setpoint) -> Setpoint:
        limits, knot = self._limits, self.knot
        behind = target.joints - target.velocities * STEP - knot.joints
        slower = target.velocities - target.accelerations * STEP - knot.velocities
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
                (-limits.speed - knot.velocities) / (2 * lag),
                (limits.speed - knot.velocities) / (2 * lag),
            )
            change = wanted - knot.accelerations
            change /= max(1.0, float(np.abs(change).max()) / (limits.jerk * STEP))
            after = knot.after(knot.accelerations + change)
        unsafe = self._unsafe(after)
        if unsafe.any():
            return self._giving_up(f"could not have kept joint {unsafe.argmax() + 1} within its limits")
        return after

    def _unsafe(self, knot: Setpoint) -> Array:
        """Which joints would break a limit on the way to rest from here."""
        limits, (acceleration, jerk, lag) = self._limits, self._limits.braking
        joints, velocities, accelerations = knot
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
        """The twin of one tick of `robot.guard.limits` towards rest."""
        acceleration, jerk, lag = self._limits.braking
        joints, velocities, accelerations = self.knot
        fastest = float(np.abs(velocities).max())
        if max(fastest, float(np.abs(accelerations).max()) * lag / 2) < _AT_REST:
            return Setpoint(joints, np.zeros(len(joints)), -velocities / STEP)
        change = -velocities / lag / max(1.0, fastest / lag / acceleration) - accelerations
        change /= max(1.0, float(np.abs(change).max()) / (jerk * STEP))
        return self.knot.after(accelerations + change)


class SetpointStream:
    """A uniform cubic B-spline over a course's knots, played by the robot's clock.

    Its speed, acceleration and jerk are weighted means of the knots' differences, so they keep the same limits. It
    trails the knots by two steps, and passes within acceleration × `STEP`² / 6 of each: 0.16 mrad at most.
    """

    def __init__(self, course: SetpointFilter) -> None:
        self.course = course
        self.joints = course.knot.joints
        self.milliseconds = 0
        self._knots = np.tile(self.joints, (4, 1))

    @property
    def over(self) -> bool:
        """Whether the course has ended and been played out."""
        return self.course.over and not (self._knots != self._knots[0]).any()

    @property
    def velocities(self) -> Array:
        """The joint speeds at present."""
        u = self.milliseconds % _TICKS / _TICKS
        return np.array([0.0, 1.0, 2 * u, 3 * u * u]) @ _BASIS @ (self._knots - self._knots[1]) / STEP

    def advance(self, milliseconds: int) -> Array:
        """Return the joint angles that much later."""
        before, self.milliseconds = self.milliseconds, self.milliseconds + milliseconds
        for _ in range(self.milliseconds // _TICKS - before // _TICKS):
            self._knots[:3] = self._knots[1:]
            self._knots[3] = self.course.advance()
        # Taken from the second knot, so that at rest the result is exact.
        self.joints = self._knots[1] + _WEIGHTS[self.milliseconds % _TICKS] @ (self._knots - self._knots[1])
        return self.joints
