"""The interface of a hand device, the registry that finds one by name, and the thread that polls it."""

from __future__ import annotations

import logging
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from app.inputs.controls import ControlBuffer
from app.inputs.layouts import KEYBOARD, LAYOUTS, ControlLayout
from app.inputs.options import InputOptions
from robot.errors import TandemError
from robot.plugins import Registry

POLL_PERIOD = 0.005
"""Seconds between readings: two for each tick of the control loop."""

SEARCH_PERIOD = 0.25
"""Seconds between attempts to connect."""

SETTLING_POLLS = 20
"""Readings discarded after connecting. A device reads as centred until its first report, even if it is pushed."""


_log = logging.getLogger(__name__)


class InputDeviceError(TandemError):
    """An input device is absent, cannot be opened, or has gone. The window shows the message."""


@dataclass(frozen=True, slots=True)
class DeviceReading:
    """The state of all of a device's controls.

    Attributes:
        time: When the device was last known to be in this state, in seconds on the clock of `InputDevice.poll`.
            A pushed control whose reading is older than 0.1 s stops the arms.
        values: Each control's value from 0 (at rest) to 1; one that is missing or not finite counts as 0.
            `axis_controls` gives the two controls of an axis.
        tapped: The buttons that went down since the last reading, even if they are up again.
    """

    time: float
    values: Mapping[str, float]
    tapped: tuple[str, ...] = ()


class InputDevice(ABC):
    """A hand device, such as a joystick. Derive from it to add your own to the entry-point group `tandem.inputs`.

    A device only reports its controls. Tandem applies the bindings, dead zone, speed limits and view frame.
    `connect`, `poll` and `close` are called on a thread of the device's own, so they cannot hold up the control loop.
    Any exception from `poll` stops the arms, and `connect` is then tried again.

    Args:
        options: The `--set input.*` options. The constructor must not open the hardware, which may be absent.

    Attributes:
        title: What the window's picker calls it. By default, its name.
        layout: Its controls and their default actions. Set it on the class.
    """

    title = ""
    layout: ControlLayout

    def __init__(self, options: InputOptions) -> None:
        self.options = options

    @abstractmethod
    def connect(self) -> str:
        """Open the hardware, and return its name for the status line.

        It is called four times a second until it succeeds, and again after a failure, with no `close` in between.

        Raises:
            InputDeviceError: It is not plugged in, or cannot be opened.
        """

    @abstractmethod
    def poll(self, now: float) -> DeviceReading:
        """Return the newest state without waiting for the hardware. It is called every 5 ms.

        Args:
            now: The present time, in seconds.

        Raises:
            InputDeviceError: The device has gone.
        """

    def close(self) -> None:  # noqa: B027
        """Release the hardware. It is called once at the end, also if `connect` never succeeded."""


INPUT_DEVICES: Registry[InputDevice] = Registry(
    "input device",
    "tandem.inputs",
    InputDevice,
    {
        "joystick": "app.inputs.sdl:SdlJoystick",
        "gamepad": "app.inputs.sdl:SdlGamepad",
        "spacemouse": "app.inputs.spacemouse:SpaceMouse",
    },
)


def device_names() -> list[str]:
    """Return "keyboard", then the names of the built-in hand devices and of the plug-ins."""
    return list(dict.fromkeys([KEYBOARD.name, *INPUT_DEVICES.names()]))


def device_title(name: str) -> str:
    """Return what the window calls one of `device_names()`. A broken plug-in goes by its name."""
    if name == KEYBOARD.name:
        return "Keyboard and mouse"
    try:
        return str(INPUT_DEVICES.load(name).title or name)
    except TandemError:  # reported when it is chosen
        return name


def create_device(name: str, options: InputOptions) -> InputDevice | None:
    """Return a hand device that is not connected yet, or None for the keyboard, which needs no polling.

    Args:
        name: One of `device_names()`.
        options: The `--set input.*` options.

    Raises:
        TandemError: The name is unknown, the device needs an extra that is missing, or its plug-in is broken.
    """
    if name == KEYBOARD.name:
        return None
    kind = INPUT_DEVICES.load(name)
    try:
        device = kind(options)
    except TandemError:
        raise
    except Exception as error:  # someone else's class can fail in any way
        raise TandemError(f'the input device "{name}" cannot be created: {error}') from error
    if not isinstance(getattr(device, "layout", None), ControlLayout):
        raise TandemError(f'the input device "{name}" needs a tandem.ControlLayout as its `layout`')
    return device


class Poller:
    """Connects to a device and polls it on a thread of its own, so that the control loop never waits for hardware.

    The thread starts at once. After a failure it tries to connect again, until `stop`.

    Args:
        kind: What messages call the device, such as "joystick".
        device: A device that is not connected yet.
        controls: Where the readings go.
        clock: Gives the time in seconds.
        after: An earlier poller, which gets 2 s to close its device before this one opens its own.

    Attributes:
        status: One line for the operator: the device's name, or why there is none.
        connected: Whether readings are coming in.
    """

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
        while not self._stopping.is_set():
            try:
                self._poll_until_stopped(self._device.connect())
            except InputDeviceError as error:
                self._lose(str(error) or f"The {self._kind} is not there")
            except (Exception, SystemExit) as error:  # Whatever a driver raises, the arms must stop.
                reason = f"The {self._kind} failed: {error}"
                if reason != self.status:
                    _log.warning("%s", reason)
                self._lose(reason)
            self._stopping.wait(SEARCH_PERIOD)
        try:
            self._device.close()
        except Exception as error:
            _log.warning("The %s could not be closed: %s", self._kind, error)

    def _poll_until_stopped(self, name: str) -> None:
        for _ in range(SETTLING_POLLS):
            self._poll()
            if self._stopping.wait(POLL_PERIOD):
                return
        reading = self._poll()
        layout = self._device.layout
        if layout is not self.controls.layout and layout not in LAYOUTS.values():
            raise ValueError("its layout changed after it was chosen")  # so it has no binding
        self.controls.layout = layout
        self.controls.start(reading.values, reading.time)
        with self._lock:
            self.connected, self.status = True, f"{name} connected"
        while not self._stopping.wait(POLL_PERIOD):
            reading = self._poll()
            self.controls.update(reading.values, reading.time, reading.tapped)

    def _poll(self) -> DeviceReading:
        now = self._clock()
        reading = self._device.poll(now)
        if math.isnan(reading.time):
            raise ValueError("the time of its reading is not a number")
        # A time in the future would keep a control alive after the device has hung.
        return reading if reading.time <= now else replace(reading, time=now)

    def _lose(self, reason: str) -> None:
        with self._lock:
            if self.connected:
                self._fault = reason
            self.connected, self.status = False, reason
        self.controls.start({}, self._clock())
