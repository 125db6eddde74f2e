"""The schemes: which signals each needs, and the controls that give them until a person chooses their own."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.inputs.device import device_names, device_title
from app.inputs.layouts import JOYSTICK, KEYBOARD, MOUSE, ControlLayout, binding_of

DIRECTIONS = ("left", "right", "away", "toward", "up", "down")
CLICKS = {"click": "Mouse click", "right-click": "Right click"}
"""Many switch interfaces present themselves as a mouse."""

CONTROLS = ControlLayout(
    "scheme",
    {
        **{key: f"{text} key" for key, text in KEYBOARD.labels.items() if key not in MOUSE},
        **CLICKS,
        **JOYSTICK.labels,
    },
    {},
    '"space", "1", "left", "click", "button1", "axis1+", "hat1up"',
)


@dataclass(frozen=True, slots=True)
class Scheme:
    """One access method: the signals that a person gives, and how they choose keys with them.

    Attributes:
        title: What the window calls it.
        axes: How many pairs of opposite signals it has. With none, the board is scanned or pointed at.
        signals: For each signal, what to call it on screen, such as "Soft sip".
        defaults: Each signal's controls until a person chooses their own.
        optional: The signals that it can do without.
        latches: Whether a move by default goes on without being held.
        points: Whether keys are chosen by dwelling with a pointer.
    """

    title: str
    axes: int
    signals: Mapping[str, str]
    defaults: Mapping[str, tuple[str, ...]]
    optional: tuple[str, ...] = ("stop",)
    latches: bool = False
    points: bool = False


def is_control(name: str) -> bool:
    """Return whether a signal may be bound to a control."""
    return name in CONTROLS.labels or (name not in MOUSE and KEYBOARD.has(name))


def on_joystick(control: str) -> bool:
    """Return whether a control belongs to an SDL device rather than to the keyboard or mouse."""
    return control in JOYSTICK.labels


_PLANE = {"left": "Stick left", "right": "Stick right", "away": "Stick forward", "toward": "Stick back"}
_BUTTONS = {"switch": "The button", "stop": "The stop button"}
_STICK = binding_of(
    left="axis1- left", right="axis1+ right", away="axis2- up", toward="axis2+ down",
    switch="button1 space", stop="button2",
)  # fmt: skip
_FOUR = binding_of(left="1 button1", right="2 button2", switch="3 button3", stop="4 button4")

SCHEMES = {
    "two-axis": Scheme("Joystick (2 axes)", 2, _PLANE | _BUTTONS, _STICK, ("switch", "stop")),
    "one-handed": Scheme(
        "One hand (3 axes)",
        3,
        _PLANE | {"up": "Twist right", "down": "Twist left"} | _BUTTONS,
        {**_STICK, **binding_of(up="axis3+ hat1up pageup", down="axis3- hat1down pagedown")},
        ("switch", "stop"),
    ),
    "sip-puff": Scheme(
        "Sip and puff",
        1,
        {"left": "Soft sip", "right": "Soft puff", "switch": "Hard puff", "stop": "Hard sip"},
        _FOUR,
        latches=True,
    ),
    "head-array": Scheme(
        "Head array",
        1,
        {"left": "Left pad", "right": "Right pad", "switch": "Back pad", "stop": "Fourth switch"},
        _FOUR,
    ),
    "switch": Scheme(
        "One switch",
        0,
        {"switch": "The switch", "stop": "The stop button"},
        binding_of(switch="space button1", stop=""),
    ),
    "gaze": Scheme("Gaze or head", 0, {"stop": "The stop button"}, binding_of(stop=""), points=True),
}


def input_names() -> list[str]:
    """Return every value of `--input`: the keyboard, the hand devices with any plug-ins, and the schemes."""
    return [*(name for name in device_names() if name not in SCHEMES), *SCHEMES]


def input_title(name: str) -> str:
    """Return what the window calls one of `input_names()`."""
    return SCHEMES[name].title if name in SCHEMES else device_title(name)
