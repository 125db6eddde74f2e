"""A gripper's loop. However long a command takes, the next one is the latest that has come."""

import math
import time
from typing import Protocol

from robot.drivers.hardware.device_loop import DeviceLoop
from robot.drivers.hardware.messages import Fault, GripperReading, Phase

_PERIOD = 0.02
_DEADBAND = 0.01
_LET_GO = 0.02  # a target must be this much more open than the fingers to loosen a grasp
# A new target clears a gripper's report of a grasp until it has met the object again: so long, and so much further.
_REGRIP_TIME, _REGRIP_TRAVEL = 0.3, 0.05


class Gripper(Protocol):
    """One maker's gripper. Methods may block, and raise `Fault` or `Lost`."""

    def connect(self) -> str:
        """Connect without moving anything, and describe the gripper."""
        ...

    def read(self) -> tuple[GripperReading, str | None]:
        """Return the state, and any error that the gripper shows."""
        ...

    def enable(self) -> None:
        """Get ready to move. One that has not been calibrated since power-on makes a stroke for that."""
        ...

    def move(self, closure: float, closing: bool) -> None:
        """Head for a closure, which is further closed than the last one or further open."""
        ...

    def recover(self) -> None:
        """Clear errors without moving the fingers."""
        ...


class Gripping(DeviceLoop):
    """Only a change of target moves the fingers, so that enabling, a fault and closing down all keep the grip."""

    def __init__(self, gripper: Gripper) -> None:
        super().__init__()
        self._gripper = gripper
        self._wanted: float | None = None
        self._acted = self._sent = 0.0
        self._regrip_until = self._grasped_at = 0.0

    def connect(self) -> str:
        description = self._gripper.connect()
        self.reading = self._gripper.read()[0]
        return description

    def enable(self) -> None:
        self._gripper.enable()
        self._wanted = None

    def take(self, target: float) -> None:
        if not (math.isfinite(target) and 0.0 <= target <= 1.0):
            raise Fault(f"was sent the closure {target:g}, which is not within 0 to 1")
        if self._wanted is None:
            self._acted = self._sent = target
        self._wanted = target

    def disable(self) -> None:
        self.phase = Phase.OFF

    def recover(self) -> None:
        self._gripper.recover()

    def cycle(self) -> bool:
        started = time.perf_counter()
        try:
            if self.phase is Phase.ON and self._wanted is not None:
                self._act(self._wanted)
            reading, error = self._gripper.read()
            self.reading = self._steadied(reading)
        finally:
            time.sleep(max(0.0, started + _PERIOD - time.perf_counter()))
        if error is not None:
            raise Fault(error)
        return True

    def _act(self, wanted: float) -> None:
        change, reading = wanted - self._acted, self.reading
        if abs(change) < _DEADBAND and not (change and wanted in (0.0, 1.0)):
            return
        self._acted = wanted
        assert isinstance(reading, GripperReading)
        if reading.grasping:
            # Short of letting go, a target can only tighten the grip. Fully open always lets go, however wide the load.
            if wanted > 0 and reading.closure - _LET_GO < wanted <= self._sent:
                return
            self._regrip_until = time.perf_counter() + _REGRIP_TIME if wanted > reading.closure else 0.0
        self._sent = wanted
        self._gripper.move(wanted, change > 0)

    def _steadied(self, reading: GripperReading) -> GripperReading:
        if reading.grasping:
            self._grasped_at = reading.closure
        elif (
            time.perf_counter() < self._regrip_until
            and abs(reading.closure - self._grasped_at) < _REGRIP_TRAVEL
        ):
            return GripperReading(reading.closure, True)
        return reading
