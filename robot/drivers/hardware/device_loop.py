"""What the processes of arms and grippers share: orders, faults and reports."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from robot.drivers.hardware.channel import Channel
from robot.drivers.hardware.messages import ArmReading, Fault, GripperReading, Lost, Order, Phase, Report
from robot.errors import MissingExtraError


class DeviceLoop(ABC):
    """A fault stays until the order to recover or rejoin, and only a device that is off can be enabled."""

    def __init__(self) -> None:
        self.phase = Phase.CONNECTING
        self.fault: str | None = None
        self.reading: ArmReading | GripperReading | None = None
        self.progress = 0
        self._description, self._orders, self._leaving = "", 0, False

    def leave(self) -> None:
        """Come to rest, then return from `run`."""
        self._leaving = True

    def run(self, channel: Channel, early: Sequence[object] = ()) -> None:
        """Serve until the application has gone or the device is lost."""
        try:
            self._description = self.connect()
            self.phase = Phase.OFF
            while not self._leaving or self.phase in (Phase.ON, Phase.STOPPING):
                news = self._turn([*early, *channel.receive()])
                early = ()
                self._leaving |= channel.closed
                if news:
                    channel.send(self._report())
            self.fault = self.fault or "has a driver that was told to end"
        except Fault as fault:
            self.fault = self.fault or str(fault)
        except MissingExtraError as error:
            self.fault = f"cannot be driven: {error}"
        except Exception as error:  # the SDK's own, which nobody foresaw
            traceback.print_exc()
            self.fault = f"has a driver that failed: {type(error).__name__}: {error}"
        self.phase = Phase.FAULT
        channel.send(self._report(lost=True))

    def _turn(self, messages: Sequence[object]) -> bool:
        phase, orders = self.phase, self._orders
        try:
            for message in messages:
                if isinstance(message, Order):
                    self._orders += 1
                    self._obey(message)
                elif self.phase is Phase.ON:
                    self.take(message)
            if self._leaving and self.phase is Phase.ON:
                self.disable()
            news = self.cycle()
        except Lost:
            raise
        except Fault as fault:
            # Orders that came with the one that failed are void, but they count.
            self._orders = orders + sum(isinstance(message, Order) for message in messages)
            self.phase, self.fault, news = Phase.FAULT, self.fault or str(fault), True
        return news or self.phase is not phase or self._orders != orders

    def _obey(self, order: Order) -> None:
        if order is Order.ENABLE and self.phase is Phase.OFF:
            self.enable()
            self.phase = Phase.ON
        elif order is Order.DISABLE and self.phase is Phase.ON:
            self.disable()
        elif order in (Order.RECOVER, Order.REJOIN) and self.phase is Phase.FAULT:
            self.fault = None
            if order is Order.RECOVER:
                self.recover()
            self.phase = Phase.OFF

    def _report(self, lost: bool = False) -> Report:
        return Report(
            self.phase, self.fault, self.reading, self._description, self._orders, self.progress, lost
        )

    @abstractmethod
    def connect(self) -> str:
        """Connect without moving anything, take a first reading, and describe the device."""

    @abstractmethod
    def enable(self) -> None:
        """Get ready for targets."""

    @abstractmethod
    def take(self, target: Any) -> None:
        """Accept a target."""

    @abstractmethod
    def cycle(self) -> bool:
        """Talk to the device once, at its pace. Return whether it is time for a report."""

    @abstractmethod
    def disable(self) -> None:
        """Take no more targets, and leave the phase `ON`."""

    @abstractmethod
    def recover(self) -> None:
        """Clear the device's errors without moving it."""
