"""3Dconnexion's SpaceMouse, through pyspacemouse's parser."""

import contextlib
import importlib.util
import math
from typing import Any

from app.inputs.controls import axis_controls
from app.inputs.device import DeviceReading, InputDevice, InputDeviceError
from app.inputs.layouts import SPACEMOUSE
from app.inputs.options import InputOptions
from robot.errors import MissingExtraError

AXES = {"x": "x", "y": "y", "z": "z", "rx": "roll", "ry": "pitch", "rz": "yaw"}
MULTI_AXIS_USAGE = (1, 8)
"""HID usage page and usage of the interface that carries motion."""

MAX_REPORTS = 256
"""More than the system queues, so that one poll drains a backlog yet always ends."""

FORGET_AFTER = 0.5
"""Seconds of silence after which a deflection is dropped, so that the operator can resume."""


def require_extra() -> None:
    """Raise `MissingExtraError` unless pyspacemouse is installed. It is not imported, which would take time."""
    if importlib.util.find_spec("pyspacemouse") is None:
        raise MissingExtraError("The SpaceMouse", "spacemouse")


def interfaces() -> list[tuple[Any, Any]]:
    """Return pyspacemouse's description and the unopened HID interface of whatever is plugged in."""
    try:
        import easyhid
        import pyspacemouse

        found = easyhid.Enumeration().find()
    except (OSError, AttributeError):  # easyhid raises either when its C library is absent.
        raise InputDeviceError("The SpaceMouse needs the hidapi library: run tandem doctor") from None
    specs = {spec.hid_id: spec for spec in pyspacemouse.get_device_specs().values()}
    known = [hid for hid in found if (hid.vendor_id, hid.product_id) in specs]
    moving = [hid for hid in known if (hid.usage_page, hid.usage) == MULTI_AXIS_USAGE] or known[:1]
    z_up = pyspacemouse.AxisConvention.HID_Z_UP
    return [
        (pyspacemouse.apply_axis_convention(specs[hid.vendor_id, hid.product_id], z_up), hid)
        for hid in {hid.path: hid for hid in moving}.values()
    ]


class SpaceMouse(InputDevice):
    """The first SpaceMouse. A wireless receiver has an interface per pairing slot, and all are read."""

    title, layout = "SpaceMouse", SPACEMOUSE

    def __init__(self, options: InputOptions) -> None:
        require_extra()
        super().__init__(options)
        self._mice: list[Any] = []
        self._axes = dict.fromkeys(AXES, 0.0)
        self._buttons: list[int] = []
        self._tapped: list[str] = []
        self._reports = 0
        self._moved = False
        self._reported = -math.inf

    def connect(self) -> str:
        """Open the device and return its name."""
        self.close()
        found = interfaces()
        if not found:
            raise InputDeviceError("No SpaceMouse is plugged in")
        from pyspacemouse import SpaceMouseDevice

        first = found[0][0]
        for spec, hid in found:
            if spec.name != first.name:
                continue
            mouse = SpaceMouseDevice(spec, hid)
            mouse.configure(self._on_report, dof_callback=self._on_motion, button_callback=self._on_buttons)
            try:
                mouse.open()
            except RuntimeError:
                raise InputDeviceError(f"{spec.name} cannot be opened: run tandem doctor") from None
            self._mice.append(mouse)
            hid.set_nonblocking(True)
        self._axes, self._buttons = dict.fromkeys(AXES, 0.0), [0] * len(first.button_specs)
        return str(first.name)

    def poll(self, now: float) -> DeviceReading:
        """Return the newest state at time `now`. A pushed cap reports all the time, so silence makes it stale."""
        from easyhid import HIDException

        self._tapped, self._moved = [], False
        for mouse in self._mice:
            for _ in range(MAX_REPORTS):
                before = self._reports
                try:
                    mouse.read()
                except HIDException:
                    raise InputDeviceError("The SpaceMouse was unplugged") from None
                if self._reports == before:
                    break
        if self._moved:
            self._reported = now
        elif now - self._reported > FORGET_AFTER:
            self._axes = dict.fromkeys(AXES, 0.0)
        values = {f"button{n}": float(down) for n, down in enumerate(self._buttons, start=1)}
        for axis, value in self._axes.items():
            values |= axis_controls(axis, value)
        pushed = any(abs(value) > self.options.dead_zone for value in self._axes.values())
        return DeviceReading(self._reported if pushed else now, values, tuple(self._tapped))

    def close(self) -> None:
        """Close the device."""
        while self._mice:
            with contextlib.suppress(OSError):
                self._mice.pop().close()

    def _on_report(self, _state: Any) -> None:
        self._reports += 1

    def _on_motion(self, state: Any) -> None:
        self._axes = {axis: getattr(state, field) for axis, field in AXES.items()}
        self._moved = True

    def _on_buttons(self, _state: Any, buttons: list[int]) -> None:
        changes = enumerate(zip(self._buttons, buttons, strict=True), start=1)
        self._tapped += [f"button{n}" for n, (was, down) in changes if down and not was]
        self._buttons = buttons
