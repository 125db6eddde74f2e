"""An OpenGL context that needs no display, through EGL. Qt's own all need a window system."""

import ctypes
import sys
from collections.abc import Iterator
from ctypes import CFUNCTYPE, byref, c_char_p, c_int, c_uint, c_void_p
from functools import cache
from typing import Any

from robot.errors import TandemError

# From the Khronos registry's egl.h and eglext.h.
_PLATFORM_DEVICE, _PLATFORM_SURFACELESS = 0x313F, 0x31DD
_OPENGL_API, _NONE = 0x30A2, 0x3038
_SURFACE_TYPE, _PBUFFER_BIT, _RENDERABLE_TYPE, _OPENGL_BIT = 0x3033, 0x1, 0x3040, 0x8
_MOST_DEVICES = 16


class EglContext:
    """An OpenGL context without a window, which can draw only into framebuffer objects.

    It is current on the thread that makes it, until it is closed.

    Raises:
        TandemError: EGL is missing, or none of its drivers offers desktop OpenGL.
    """

    def __init__(self) -> None:
        if sys.platform != "linux" or _library() is None:
            raise TandemError("libEGL.so.1 is missing")
        for display in _displays():
            if context := _open(display):
                self._display, self._context = display, context
                return
        raise TandemError("no EGL driver offers desktop OpenGL")

    def close(self) -> None:
        """End the context and all that is in it."""
        _call("MakeCurrent", c_uint, self._display, None, None, None)
        _call("DestroyContext", c_uint, self._display, self._context)


def address(name: str) -> int | None:
    """Return where an OpenGL or EGL function is, or None."""
    library = _library()
    return library.eglGetProcAddress(name.encode()) if library else None


@cache
def _library() -> Any:
    try:
        library = ctypes.CDLL("libEGL.so.1")
    except OSError:
        return None
    library.eglGetProcAddress.restype, library.eglGetProcAddress.argtypes = c_void_p, [c_char_p]
    return library


def _call(name: str, result: Any, *arguments: Any) -> Any:
    """Call an EGL function, whose arguments are all integers or pointers. One that is missing gives None."""
    kinds = [c_int if isinstance(each, int) else c_void_p for each in arguments]
    found = address(f"egl{name}")
    return CFUNCTYPE(result, *kinds)(found)(*arguments) if found else None


def _displays() -> Iterator[c_void_p]:
    """Yield each GPU, then Mesa's software device, then whatever else Mesa has."""
    devices, count = (c_void_p * _MOST_DEVICES)(), c_int()
    _call("QueryDevicesEXT", c_uint, _MOST_DEVICES, devices, byref(count))
    places = [(_PLATFORM_DEVICE, c_void_p(device)) for device in devices[: count.value]]
    for platform, device in (*places, (_PLATFORM_SURFACELESS, c_void_p())):
        if display := _call("GetPlatformDisplayEXT", c_void_p, platform, device, None):
            yield c_void_p(display)


def _open(display: c_void_p) -> c_void_p | None:
    wanted = (c_int * 5)(_SURFACE_TYPE, _PBUFFER_BIT, _RENDERABLE_TYPE, _OPENGL_BIT, _NONE)
    config, count = c_void_p(), c_int()
    if not (
        _call("Initialize", c_uint, display, None, None)
        and _call("BindAPI", c_uint, _OPENGL_API)
        and _call("ChooseConfig", c_uint, display, wanted, byref(config), 1, byref(count))
        and count.value
    ):
        return None
    context = c_void_p(_call("CreateContext", c_void_p, display, config, None, None))
    return context if context and _call("MakeCurrent", c_uint, display, None, None, context) else None
