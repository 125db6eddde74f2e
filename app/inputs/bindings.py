"""The bindings file: which controls do what, per layout."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path

from app.inputs.keymap import KEYMAP, US
from app.inputs.layouts import KEYBOARD, LAYOUTS, MOUSE, SWAP_VIEWS, WINDOW_KEYS, Binding, Layout
from robot.errors import InputError
from robot.files.table import Table
from robot.files.writing import write_toml

FORMAT = 1
MAX_CONTROLS = 8


def load_bindings(path: Path) -> dict[str, Binding]:
    """Return the binding of every layout. What the file leaves out keeps its default."""
    if not os.path.lexists(path):
        return {name: layout.defaults for name, layout in LAYOUTS.items()}
    file = Table.read(path, FORMAT)
    file.allow("format", *LAYOUTS)
    return {name: _section(file.table(name), layout) for name, layout in LAYOUTS.items()}


def save_bindings(path: Path, bindings: Mapping[str, Binding]) -> None:
    """Replace the file in one step. One that cannot be read may be hand-written work, and is kept."""
    try:
        load_bindings(path)
    except InputError as error:
        raise InputError(f"{error}. The bindings were not saved: mend or remove that file first") from None
    sections = {
        name: {action: list(c) if len(c) != 1 else c[0] for action, c in binding.items()}
        for name, binding in bindings.items()
    }
    write_toml(path, {"format": FORMAT, **sections})


def by_position(binding: Binding) -> Binding:
    """Return the keyboard's binding with each character replaced by its position in the layout in use.

    Where two controls are one key, Stop and Resume keep it, and otherwise a character wins over a position. An action
    that loses its position gets the key with that US letter, if it is free. A character that has no position stays.
    """
    controls = [control for bound in binding.values() for control in bound]
    typed = [c for c in controls if len(c) == 1 and (at := KEYMAP.position(c)) and KEYMAP.letter(at) == c]
    positions = [control for control in controls if control in US]
    wishes = [
        *(
            (control, control)
            for control in (*binding["stop"], *binding["resume"], *typed, *positions, *controls)
        ),
        *((position, US[position]) for position in positions),
    ]
    placed: dict[str, str] = {}
    for control, wish in wishes:
        position = KEYMAP.position(wish)
        key = wish if position in (None, SWAP_VIEWS) else position
        if key and control not in placed and key not in (*placed.values(), *WINDOW_KEYS):
            placed[control] = key
    return {action: tuple(placed[c] for c in bound if c in placed) for action, bound in binding.items()}


def lacking_key(layout: Layout, binding: Binding) -> str | None:
    """Return "stop" or "resume" if the keyboard, which every device falls back on, has no key for it."""
    if layout is KEYBOARD:
        for action in ("stop", "resume"):
            if all(control in MOUSE for control in binding[action]):
                return action
    return None


def _section(table: Table, layout: Layout) -> Binding:
    table.allow(*layout.defaults)
    chosen = {action: _controls(table, action, layout) for action in table.values}
    # A file that spells out every default key by its US letter was saved for the sake of another device.
    if chosen == {action: tuple(US.get(c, c) for c in bound) for action, bound in layout.defaults.items()}:
        return layout.defaults

    def taker(action: str, control: str) -> str | None:
        return next(
            (other for other in chosen if control in chosen[other] and layout.clash(action, other)), None
        )

    for action, controls in chosen.items():
        for control in controls:
            if other := taker(action, control):
                raise table.error(action, f'"{control}" is also bound to {other}; give each its own control')
    binding = {
        action: chosen.get(
            action, tuple(c for c in default if not taker(action, c) and not taker(action, US.get(c, c)))
        )
        for action, default in layout.defaults.items()
    }
    if lacking := lacking_key(layout, binding):
        raise table.error(lacking, "needs a key of its own, because it must work with every device")
    return binding


def _controls(table: Table, action: str, layout: Layout) -> tuple[str, ...]:
    value = table.values[action]
    names = value if isinstance(value, list) else [value]
    if not all(isinstance(name, str) for name in names) or len(names) > MAX_CONTROLS:
        raise table.error(action, f"expected a control in quotes, or a list of up to {MAX_CONTROLS}")
    controls = tuple(dict.fromkeys(name.strip().lower() for name in names))
    for control in controls:
        if layout is KEYBOARD and control in WINDOW_KEYS:
            raise table.error(action, f'"{control}" belongs to the window, like "v" and all the F-keys')
        if not layout.has(control):
            nearest = difflib.get_close_matches(control[:40], layout.labels, n=1)
            hint = f' (did you mean "{nearest[0]}"?)' if nearest else ""
            raise table.error(
                action,
                f"unknown control {control[:40]!r}{hint}; use [] for none, or such as {layout.examples}",
            )
    return controls
