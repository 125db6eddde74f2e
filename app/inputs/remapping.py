"""Changing the bindings while the application runs."""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from app.inputs.actions import TITLES
from app.inputs.bindings import by_position, lacking_key, load_bindings, save_bindings
from app.inputs.hints import Hint
from app.inputs.keymap import KEYMAP
from app.inputs.layouts import KEYBOARD, MOUSE, Binding, Layout
from robot.errors import InputError, unknown


class Remapping:
    """The model behind a remapping dialog, for the device that is selected.

    Show `actions()`. When a row is chosen, call `capture(row.action)`, keep forwarding keys and
    heartbeats to the hub, and refresh once `capturing` is None again. Changes apply at once, and
    outlast the run after `save()`.
    """

    def __init__(self, path: Path, layout: Callable[[], Layout], on_change: Callable[[], None]) -> None:
        self.path = path
        self.chosen: Mapping[str, Binding] = load_bindings(path)
        """The bindings as the file has them, where a key may be given by its character."""

        self._placed: tuple[object, Mapping[str, Binding]] = (None, {})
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

    def offer(self, layout: Layout, control: str) -> bool:
        """Take a press from any device's thread, and return whether it went to a capture."""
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


def _rebound(layout: Layout, binding: Binding, action: str, control: str) -> Binding:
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
