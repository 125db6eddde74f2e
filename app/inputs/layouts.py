"""The actions that an operator can ask for, the controls of each kind of device, and the default binding of the two.

A control reads from 0 to 1. An axis is two controls, such as "leftx-" and "leftx+", so that any action can go on a key,
a button, a hat or half an axis alike. A key that types a character is given by its position, as "key-w", or by that
character, as "w".
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from app.inputs.keymap import KEYMAP, US
from robot.errors import InputError, unknown

Binding = Mapping[str, tuple[str, ...]]
"""The controls of each action."""


MAX_AXES, MAX_BUTTONS, MAX_HATS = 16, 128, 4
DIRECTIONS = ("up", "right", "down", "left")

# Both in the order of SDL's enumerations, and named as in its controller mappings.
PAD_AXES = ("leftx", "lefty", "rightx", "righty", "lefttrigger", "righttrigger")
PAD_BUTTONS = {
    "a": "A", "b": "B", "x": "X", "y": "Y", "back": "Back", "guide": "Guide", "start": "Start",
    "leftstick": "Left stick click", "rightstick": "Right stick click",
    "leftshoulder": "LB", "rightshoulder": "RB",
    "dpup": "D-pad ↑", "dpdown": "D-pad ↓", "dpleft": "D-pad ←", "dpright": "D-pad →",
}  # fmt: skip

_ARROWS = dict(zip(DIRECTIONS, "↑→↓←", strict=True))
_NAMED_KEYS = (
    "space", "enter", "escape", "tab", "backspace", "shift", "control", "alt",
    "insert", "delete", "home", "end", "pageup", "pagedown",
)  # fmt: skip
SWAP_VIEWS = "key-v"
WINDOW_KEYS = (SWAP_VIEWS, "v", *(f"f{number}" for number in range(1, 36)))
MOUSE = {
    f"{prefix}{gesture}-{direction}": f"{prefix}{gesture} {_ARROWS[direction]}".capitalize()
    for prefix in ("", "rotate-")
    for gesture, directions in (("drag", DIRECTIONS), ("wheel", ("up", "down")))
    for direction in directions
}
_KEYS = {**{key: key.capitalize() for key in _NAMED_KEYS}, **_ARROWS, **MOUSE}
_PAD = {
    **{
        f"{side}{half}": f"{side.capitalize()} stick {arrow}"
        for side in ("left", "right")
        for half, arrow in (("x-", "←"), ("x+", "→"), ("y-", "↑"), ("y+", "↓"))
    },
    "lefttrigger": "LT",
    "righttrigger": "RT",
    **PAD_BUTTONS,
}
_NUMBERED_BUTTONS = {f"button{n}": f"Button {n}" for n in range(1, MAX_BUTTONS + 1)}
_STICK = {
    **{f"axis{n}{sign}": f"Axis {n} {sign}" for n in range(1, MAX_AXES + 1) for sign in "-+"},
    **{"axis1-": "Stick ←", "axis1+": "Stick →", "axis2-": "Stick ↑", "axis2+": "Stick ↓"},
    **{f"hat{n}{d}": f"Hat {n} {_ARROWS[d]}" for n in range(1, MAX_HATS + 1) for d in DIRECTIONS},
    **_NUMBERED_BUTTONS,
}
_CAP = {
    "x-": "Push left", "x+": "Push right", "y+": "Push away", "y-": "Pull back", "z+": "Lift", "z-": "Press",
    "rx-": "Tilt away", "rx+": "Tilt back", "ry-": "Tilt left", "ry+": "Tilt right",
    "rz+": "Twist left", "rz-": "Twist right",
    **_NUMBERED_BUTTONS,
}  # fmt: skip


class Axis(NamedTuple):
    """One of the six directions of steering, as a pair of opposite actions.

    Attributes:
        name: Names its line of on-screen help.
        first: The action that the help names first.
        second: The opposite action.
        sign: 1 or -1: the sense of `first`, along or about the view's right, away or up direction.
        text: The help's words for the pair.
    """

    name: str
    first: str
    second: str
    sign: float
    text: str


AXES = (
    Axis("sideways", "left", "right", -1.0, "Left / right"),
    Axis("depth", "away", "toward", 1.0, "Away / toward you"),
    Axis("height", "up", "down", 1.0, "Up / down"),
    Axis("tilt", "tilt_away", "tilt_toward", -1.0, "Tilt away / toward you"),
    Axis("roll", "roll_left", "roll_right", -1.0, "Roll left / right"),
    Axis("turn", "turn_left", "turn_right", 1.0, "Turn left / right"),
)
MOVES = tuple(action for axis in AXES[:3] for action in (axis.first, axis.second))
TURNS = tuple(action for axis in AXES[3:] for action in (axis.first, axis.second))

BUTTONS = {
    "gripper": "Open / close the gripper",
    "assist": "Assist (hold)",
    "mode": "Switch between moving and turning",
    "switch_arm": "Switch arm",
    "slow": "Slow (hold)",
    "yes": "Answer yes",
    "no": "Answer no",
    "other_grasp": "That object, another grasp",
    "stop": "Stop",
    "resume": "Resume",
}
"""The actions that are not motion, each with its line of on-screen help."""

TITLES = {
    **{action: f"Move {action}" for action in MOVES},
    **{action: action.replace("_", " ").capitalize() for action in TURNS},
    **BUTTONS,
    "assist": "Assist",
}
"""Every action, with its title in the remapping dialog."""


@dataclass(frozen=True, slots=True, eq=False)
class ControlLayout:
    """The controls of one kind of device, and what they do until they are remapped.

    Attributes:
        name: Names its section of the bindings file.
        labels: For each control's lower-case name, what to call it on screen.
        defaults: For each action, such as "left" or "gripper", the controls that give it. An action that is left out
            has none. With "mode", that control switches the same axes between moving and turning.
        examples: Some of the controls' names, for an error message. By default, all of them.

    Raises:
        InputError: `defaults` names an unknown action or control, or gives one control to two actions.
    """

    name: str
    labels: Mapping[str, str]
    defaults: Binding
    examples: str = ""

    def __post_init__(self) -> None:
        for action, controls in self.defaults.items():
            if action not in TITLES:
                raise InputError(f"{self.name}: {unknown('action', action, TITLES)}")
            for control in controls:
                if control not in self.labels and control not in US:
                    raise InputError(f"{self.name}.{action}: {unknown('control', control, self.labels)}")
                for other, bound in self.defaults.items():
                    if control in bound and self.clash(action, other):
                        raise InputError(f'{self.name}.{action}: "{control}" is also bound to {other}')
        if any(control != control.lower() for control in self.labels):
            raise InputError(f"{self.name}: the names of controls must be in lower case")
        unbound = {action: () for action in TITLES if action not in (*self.defaults, "mode")}
        object.__setattr__(self, "defaults", {**self.defaults, **unbound})
        object.__setattr__(self, "examples", self.examples or ", ".join(self.labels))

    @property
    def has_modes(self) -> bool:
        """Whether the same controls serve for moving and for turning, with a button to switch between the two."""
        return "mode" in self.defaults

    def has(self, control: str) -> bool:
        """Return whether an action may be bound to `control`."""
        if self is KEYBOARD and (len(control) == 1 or control in US):
            return control.isprintable() and not control.isspace() and control not in WINDOW_KEYS
        return control in self.labels

    def label(self, control: str) -> str:
        """Return the control's name for a person."""
        return self.labels.get(control) or KEYMAP.label(control)

    def clash(self, action: str, other: str) -> bool:
        """Return whether `action` and `other` need different controls. With modes, a move and a turn may share one."""
        pair = {action, other}
        return len(pair) == 2 and not (self.has_modes and pair & set(MOVES) and pair & set(TURNS))


def binding_of(**controls: str) -> Binding:
    """Return a binding, given each action's `controls` as names separated by spaces."""
    return {action: tuple(names.split()) for action, names in controls.items()}


# fmt: off
KEYBOARD = ControlLayout("keyboard", _KEYS, binding_of(
    left="key-a left drag-left", right="key-d right drag-right",
    away="key-w up wheel-up", toward="key-s down wheel-down",
    up="key-e drag-up", down="key-q drag-down",
    tilt_away="key-i rotate-drag-up", tilt_toward="key-k rotate-drag-down",
    roll_left="key-j rotate-wheel-down", roll_right="key-l rotate-wheel-up",
    turn_left="key-u rotate-drag-right", turn_right="key-o rotate-drag-left",
    gripper="key-g", assist="space", switch_arm="tab", slow="shift", stop="escape", resume="enter",
    yes="key-y", no="key-n", other_grasp="key-b",
), '"key-w", "w", "space", "left", "pageup", "drag-up", "wheel-down"')
JOYSTICK = ControlLayout("joystick", _STICK, binding_of(
    left="axis1-", right="axis1+", away="axis2-", toward="axis2+", up="axis3+ hat1up", down="axis3- hat1down",
    tilt_away="axis2-", tilt_toward="axis2+", roll_left="axis1-", roll_right="axis1+",
    turn_left="axis3- hat1left", turn_right="axis3+ hat1right",
    gripper="button1", assist="button3", mode="button2", switch_arm="button4", slow="button5",
    stop="button6", resume="button7", yes="button8", no="button9", other_grasp="button10",
), '"axis1+", "axis3-", "button2", "hat1up"')
PAD_AS_JOYSTICK = ControlLayout("gamepad_as_joystick", _PAD, binding_of(
    left="leftx-", right="leftx+", away="lefty-", toward="lefty+", up="righttrigger", down="lefttrigger",
    tilt_away="lefty-", tilt_toward="lefty+", roll_left="leftx-", roll_right="leftx+",
    turn_left="lefttrigger", turn_right="righttrigger",
    gripper="a", assist="x", mode="rightshoulder", switch_arm="y", slow="leftshoulder",
    stop="b", resume="start", yes="dpright", no="dpleft", other_grasp="dpup",
))
GAMEPAD = ControlLayout("gamepad", _PAD, binding_of(
    left="leftx-", right="leftx+", away="lefty-", toward="lefty+", up="righttrigger", down="lefttrigger",
    tilt_away="righty-", tilt_toward="righty+", roll_left="rightx-", roll_right="rightx+",
    turn_left="leftshoulder", turn_right="rightshoulder",
    gripper="a", assist="x", switch_arm="y", slow="rightstick", stop="b", resume="start",
    yes="dpright", no="dpleft", other_grasp="dpup",
))
SPACEMOUSE = ControlLayout("spacemouse", _CAP, binding_of(
    left="x-", right="x+", away="y+", toward="y-", up="z+", down="z-",
    tilt_away="rx-", tilt_toward="rx+", roll_left="ry-", roll_right="ry+", turn_left="rz+", turn_right="rz-",
    gripper="button1", assist="button2",
), '"x+", "z-", "rz+", "button1"')
# fmt: on
LAYOUTS = {layout.name: layout for layout in (KEYBOARD, JOYSTICK, PAD_AS_JOYSTICK, GAMEPAD, SPACEMOUSE)}
