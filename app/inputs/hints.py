"""On-screen help: which control gives which action."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from app.inputs.layouts import AXES, BUTTONS, KEYBOARD, Binding, ControlLayout

BOARD = "board"
"""The action of a hint that marks the list as an accessible scheme's, whose controls are keys on a board."""


@dataclass(frozen=True, slots=True)
class Hint:
    """One line of help.

    Attributes:
        action: An action such as "gripper", or an axis: sideways, depth, height, tilt, roll or turn.
        control: What to press or push, such as "W / S".
        text: What that does.
    """

    action: str
    control: str
    text: str


def list_hints(
    layout: ControlLayout,
    bindings: Mapping[str, Binding],
    present: Collection[str],
    mode: str | None,
    arms: int,
) -> tuple[Hint, ...]:
    """Return a hint for each action that works now. For a button that the device lacks, it names the keyboard's key.

    Args:
        layout: The selected device's.
        bindings: Each layout's binding, by its name.
        present: The controls that this very device has; empty if that is not known.
        mode: "translate" or "rotate" for a device with modes, and otherwise None.
        arms: How many arms the rig has. With one, there is no hint for switching.
    """

    def first(action: str) -> str:
        controls = (c for c in bindings[layout.name].get(action, ()) if c in present or not present)
        return next(map(layout.label, controls), "")

    hints = []
    for axis in {"translate": AXES[:3], "rotate": AXES[3:], None: AXES}[mode]:
        one, other = first(axis.first), first(axis.second)
        if one or other:
            hints.append(Hint(axis.name, _pair(one or "–", other or "–"), axis.text))
    for action, text in BUTTONS.items():
        key = next(map(KEYBOARD.label, bindings[KEYBOARD.name].get(action, ())), "")
        if action == "mode":
            text = "Switch to turning" if mode == "translate" else "Switch to moving"
        if (control := first(action) or key) and (action != "switch_arm" or arms > 1):
            hints.append(Hint(action, control, text))
    return tuple(hints)


def with_switch(hints: Iterable[Hint], switched_on: bool | None) -> tuple[Hint, ...]:
    """Return `hints`, reworded for an engine in which a press of assist switches assistance off and on.

    `switched_on` is that engine's state. It is None for any other engine, and the hints then stay as they are.
    """
    if switched_on is None:
        return tuple(hints)
    text = f"Switch assistance {'off' if switched_on else 'on'}"
    return tuple(replace(hint, text=text) if hint.action == "assist" else hint for hint in hints)


def _pair(one: str, other: str) -> str:
    """Join two labels, saying a shared beginning once: "Left stick ← / →"."""
    stem, _, end = other.rpartition(" ")
    return f"{one} / {end if stem and one.rpartition(' ')[0] == stem else other}"
