"""Which controls give which actions: the bindings file, and remapping while the application runs."""

import difflib
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from app.inputs.hints import Hint
from app.inputs.keymap import KEYMAP, US
from app.inputs.layouts import (
    KEYBOARD,
    LAYOUTS,
    MOUSE,
    SWAP_VIEWS,
    TITLES,
    WINDOW_KEYS,
    Binding,
    ControlLayout,
)
from robot.errors import InputError, unknown
from robot.files.table import Table
from robot.files.writing import write_toml

FORMAT = 1
MAX_CONTROLS = 8
_PLUGINS = "plugins"
"""The table of the plug-ins' sections. Each is read only when its device is chosen, so one may be uninstalled."""


def load_bindings(path: Path) -> dict[str, Binding]:
    """Return the binding of every built-in layout, by its name. What the file leaves out keeps its default.

    Raises:
        InputError: The file exists and has a mistake.
    """
    file = _read(path)
    return {name: _section(file.table(name), layout) for name, layout in LAYOUTS.items()}


def save_bindings(path: Path, bindings: Mapping[str, Binding]) -> None:
    """Replace the bindings file in one step, keeping the sections of plug-ins that are not in `bindings`.

    Args:
        path: The file, which need not exist.
        bindings: The binding of each layout, by its name.

    Raises:
        InputError: The file cannot be written, or has a mistake. It may then be hand-written work, and is kept.
    """
    try:
        load_bindings(path)
        plugins = dict(_read(path).table(_PLUGINS).values)
    except InputError as error:
        raise InputError(f"{error}. The bindings were not saved: mend or remove that file first") from None
    file: dict[str, Any] = {"format": FORMAT}
    for name, binding in bindings.items():
        section = {action: list(c) if len(c) != 1 else c[0] for action, c in binding.items()}
        (file if name in LAYOUTS else plugins)[name] = section
    write_toml(path, file | ({_PLUGINS: plugins} if plugins else {}))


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


def lacking_key(layout: ControlLayout, binding: Binding) -> str | None:
    """Return "stop" or "resume" if `binding` leaves it without a key and `layout` is the keyboard's; otherwise None.

    Those two must keep a key, because the keyboard works with every device.
    """
    if layout is KEYBOARD:
        for action in ("stop", "resume"):
            if all(control in MOUSE for control in binding[action]):
                return action
    return None


def _read(path: Path) -> Table:
    file = Table.read(path, FORMAT) if os.path.lexists(path) else Table({}, path)
    file.allow("format", *LAYOUTS, _PLUGINS)
    return file


def _section(table: Table, layout: ControlLayout) -> Binding:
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


def read_controls(table: Table, key: str) -> tuple[str, ...]:
    """Return the lower-case names of controls that `table` gives under `key`, as one string or a list."""
    value = table.values[key]
    names = value if isinstance(value, list) else [value]
    if not all(isinstance(name, str) for name in names) or len(names) > MAX_CONTROLS:
        raise table.error(key, f"expected a control in quotes, or a list of up to {MAX_CONTROLS}")
    return tuple(dict.fromkeys(name.strip().lower() for name in names))


def _controls(table: Table, action: str, layout: ControlLayout) -> tuple[str, ...]:
    controls = read_controls(table, action)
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


class Remapping:
    """The model behind a remapping dialog, for the device that is selected.

    Show `actions()`. When a row is chosen, call `capture(row.action)`, keep forwarding keys and heartbeats to the hub,
    and refresh once `capturing` is None again. Changes apply at once, and outlast the run after `save()`.

    Args:
        path: The bindings file, which need not exist.
        layout: Returns the layout of the selected device.
        on_change: Called just before a binding changes, so that a held control does not start its new action.

    Attributes:
        path: Where `save` writes.
        chosen: Each layout's binding as the file has it, where a key may be given by its character.
    """

    def __init__(
        self, path: Path, layout: Callable[[], ControlLayout], on_change: Callable[[], None]
    ) -> None:
        self.path = path
        self.chosen: Mapping[str, Binding] = load_bindings(path)
        self._placed: tuple[object, Mapping[str, Binding]] = (None, {})
        self._known_layouts = dict(LAYOUTS)
        self._layout = layout
        self._on_change = on_change
        self._lock = threading.Lock()
        self._capturing: str | None = None

    @property
    def bindings(self) -> Mapping[str, Binding]:
        """The bindings in effect, with keys given by their position in the keyboard layout in use."""
        chosen, (made_from, placed) = self.chosen, self._placed
        if made_from != (sources := (chosen, KEYMAP.known)):
            placed = {**chosen, KEYBOARD.name: by_position(chosen[KEYBOARD.name])}
            self._placed = sources, placed
        return placed

    @property
    def capturing(self) -> str | None:
        """The action that is waiting for a control. Nothing moves meanwhile."""
        return self._capturing

    def add_layout(self, layout: ControlLayout) -> None:
        """Read the binding of a plug-in's layout, unless that has been done.

        Raises:
            InputError: Its section has a mistake, or a built-in layout has the same name.
        """
        if self._known_layouts.get(layout.name) is layout:
            return
        if layout.name in LAYOUTS:
            raise InputError(
                f'a plug-in calls its layout "{layout.name}", which is the name of a built-in one'
            )
        binding = _section(_read(self.path).table(_PLUGINS).table(layout.name), layout)
        with self._lock:
            self.chosen, self._known_layouts[layout.name] = {**self.chosen, layout.name: binding}, layout

    def actions(self) -> tuple[Hint, ...]:
        """Return every action of the device with all its controls; `control` is empty for none."""
        layout = self._layout()
        return tuple(
            Hint(action, ", ".join(map(layout.label, controls)), TITLES[action])
            for action, controls in self.bindings[layout.name].items()
        )

    def capture(self, action: str) -> None:
        """Bind `action` to the next control that is pressed or pushed. Stop cancels, and still stops."""
        valid = self._layout().defaults
        if action not in valid:
            raise InputError(unknown("action", action, valid))
        self._capturing = action

    def cancel(self) -> None:
        """Stop waiting for a control."""
        self._on_change()
        self._capturing = None

    def reset(self) -> None:
        """Give the device its default controls."""
        layout = self._layout()
        self._on_change()
        with self._lock:
            self.chosen = {**self.chosen, layout.name: layout.defaults}
            self._capturing = None

    def save(self) -> None:
        """Write the bindings of all devices, or raise `InputError` and leave the file as it is."""
        save_bindings(self.path, self.chosen)

    def offer(self, layout: ControlLayout, control: str) -> bool:
        """Bind a pressed control to the action that is being captured, if any. Any device's thread may call this.

        Args:
            layout: That of the device on which it was pressed.
            control: Its name.

        Returns:
            Whether the press was used for the binding, and so must not act.
        """
        with self._lock:
            action = self._capturing
            if action is None:
                return False
            binding = self.bindings[layout.name]
            if control in binding["stop"]:
                self._capturing = None
                return False
            if layout is not self._layout() or not layout.has(control) or control in MOUSE:
                return False
            changed = _rebound(layout, binding, action, control)
            if lacking_key(layout, changed):
                return False
            self._on_change()
            self.chosen = {**self.chosen, layout.name: changed}
            self._capturing = None
            return True


def _rebound(layout: ControlLayout, binding: Binding, action: str, control: str) -> Binding:
    """Move `control` to `action`. An action that this leaves with nothing gets the freed control."""
    mouse = tuple(c for c in binding[action] if c in MOUSE)
    freed = [c for c in binding[action] if c not in MOUSE and c != control]
    changed = {**binding, action: (control, *mouse)}
    for other, controls in binding.items():
        if control in controls and layout.clash(action, other):
            rest = tuple(c for c in controls if c != control)
            if all(c in MOUSE for c in rest):
                taken = {c for third in changed if layout.clash(other, third) for c in changed[third]}
                rest = (*[c for c in freed if c not in taken][:1], *rest)
            changed[other] = rest
    return changed
