"""The hub's way in for the window's key and mouse events."""

from app.access.station import Station
from app.inputs.keyboard import Keyboard
from app.inputs.keymap import KEYMAP
from app.inputs.layouts import KEYBOARD
from app.inputs.remapping import Remapping


class Keys:
    """A key goes to the accessible scheme if that is bound to it, and to the keyboard otherwise."""

    def __init__(self, keyboard: Keyboard, remapping: Remapping) -> None:
        self._keyboard, self.remapping = keyboard, remapping
        self._held: dict[str, str] = {}
        self.station: Station | None = None
        """The accessible scheme, if one is selected."""

    def control(self, name: str, position: str | None = None) -> str:
        """Return what the scheme or the bindings call a key.

        Args:
            name: The character that it types, or a control such as "space" or "key-w".
            position: Where it lies, if its event says so. Otherwise the character is looked up in the layout.
        """
        name = name.lower()
        position = position or KEYMAP.position(name)
        if self.station is not None and (signal := self.station.bound_key(name, position)):
            return signal
        return name if position is None or self.is_bound(name) else position

    def is_bound(self, control: str) -> bool:
        """Return whether a control of the keyboard has an action."""
        return any(control in bound for bound in self.remapping.bindings[KEYBOARD.name].values())

    def is_signal(self, name: str) -> bool:
        """Return whether a key or click belongs to the scheme, which must get it in menus and dialogs too."""
        return self.station is not None and self.station.wants(name)

    def key_down(self, name: str) -> None:
        """Press a key, such as "key-w", "w", "space" or "left"."""
        control = self._held[name] = self._held.get(name) or self.control(name)
        keyboard = self.station.keyboard if self.station and self.is_signal(control) else self._keyboard
        keyboard.set_key(control, True)

    def key_up(self, name: str) -> None:
        """Release a key, also if the layout has changed since its press."""
        control = self._held.pop(name, name)
        self._keyboard.set_key(control, False)
        if self.station is not None:
            self.station.keyboard.set_key(control, False)

    def mouse_drag(self, dx: float, dy: float, rotate: bool) -> None:
        """Deflect the virtual stick by the offset from the press point, in view heights with y up."""
        self._keyboard.drag(dx, dy, rotate)

    def mouse_release(self) -> None:
        """Let the virtual stick spring back."""
        self._keyboard.drag(0.0, 0.0, rotate=False)

    def mouse_wheel(self, steps: float) -> None:
        """Nudge along the axis that dragging leaves out; positive is away."""
        self._keyboard.scroll(steps)

    def heartbeat(self) -> None:
        """Vouch for the keys that are held. Call this on every tick of the window's timer."""
        self._keyboard.heartbeat()
        if self.station is not None:
            self.station.heartbeat()
