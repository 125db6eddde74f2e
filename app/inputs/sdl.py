"""Joysticks and gamepads, through SDL."""

import ctypes
import functools
import threading
import warnings
from collections.abc import Callable
from typing import Any

from app.inputs import layouts
from app.inputs.controls import axis_controls
from app.inputs.device import DeviceReading, InputDevice, InputDeviceError
from app.inputs.layouts import DIRECTIONS, PAD_AXES, PAD_BUTTONS, ControlLayout
from app.inputs.options import InputOptions

FULL_SCALE = 32767
MAX_EVENTS = 256

LOCK = threading.RLock()
"""Held around calls into SDL, whose start and shutdown are not thread-safe."""


@functools.cache
def library() -> Any:
    """Return the `sdl2` module, which takes a while to import and so is loaded on first use."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Using SDL2 binaries")
            import sdl2
    except (ImportError, RuntimeError) as error:
        raise InputDeviceError(f"SDL cannot be loaded: {error}") from None
    return sdl2


def start() -> None:
    """Start SDL's joystick system, or count one more user of it."""
    sdl = library()
    # SDL has no window here, so it would think itself in the background; and Ctrl-C is Python's.
    sdl.SDL_SetHint(b"SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", b"1")
    sdl.SDL_SetHint(b"SDL_NO_SIGNAL_HANDLERS", b"1")
    # Nor does anything pump its messages on Windows, without which an Xbox pad gives no sticks or buttons.
    sdl.SDL_SetHint(b"SDL_JOYSTICK_THREAD", b"1")
    with LOCK:
        if sdl.SDL_InitSubSystem(sdl.SDL_INIT_GAMECONTROLLER) != 0:
            raise InputDeviceError(f"SDL cannot start: {_text(sdl.SDL_GetError())}")


def stop() -> None:
    """Undo one `start`."""
    with LOCK:
        library().SDL_QuitSubSystem(library().SDL_INIT_GAMECONTROLLER)


def attached() -> list[tuple[str, bool]]:
    """Return each device's name and whether SDL knows it as a gamepad. SDL must have been started."""
    sdl = library()
    with LOCK:
        sdl.SDL_PumpEvents()
        sdl.SDL_FlushEvents(sdl.SDL_FIRSTEVENT, sdl.SDL_LASTEVENT)
        return [
            (_text(sdl.SDL_JoystickNameForIndex(index)) or "Joystick", bool(sdl.SDL_IsGameController(index)))
            for index in range(sdl.SDL_NumJoysticks())
        ]


def guid(index: int) -> str:
    """Return the identifier with which a controller mapping for one of the `attached` devices begins."""
    sdl, text = library(), ctypes.create_string_buffer(33)
    with LOCK:
        sdl.SDL_JoystickGetGUIDString(sdl.SDL_JoystickGetDeviceGUID(index), text, len(text))
    return _text(text.value)


class SdlJoystick(InputDevice):
    """The first joystick or gamepad whose name contains `input.product`, used as three axes and a mode switch."""

    title, layout = "Joystick (3 axes)", layouts.JOYSTICK
    _kind = "joystick"
    _pad_layout: ControlLayout | None = layouts.PAD_AS_JOYSTICK
    """The layout for a device that SDL has a controller mapping for; None to ignore the mapping."""

    def __init__(self, options: InputOptions) -> None:
        super().__init__(options)
        self._started = False
        self._joystick: Any = None
        self._pad: Any = None

    def connect(self) -> str:
        """Open the device, choose the layout that fits it, and return its name."""
        if not self._started:
            start()
            self._started = True
        with LOCK:
            self._release()
            named = f' named "{self.options.product}"' if self.options.product else ""
            reason = f"No {self._kind}{named} is plugged in"
            for index, (name, mapped) in enumerate(attached()):
                is_pad = mapped and self._pad_layout is not None
                if self.options.product.casefold() not in name.casefold():
                    continue
                if self._kind == "gamepad" and not is_pad:
                    reason = f"{name} is not a known gamepad: choose the joystick input for it"
                elif not self._open(index, is_pad):
                    reason = f"{name} cannot be opened: {_text(library().SDL_GetError())}"
                else:
                    self.layout = self._pad_layout if mapped and self._pad_layout else layouts.JOYSTICK
                    return name
        raise InputDeviceError(reason)

    def poll(self, now: float) -> DeviceReading:
        """Return the state of every control. SDL holds the present state, so the reading's time is `now`."""
        sdl = library()
        with LOCK:
            sdl.SDL_PumpEvents()
            if not sdl.SDL_JoystickGetAttached(self._joystick):
                raise InputDeviceError(f"The {self._kind} was unplugged")
            return DeviceReading(now, self._pad_values() if self._pad else self._raw_values(), self._taps())

    def close(self) -> None:
        """Close the device and SDL."""
        if self._started:
            with LOCK:
                self._release()
                stop()
            self._started = False

    def _open(self, index: int, is_pad: bool) -> bool:
        sdl = library()
        self._joystick = sdl.SDL_JoystickOpen(index)
        self._pad = sdl.SDL_GameControllerOpen(index) if is_pad else None
        if not self._joystick or (is_pad and not self._pad):
            self._release()
            return False
        self._instance = sdl.SDL_JoystickInstanceID(self._joystick)
        self._axes = min(sdl.SDL_JoystickNumAxes(self._joystick), layouts.MAX_AXES)
        self._buttons = min(sdl.SDL_JoystickNumButtons(self._joystick), layouts.MAX_BUTTONS)
        self._hats = min(sdl.SDL_JoystickNumHats(self._joystick), layouts.MAX_HATS)
        self._events = (sdl.SDL_Event * MAX_EVENTS)()
        return True

    def _release(self) -> None:
        if self._pad:
            library().SDL_GameControllerClose(self._pad)
        if self._joystick:
            library().SDL_JoystickClose(self._joystick)
        self._joystick = self._pad = None

    def _pad_values(self) -> dict[str, float]:
        axis = _getter("SDL_GameControllerGetAxis", ctypes.c_int16)
        button = _getter("SDL_GameControllerGetButton", ctypes.c_uint8)
        values = {name: float(button(self._pad, index)) for index, name in enumerate(PAD_BUTTONS)}
        for index, name in enumerate(PAD_AXES):
            value = axis(self._pad, index) / FULL_SCALE
            values |= {name: value} if name.endswith("trigger") else axis_controls(name, value)
        return values

    def _raw_values(self) -> dict[str, float]:
        axis = _getter("SDL_JoystickGetAxis", ctypes.c_int16)
        button = _getter("SDL_JoystickGetButton", ctypes.c_uint8)
        hat = _getter("SDL_JoystickGetHat", ctypes.c_uint8)
        values = {f"button{n + 1}": float(button(self._joystick, n)) for n in range(self._buttons)}
        for n in range(self._axes):
            values |= axis_controls(f"axis{n + 1}", axis(self._joystick, n) / FULL_SCALE)
        for n in range(self._hats):
            bits = hat(self._joystick, n)
            values |= {f"hat{n + 1}{way}": float(bits >> bit & 1) for bit, way in enumerate(DIRECTIONS)}
        return values

    def _taps(self) -> tuple[str, ...]:
        sdl = library()
        count = sdl.SDL_PeepEvents(
            self._events, MAX_EVENTS, sdl.SDL_GETEVENT, sdl.SDL_FIRSTEVENT, sdl.SDL_LASTEVENT
        )
        wanted = sdl.SDL_CONTROLLERBUTTONDOWN if self._pad else sdl.SDL_JOYBUTTONDOWN
        # Joystick and controller button events have the same fields in the same places.
        buttons = [
            event.jbutton.button
            for event in self._events[: max(count, 0)]
            if event.type == wanted and event.jbutton.which == self._instance
        ]
        if self._pad:
            return tuple(list(PAD_BUTTONS)[index] for index in buttons if index < len(PAD_BUTTONS))
        return tuple(f"button{index + 1}" for index in buttons)


class SdlGamepad(SdlJoystick):
    """The first gamepad whose name contains `input.product`: one stick moves and the other turns."""

    title, layout = "Gamepad (twin-stick)", layouts.GAMEPAD
    _kind, _pad_layout = "gamepad", layouts.GAMEPAD


class RawJoystick(SdlJoystick):
    """A joystick whose axes and buttons are numbered even if it is a gamepad, as a switch interface may claim to be."""

    _pad_layout = None


@functools.cache
def _getter(name: str, result: Any) -> Callable[[Any, int], int]:
    # These only read a field, so they keep the GIL. Giving it up for each of some twenty
    # controls would mean queueing behind the renderer twenty times for one reading.
    prototype = ctypes.PYFUNCTYPE(result, ctypes.c_void_p, ctypes.c_int)
    return prototype((name, ctypes.CDLL(library().dll.get_dll_file())))


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace").strip()
