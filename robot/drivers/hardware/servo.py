"""The main loop of an arm's process."""

import time
from collections import deque
from dataclasses import replace

import numpy as np

from robot.drivers.hardware.device_driver import ArmDriver
from robot.drivers.hardware.device_loop import DeviceLoop
from robot.drivers.hardware.limits import STEP, ServoLimits
from robot.drivers.hardware.messages import ArmReading, DeviceFault
from robot.drivers.hardware.setpoint_filter import SetpointFilter, SetpointStream
from robot.geometry.pose import Array
from robot.messages.robot_status import Phase

_MAX_FOLLOWING_ERROR = 0.3  # the guard stops at half of this, so it matters when the guard is not there
_START_SPEED = 0.05


class ServoLoop(DeviceLoop):
    """Checks the guard's targets, streams them to an arm, and brakes by itself if they stop or the application dies.

    Args:
        driver: The maker's driver, not yet connected.
        limits: What the setpoints are held to.
        servo_lag: The seconds by which the arm trails its commands. The setpoint that is reported is that much older.
    """

    def __init__(self, driver: ArmDriver, limits: ServoLimits, servo_lag: float = 0.0) -> None:
        super().__init__()
        self._driver, self._limits = driver, limits
        self._setpoints: deque[Array] = deque(maxlen=1 + round(servo_lag / STEP))

    def connect(self) -> str:
        description = self._driver.connect()
        self._note(self._driver.read()[0])
        return description

    def enable(self) -> None:
        if np.abs(self._read().velocities).max() > _START_SPEED:
            raise DeviceFault("is moving. Let go of it before enabling")
        start = np.array(self._driver.start(), dtype=float)
        ArmReading(start, np.zeros_like(start)).check(len(self._limits.lower))
        self._stream = SetpointStream(SetpointFilter(self._limits, start))
        self._setpoints.clear()
        self._reported, self.progress = -1, 0

    def take(self, target: Array) -> None:
        self._stream.filter.offer(target)

    def disable(self) -> None:
        self._stream.filter.end()
        self.phase = Phase.STOPPING

    def recover(self) -> None:
        self._driver.recover()

    def cycle(self) -> bool:
        if self.phase not in (Phase.ON, Phase.STOPPING):
            time.sleep(STEP)
            self._read()
            return True
        stream, setpoints = self._stream, self._stream.filter
        reading = self._driver.play(stream)
        step = stream.milliseconds // round(STEP * 1000)
        if step == self._reported:
            return False
        self._reported, self.progress = step, setpoints.progress
        # Until the first target it is the stream's own start, from which that target has to continue exactly.
        known = reading.setpoint if setpoints.progress else None
        self._setpoints.append(stream.joints if known is None else known)
        if np.abs(reading.joints - stream.joints).max() > _MAX_FOLLOWING_ERROR:
            setpoints.end("is not following its commands")
        self._note(replace(reading, setpoint=self._setpoints[0]))
        if setpoints.ending:
            self.phase, self.fault = Phase.STOPPING, setpoints.fault
        if stream.finished:
            self._driver.finish(stream)
            self.phase = Phase.FAULT if self.fault else Phase.OFF
        return True

    def _read(self) -> ArmReading:
        reading, error = self._driver.read()
        self._note(reading)
        if error is not None:
            raise DeviceFault(error)
        return reading

    def _note(self, reading: ArmReading) -> None:
        reading.check(len(self._limits.lower))
        self.reading = reading
