"""The main loop of a device's process, and the form that it takes for a gripper. An arm's is in `servo`."""

import math
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from robot.channel import Channel
from robot.drivers.hardware.device_driver import GripperDriver
from robot.drivers.hardware.messages import (
    ArmReading,
    ConnectionLost,
    DeviceCommand,
    DeviceFault,
    DeviceReport,
    GripperReading,
    Phase,
)
from robot.errors import MissingExtraError

_PERIOD = 0.02
_DEADBAND = 0.01
_LET_GO = 0.02  # a target must be this much more open than the fingers to loosen a grasp
# A new target clears a gripper's report of a grasp until it has met the object again: so long, and so much further.
_REGRIP_TIME, _REGRIP_TRAVEL = 0.3, 0.05


class DeviceLoop(ABC):
    """Carries out the application's commands, talks to one device at its own pace, and reports its state.

    A fault stays until the command to recover or rejoin, and only a device that is off can be enabled.

    Attributes:
        phase: How far the device is on the way from connecting to moving.
        fault: The first thing that went wrong, in words that continue "The left arm", or None.
        reading: The device's latest state, or None before the first.
        progress: For an arm, how many targets have fallen due since it was enabled.
    """

    def __init__(self) -> None:
        self.phase = Phase.CONNECTING
        self.fault: str | None = None
        self.reading: ArmReading | GripperReading | None = None
        self.progress = 0
        self._description, self._commands, self._leaving = "", 0, False

    def leave(self) -> None:
        """Have the device come to rest, after which `run` returns. A signal handler may call it."""
        self._leaving = True

    def run(self, channel: Channel, early: Sequence[object] = ()) -> None:
        """Connect, and serve until the application has gone or the connection is lost. The last report says why.

        Args:
            channel: The link to the application, which must not block.
            early: Messages that have already been taken from it.
        """
        try:
            self._description = self.connect()
            self.phase = Phase.OFF
            while not self._leaving or self.phase in (Phase.ON, Phase.STOPPING):
                due = self._step([*early, *channel.receive()])
                early = ()
                self._leaving |= channel.closed
                if due:
                    channel.send(self._report())
            self.fault = self.fault or "has a driver that was told to end"
        except DeviceFault as fault:
            self.fault = self.fault or str(fault)
        except MissingExtraError as error:
            self.fault = f"cannot be driven: {error}"
        except Exception as error:  # the SDK's own, which nobody foresaw
            traceback.print_exc()
            self.fault = f"has a driver that failed: {type(error).__name__}: {error}"
        self.phase = Phase.FAULT
        channel.send(self._report(lost=True))

    def _step(self, messages: Sequence[object]) -> bool:
        """Act on the messages, run one cycle, and return whether a report is due."""
        phase, commands = self.phase, self._commands
        try:
            for message in messages:
                if isinstance(message, DeviceCommand):
                    self._commands += 1
                    self._carry_out(message)
                elif self.phase is Phase.ON:
                    self.take(message)
            if self._leaving and self.phase is Phase.ON:
                self.disable()
            due = self.cycle()
        except ConnectionLost:
            raise
        except DeviceFault as fault:
            # Commands that came with the one that failed are void, but they count.
            self._commands = commands + sum(isinstance(message, DeviceCommand) for message in messages)
            self.phase, self.fault, due = Phase.FAULT, self.fault or str(fault), True
        return due or self.phase is not phase or self._commands != commands

    def _carry_out(self, command: DeviceCommand) -> None:
        if command is DeviceCommand.ENABLE and self.phase is Phase.OFF:
            self.enable()
            self.phase = Phase.ON
        elif command is DeviceCommand.DISABLE and self.phase is Phase.ON:
            self.disable()
        elif command in (DeviceCommand.RECOVER, DeviceCommand.REJOIN) and self.phase is Phase.FAULT:
            self.fault = None
            if command is DeviceCommand.RECOVER:
                self.recover()
            self.phase = Phase.OFF

    def _report(self, lost: bool = False) -> DeviceReport:
        return DeviceReport(
            self.phase, self.fault, self.reading, self._description, self._commands, self.progress, lost
        )

    @abstractmethod
    def connect(self) -> str:
        """Connect without moving anything, take a first reading, and describe the device."""

    @abstractmethod
    def enable(self) -> None:
        """Get ready for targets."""

    @abstractmethod
    def take(self, target: Any) -> None:
        """Accept a `target`: joint angles in radians for an arm, or a closure from 0 to 1 for a gripper."""

    @abstractmethod
    def cycle(self) -> bool:
        """Exchange one command and reading with the device, at its pace. Return whether a report is due."""

    @abstractmethod
    def disable(self) -> None:
        """Take no more targets, and enter the phase `STOPPING` if the device has to brake, otherwise `OFF`."""

    @abstractmethod
    def recover(self) -> None:
        """Clear the device's errors without moving it."""


class GripperLoop(DeviceLoop):
    """Reads a gripper 50 times a second, and passes on only the latest target, however long the last one took.

    Only a change of target moves the fingers, so that enabling, a fault and closing down all keep the grip.

    Args:
        gripper: The maker's driver, not yet connected.
    """

    def __init__(self, gripper: GripperDriver) -> None:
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
            raise DeviceFault(f"was sent the closure {target:g}, which is not within 0 to 1")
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
            raise DeviceFault(error)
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
        """Go on reporting a grasp during the moment in which a tightening gripper does not."""
        if reading.grasping:
            self._grasped_at = reading.closure
        elif (
            time.perf_counter() < self._regrip_until
            and abs(reading.closure - self._grasped_at) < _REGRIP_TRAVEL
        ):
            return GripperReading(reading.closure, True)
        return reading
