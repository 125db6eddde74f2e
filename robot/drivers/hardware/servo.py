"""An arm's servo loop."""

import time
from collections import deque
from dataclasses import replace
from typing import Protocol

import numpy as np

from robot.drivers.hardware.device_loop import DeviceLoop
from robot.drivers.hardware.limits import STEP
from robot.drivers.hardware.messages import ArmReading, Fault, Job, Lost, Phase
from robot.drivers.hardware.setpoint_filter import Course
from robot.drivers.hardware.stream import Stream
from robot.geometry.pose import Array

_MAX_FOLLOWING_ERROR = 0.3  # the guard stops at half of this, so it matters when the guard is not there
_START_SPEED = 0.05


class ArmLink(Protocol):
    """One maker's SDK. Methods raise `Fault`, after which no stream is running, or `Lost`."""

    def connect(self) -> str:
        """Connect without moving anything, and describe the robot."""
        ...

    def read(self) -> tuple[ArmReading, str | None]:
        """Return the state while no stream runs, and any error that the robot shows."""
        ...

    def start(self) -> Array:
        """Apply the rig's settings, take control, and return the angles at which the stream must begin."""
        ...

    def play(self, stream: Stream) -> ArmReading:
        """Wait for the robot's next cycle, advance the stream by the robot's clock and send its position."""
        ...

    def finish(self, stream: Stream) -> None:
        """Give up control of an arm whose stream has come to rest."""
        ...

    def recover(self) -> None:
        """Clear the robot's errors."""
        ...


class Servo(DeviceLoop):
    """Checks targets, streams them, and brakes by itself when they stop or the application has gone."""

    def __init__(self, link: ArmLink, job: Job) -> None:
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
            raise Fault("is moving. Let go of it before enabling")
        start = self._link.start()
        if not np.isfinite(start).all():
            raise Lost("reports a position that is not a number")
        self._stream = Stream(Course(self._limits, start))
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
            raise Fault(error)
        return reading

    def _note(self, reading: ArmReading) -> None:
        if not np.isfinite(reading.joints.sum() + reading.velocities.sum()):
            raise Lost("reports a position that is not a number")
        self.reading = reading
