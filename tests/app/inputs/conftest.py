import ctypes
import struct
import time
from collections import deque

import pytest

from app.access.hub import AccessHub
from app.inputs import device as poller
from app.inputs import sdl
from app.inputs.layouts import PAD_AXES, PAD_BUTTONS
from app.inputs.options import InputOptions
from robot.messages.snapshot import Snapshot
from robot.scene.world import World


class Desk:
    """A hub on a clock that only the test advances, so that a slow machine changes no result."""

    def __init__(self, device, arms, options):
        self.now = 100.0
        self.polls = 0
        self.snapshot = Snapshot(0.0, {}, World())
        self.hub = AccessHub(arms, device, options, self._clock)

    def _clock(self):
        self.polls += 1
        return self.now

    def read(self, after=0.0):
        self.now += after
        return self.hub.read(self.now, self.snapshot)

    def twist(self, after=0.0):
        (arm,) = self.read(after).arms.values()
        return arm.twist

    def tap(self, key):
        self.hub.key_down(key)
        self.hub.key_up(key)

    def until(self, condition):
        deadline = time.perf_counter() + 20.0
        while not condition():
            assert time.perf_counter() < deadline, self.hub.status()
            time.sleep(0.002)

    def await_status(self, text):
        self.until(lambda: text in self.hub.status())

    def polled(self):
        """Wait for a whole poll to begin and end: each one asks for the time first."""
        target = self.polls + 2
        self.until(lambda: self.polls >= target)


@pytest.fixture
def make_desk(tmp_path, monkeypatch):
    monkeypatch.setattr(poller, "SEARCH_PERIOD", 0.01)
    desks = []

    def make(device="keyboard", arms=("left", "right"), **options):
        options.setdefault("bindings", str(tmp_path / "bindings.toml"))
        # The name keeps a developer's own gamepad out of the tests.
        options.setdefault("product", "Test")
        desks.append(Desk(device, arms, InputOptions(**options)))
        return desks[-1]

    yield make
    for desk in desks:
        desk.hub.close()


@pytest.fixture
def desk(make_desk):
    return make_desk()


class VirtualDevice:
    """One of SDL's own virtual devices: a gamepad, or a joystick with no controller mapping."""

    def __init__(self, name, pad, axes, buttons, pushed):
        self.sdl = sdl.library()
        description = self.sdl.SDL_VirtualJoystickDesc(version=1, name=name.encode())
        description.type = (
            self.sdl.SDL_JOYSTICK_TYPE_GAMECONTROLLER if pad else self.sdl.SDL_JOYSTICK_TYPE_FLIGHT_STICK
        )
        description.naxes, description.nbuttons, description.nhats = (6, 15, 0) if pad else (axes, buttons, 1)
        with sdl.LOCK:
            index = self.sdl.SDL_JoystickAttachVirtualEx(ctypes.byref(description))
            self.handle = self.sdl.SDL_JoystickOpen(index)
            assert bool(self.sdl.SDL_IsGameController(index)) == pad
            for control, value in pushed.items():
                (self.axis if isinstance(value, float) else self.button)(control, value)

    def axis(self, axis, value):
        if str(axis).endswith("trigger"):
            value = 2.0 * value - 1.0
        index = PAD_AXES.index(axis) if isinstance(axis, str) else axis - 1
        self.sdl.SDL_JoystickSetVirtualAxis(self.handle, index, max(-32768, min(32767, int(value * 32768))))

    def button(self, button, down):
        index = list(PAD_BUTTONS).index(button) if isinstance(button, str) else button - 1
        self.sdl.SDL_JoystickSetVirtualButton(self.handle, index, down)

    def hat(self, bits):
        self.sdl.SDL_JoystickSetVirtualHat(self.handle, 0, bits)

    def tap(self, button):
        """Press and release between two of the hub's polls."""
        with sdl.LOCK:
            for down in (True, False):
                self.button(button, down)
                self.sdl.SDL_JoystickUpdate()

    def unplug(self):
        with sdl.LOCK:
            instance = self.sdl.SDL_JoystickInstanceID(self.handle)
            for index in range(self.sdl.SDL_NumJoysticks()):
                if self.sdl.SDL_JoystickGetDeviceInstanceID(index) == instance:
                    self.sdl.SDL_JoystickDetachVirtual(index)
            self.sdl.SDL_JoystickClose(self.handle)
            self.handle = None


@pytest.fixture
def plug():
    sdl.start()
    devices = []

    def plug_in(pad, pushed=None, name="Test device", axes=3, buttons=8):
        devices.append(VirtualDevice(name, pad, axes, buttons, pushed or {}))
        return devices[-1]

    yield plug_in
    for device in devices:
        if device.handle:
            device.unplug()
    sdl.stop()


class FakeHid:
    """A SpaceMouse Compact as easyhid presents it, sending the reports that the real one sends."""

    path = "/dev/hidraw7"
    vendor_id, product_id, usage_page, usage = 0x256F, 0xC635, 1, 8
    product_string = manufacturer_string = serial_number = release_number = ""

    def __init__(self, error):
        self.error = error
        self.reports = deque()
        self.plugged = self.permitted = True
        self.is_open = self.nonblocking = False

    def push(self, right=0, toward=0, down=0, rx=0, ry=0, rz=0):
        """Queue a deflection in HID's own axes, where full scale is 350."""
        self.reports.extend([struct.pack("<B3h", 1, right, toward, down), struct.pack("<B3h", 2, rx, ry, rz)])

    def buttons(self, *states):
        self.reports.extend([bytes([3, bits]) for bits in states])

    def open(self):
        if not self.permitted:
            raise self.error("Failed to open device")
        self.is_open = True

    def close(self):
        self.is_open = False

    def set_nonblocking(self, enable):
        self.nonblocking = enable

    def read(self, size):
        assert self.is_open and self.nonblocking
        if not self.plugged:
            raise self.error("Failed to read from HID device: -1")
        return bytearray(self.reports.popleft().ljust(size, b"\0")[:size] if self.reports else b"")


@pytest.fixture
def hid(monkeypatch):
    import easyhid

    device = FakeHid(easyhid.HIDException)
    monkeypatch.setattr(easyhid.Enumeration, "find", lambda self: [device] if device.plugged else [])
    return device
