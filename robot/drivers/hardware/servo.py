"""TODO-MERGED From knots every 10 ms to positions at a robot's own rate.

An arm's servo loop.
"""

import time
from collections import deque
from dataclasses import replace
from typing import Protocol

import numpy as np

from robot.drivers.hardware.device_loop import DeviceLoop
from robot.drivers.hardware.limits import STEP
from robot.drivers.hardware.messages import ArmReading, ConnectionLost, DeviceConfig, DeviceFault
from robot.drivers.hardware.setpoint_filter import SetpointFilter
from robot.geometry.pose import Array
from robot.messages.robot_status import Phase

_TICKS = round(STEP * 1000)
_BASIS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_WEIGHTS = np.vander(np.arange(_TICKS) / _TICKS, 4, increasing=True) @ _BASIS
_MS = 0.001
_SPLICE_RATE = 50.0  # 1/s, a triple pole
_GAINS = np.array([_SPLICE_RATE**3, 3 * _SPLICE_RATE**2, 3 * _SPLICE_RATE])
# An FR3 reports in single precision. Going on from a rounded angle shows in the next accelerations that it reports.
_SAME_ANGLE, _SAME_ACCELERATION = 5e-7, 0.3

_MAX_FOLLOWING_ERROR = 0.3  # the guard stops at half of this, so it matters when the guard is not there
_START_SPEED = 0.05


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


class PacketLossFilter:
    """A stream's commands for a Franka, one a millisecond.

    When a packet is lost the robot goes on at constant acceleration, and takes a return to the stream for a jump.
    So each command continues from where the robot says that it is, and the difference dies away within the limits.
    """

    def __init__(self, stream: SetpointStream, acceleration: Array, jerk: float) -> None:
        self._stream, self._acceleration, self._jerk = stream, acceleration, jerk
        self._samples = deque([stream.joints] * 4, maxlen=4)
        self._joints = stream.joints
        self._velocities = self._accelerations = np.zeros(len(stream.joints))
        self.prepare()

    @property
    def settled(self) -> bool:
        """Whether the commands stand still."""
        return bool(np.abs(self._velocities).max() < 2e-4 and np.abs(self._accelerations).max() < 0.2)

    def prepare(self) -> None:
        """Advance the stream for the next `command`. Done between two packets, it does not delay the answer."""
        self._samples.append(self._stream.advance(1))
        oldest, older, now, ahead = self._samples
        step, bend = now - older, now - 2 * older + oldest
        self._pull = (ahead - now - step - bend) / _MS**3 + _GAINS @ (now, step / _MS, bend / _MS**2)

    def command(self, elapsed: int, joints: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the next command, from the milliseconds since the last state and that state's desired motion."""
        agrees = np.abs(joints - self._joints).max() < _SAME_ANGLE
        if elapsed <= 1 and agrees and np.abs(accelerations - self._accelerations).max() < _SAME_ACCELERATION:
            joints, velocities, accelerations = self._joints, self._velocities, self._accelerations
        for _ in range(elapsed - 1):
            self.prepare()
        jerk = self._pull - _GAINS @ (joints, velocities, accelerations)
        accelerations = accelerations + np.minimum(np.maximum(jerk, -self._jerk), self._jerk) * _MS
        self._accelerations = np.minimum(np.maximum(accelerations, -self._acceleration), self._acceleration)
        self._velocities = velocities + self._accelerations * _MS
        self._joints = joints + self._velocities * _MS
        return self._joints


class ArmLink(Protocol):
    """One maker's SDK. Methods raise `DeviceFault`, after which no stream is running, or `ConnectionLost`."""

    def connect(self) -> str:
        """Connect without moving anything, and describe the robot."""
        ...

    def read(self) -> tuple[ArmReading, str | None]:
        """Return the state while no stream runs, and any error that the robot shows."""
        ...

    def start(self) -> Array:
        """Apply the rig's settings, take control, and return the angles at which the stream must begin."""
        ...

    def play(self, stream: SetpointStream) -> ArmReading:
        """Wait for the robot's next cycle, advance the stream by the robot's clock and send its position."""
        ...

    def finish(self, stream: SetpointStream) -> None:
        """Give up control of an arm whose stream has come to rest."""
        ...

    def recover(self) -> None:
        """Clear the robot's errors."""
        ...


class ServoLoop(DeviceLoop):
    """Checks targets, streams them, and brakes by itself when they stop or the application has gone."""

    def __init__(self, link: ArmLink, job: DeviceConfig) -> None:
        super().__init__()
        assert job.limits is not None
        self._link, self._limits = link, job.limits
        self._setpoints: deque[Array] = deque(maxlen=1 + round(job.connection.servo_lag / STEP))

    def connect(self) -> str:
        description = self._link.connect()
        self._note(self._link.read()[0])
        return description

    def enable(self) -> None:
        if np.abs(self._read().velocities).max() > _START_SPEED:
            raise DeviceFault("is moving. Let go of it before enabling")
        start = self._link.start()
        if not np.isfinite(start).all():
            raise ConnectionLost("reports a position that is not a number")
        self._stream = SetpointStream(SetpointFilter(self._limits, start))
        self._setpoints.clear()
        self._reported, self.progress = -1, 0

    def take(self, target: Array) -> None:
        self._stream.course.offer(target)

    def disable(self) -> None:
        self._stream.course.end()
        self.phase = Phase.STOPPING

    def recover(self) -> None:
        self._link.recover()

    def cycle(self) -> bool:
        if self.phase not in (Phase.ON, Phase.STOPPING):
            time.sleep(STEP)
            self._read()
            return True
        stream, course = self._stream, self._stream.course
        reading = self._link.play(stream)
        step = stream.milliseconds // round(STEP * 1000)
        if step == self._reported:
            return False
        self._reported, self.progress = step, course.progress
        # Until the first target it is the stream's own start, from which that target has to continue exactly.
        known = reading.setpoint if course.progress else None
        self._setpoints.append(stream.joints if known is None else known)
        if np.abs(reading.joints - stream.joints).max() > _MAX_FOLLOWING_ERROR:
            course.end("is not following its commands")
        self._note(replace(reading, setpoint=self._setpoints[0]))
        if course.ending:
            self.phase, self.fault = Phase.STOPPING, course.fault
        if stream.over:
            self._link.finish(stream)
            self.phase = Phase.FAULT if self.fault else Phase.OFF
        return True

    def _read(self) -> ArmReading:
        reading, error = self._link.read()
        self._note(reading)
        if error is not None:
            raise DeviceFault(error)
        return reading

    def _note(self, reading: ArmReading) -> None:
        if not np.isfinite(reading.joints.sum() + reading.velocities.sum()):
            raise ConnectionLost("reports a position that is not a number")
        self.reading = reading
