"""Asking the platform where a pressed key lies, and what its keyboard layout types at each position.

Qt gives a key's native code but has no way to list a layout, so that is asked of the system's own libraries.
"""

import ctypes
import sys
from collections.abc import Callable
from contextlib import ExitStack
from ctypes import byref, c_char_p, c_int, c_uint, c_void_p
from functools import cache
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication, QKeyEvent

from app.inputs.keymap import KEYMAP, SCAN_CODES

_XKB = {code + 8: position for code, position in SCAN_CODES.items()}
# Carbon's kVK_ANSI_* codes in order from 0. The gaps are the ISO section key, Return, Tab and Space.
_MAC_KEYS = "asdfhgzxcv bqweryt123465=97-80]ou[ip lj'k;\\,/nm.  `"
_MAC = {code: f"key-{letter}" for code, letter in enumerate(_MAC_KEYS) if letter != " "}
_POSITIONS = {"xcb": _XKB, "wayland": _XKB, "windows": SCAN_CODES, "cocoa": _MAC}


def native_code(event: QKeyEvent) -> int:
    """Return the platform's number for the key, whatever the layout and modifiers; 0 for a synthetic event.

    On macOS the key at "key-a" has the number 0 as well, and so is found by its character.
    """
    return event.nativeVirtualKey() if _platform() == "cocoa" else event.nativeScanCode()


def position_of(event: QKeyEvent) -> str | None:
    """Return the position of a key that types a character, such as "key-w"; None for any other key."""
    return _POSITIONS.get(_platform(), {}).get(code) if (code := native_code(event)) else None


def read_layout() -> bool:
    """Bring `KEYMAP` up to date with the layout in use, and return whether the platform can be asked again.

    Wayland cannot be asked. XWayland's layout serves as a first guess, which `learn` corrects.
    """
    guessing = _platform() == "wayland" and not KEYMAP.known
    askers = {"xcb": _x11_letters, "windows": _windows_letters, "cocoa": _mac_letters}
    ask = askers.get("xcb" if guessing else _platform())
    try:
        letters = ask() if ask else {}
    except (OSError, AttributeError, ValueError):  # a library or one of its symbols is missing
        return False
    known = {position: text.lower() for position, text in letters.items() if len(text.strip()) == 1}
    if known and known != KEYMAP.known:
        KEYMAP.known = known
    return bool(known) and not guessing


def learn(event: QKeyEvent, position: str, letter: str) -> None:
    """Correct `KEYMAP` when a key types another character than it predicts, as after a change of layout.

    Args:
        event: The key press. One with a modifier is ignored.
        position: Where the key lies, such as "key-w".
        letter: The character that it typed, in lower case.
    """
    if letter == KEYMAP.known.get(position) or event.modifiers() != Qt.KeyboardModifier.NoModifier:
        return
    if not read_layout():
        others = {each: typed for each, typed in KEYMAP.known.items() if typed != letter}
        KEYMAP.known = others | {position: letter}


def _platform() -> str:
    return QGuiApplication.platformName().partition("-")[0]  # such as "wayland-egl"


@cache
def _function(library: str, name: str, result: Any, *arguments: Any) -> Callable[..., Any]:
    function = getattr(ctypes.CDLL(library), name)
    function.restype, function.argtypes = result, arguments
    return function


@cache
def _x11_keyboard() -> tuple[int, int]:
    """Return a connection of our own to the X server, kept until the process ends, and its keyboard; -1 for none."""
    x11 = "libxkbcommon-x11.so.0"
    connection = _function("libxcb.so.1", "xcb_connect", c_void_p, c_char_p, c_void_p)(None, None)
    set_up = _function(x11, "xkb_x11_setup_xkb_extension", c_int, c_void_p, *[c_int] * 3, *[c_void_p] * 4)
    if not set_up(connection, 1, 0, 0, None, None, None, None):
        return connection, -1
    return connection, _function(x11, "xkb_x11_get_core_keyboard_device_id", c_int, c_void_p)(connection)


def _x11_letters() -> dict[str, str]:
    xkb, x11 = "libxkbcommon.so.0", "libxkbcommon-x11.so.0"
    no_default_includes, effective_layout = 1, 1 << 7
    connection, device = _x11_keyboard()
    if device < 0:
        return {}
    with ExitStack() as stack:

        def new(kind: str, library: str, name: str, types: tuple[Any, ...], *arguments: int) -> int:
            made: int | None = _function(library, name, c_void_p, *types)(*arguments)
            if not made:
                raise OSError(f"{name} failed")
            stack.callback(_function(xkb, f"xkb_{kind}_unref", None, c_void_p), made)
            return made

        of_device = (c_void_p, c_void_p, c_int)
        context = new("context", xkb, "xkb_context_new", (c_int,), no_default_includes)
        keymap = new(
            "keymap",
            x11,
            "xkb_x11_keymap_new_from_device",
            (*of_device, c_int),
            context,
            connection,
            device,
            0,
        )
        state = new("state", x11, "xkb_x11_state_new_from_device", of_device, keymap, connection, device)
        group = _function(xkb, "xkb_state_serialize_layout", c_uint, c_void_p, c_int)(state, effective_layout)
        # The same layout, with no modifier held or locked.
        _function(xkb, "xkb_state_update_mask", c_int, c_void_p, *[c_uint] * 6)(state, 0, 0, 0, 0, 0, group)
        typed = _function(xkb, "xkb_state_key_get_utf32", c_uint, c_void_p, c_uint)
        return {position: chr(point) for code, position in _XKB.items() if (point := typed(state, code))}


def _windows_letters() -> dict[str, str]:
    letters: dict[str, str] = {}
    if sys.platform == "win32":
        user32, text, no_keys = ctypes.WinDLL("user32"), ctypes.create_unicode_buffer(8), bytes(256)
        scan_code_to_key, keep_dead_keys = 1, 4
        for code, position in SCAN_CODES.items():
            key = user32.MapVirtualKeyW(code, scan_code_to_key)
            if user32.ToUnicode(key, code, no_keys, text, len(text), keep_dead_keys):
                letters[position] = text[0]
    return letters


def _mac_letters() -> dict[str, str]:
    carbon = "/System/Library/Frameworks/Carbon.framework/Carbon"
    display, no_dead_keys = 3, 1
    wanted = c_void_p.in_dll(ctypes.CDLL(carbon), "kTISPropertyUnicodeKeyLayoutData")
    if not (source := _function(carbon, "TISCopyCurrentKeyboardLayoutInputSource", c_void_p)()):
        return {}
    letters: dict[str, str] = {}
    if data := _function(carbon, "TISGetInputSourceProperty", c_void_p, c_void_p, c_void_p)(source, wanted):
        layout = _function(carbon, "CFDataGetBytePtr", c_void_p, c_void_p)(data)
        kind = _function(carbon, "LMGetKbdType", ctypes.c_uint8)()
        types = (
            c_void_p,
            *[ctypes.c_uint16] * 2,
            *[c_uint] * 3,
            c_void_p,
            ctypes.c_ulong,
            c_void_p,
            c_void_p,
        )
        translate = _function(carbon, "UCKeyTranslate", c_int, *types)
        for code, position in _MAC.items():
            dead, length, text = c_uint(), ctypes.c_ulong(), (ctypes.c_uint16 * 4)()
            failed = translate(
                layout, code, display, 0, kind, no_dead_keys, byref(dead), 4, byref(length), text
            )
            if not failed and length.value == 1:
                letters[position] = chr(text[0])
    _function(carbon, "CFRelease", None, c_void_p)(source)
    return letters
