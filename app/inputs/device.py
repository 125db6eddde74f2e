"""TODO-MERGED What the polling thread needs from a kind of hardware.

The thread that finds, reads and loses a device, so that the control loop never waits for one.
"""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from app.inputs.controls import ControlBuffer
from app.inputs.layouts import ControlLayout
from robot.errors import TandemError

POLL_PERIOD = 0.005
SEARCH_PERIOD = 0.25

SETTLING_POLLS = 20
"""A device reads as centred until its first report, which would hide a stick that is already pushed."""


_log = logging.getLogger(__name__)


class InputDeviceError(TandemError):
    """A device is absent, cannot be opened, or has gone."""


@dataclass(frozen=True, slots=True)
class DeviceReading:
    """Every control of a device, from 0 to 1."""

    heard: float
    values: Mapping[str, float]
    tapped: tuple[str, ...] = ()
    """The buttons that went down since the last reading, even if they are up again."""


class InputDevice(Protocol):
    """Hardware that is polled. All calls come from one thread."""

    def connect(self) -> tuple[str, ControlLayout]:
        """Open the device and return its name and layout, or raise `InputDeviceError`."""
        ...

    def poll(self, now: float) -> DeviceReading:
        """Return the present state, or raise `InputDeviceError` once the device has gone."""
        ...

    def close(self) -> None:
        """Release everything. `connect` may be called again."""
        ...


class Poller:
    """Keeps `controls` up to date with whichever matching device is plugged in."""

    def __init__(
        self,
        kind: str,
        device: InputDevice,
        controls: ControlBuffer,
        clock: Callable[[], float],
        after: Poller | None = None,
    ) -> None:
        self.controls = controls
        self.status = f"Looking for a {kind}"
        self.connected = False
        self._kind = kind
        self._device = device
        self._clock = clock
        self._lock = threading.Lock()
        self._fault: str | None = None
        self._after = after
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"tandem-{kind}", daemon=True)
        self._thread.start()

    def take_fault(self) -> str | None:
        """Return why the device was lost: until it is back, and at least once however soon that is."""
        with self._lock:
            fault = self._fault
            if self.connected:
                self._fault = None
            return fault

    def stop(self, wait: float = 0.0) -> None:
        """End the thread, waiting up to `wait` seconds for it to close the device."""
        self._stopping.set()
        self._thread.join(wait)

    def _run(self) -> None:
        if self._after is not None:
            # On Windows SDL belongs to the thread that started it, so that one has to finish first.
            self._after.stop(wait=2.0)
            self._after = None
        try:
            while not self._stopping.is_set():
                try:
                    self._follow(*self._device.connect())
                except InputDeviceError as error:
                    self._lose(str(error))
                except Exception as error:  # Whatever a driver throws, the arm must hear of it.
                    reason = f"The {self._kind} failed: {error}"
                    if reason != self.status:
                        _log.warning("%s", reason)
                    self._lose(reason)
                self._stopping.wait(SEARCH_PERIOD)
        finally:
            self._device.close()

    def _follow(self, name: str, layout: ControlLayout) -> None:
        for _ in range(SETTLING_POLLS):
            self._device.poll(self._clock())
            if self._stopping.wait(POLL_PERIOD):
                return
        reading = self._device.poll(self._clock())
        self.controls.layout = layout
        self.controls.start(reading.values, reading.heard)
        with self._lock:
            self.connected, self.status = True, f"{name} connected"
        while not self._stopping.wait(POLL_PERIOD):
            reading = self._device.poll(self._clock())
            self.controls.update(reading.values, reading.heard, reading.tapped)

    def _lose(self, reason: str) -> None:
        with self._lock:
            if self.connected:
                self._fault = reason
            self.connected, self.status = False, reason
        self.controls.start({}, self._clock())
