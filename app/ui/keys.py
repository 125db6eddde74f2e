"""Sending the keyboard to the robot, whichever widget was clicked last."""

from collections.abc import Callable

from PyQt6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer
from PyQt6.QtGui import QKeyEvent, QMouseEvent
from PyQt6.QtWidgets import QApplication, QWidget

from app.inputs.keymap import KEYMAP
from app.inputs.layouts import SWAP_VIEWS
from app.ui import keyboard_layout
from app.ui.workbench import Workbench

_KEY = Qt.Key
_NAMES = {
    _KEY.Key_Space: "space", _KEY.Key_Return: "enter", _KEY.Key_Enter: "enter", _KEY.Key_Escape: "escape",
    _KEY.Key_Tab: "tab", _KEY.Key_Backtab: "tab", _KEY.Key_Backspace: "backspace",
    _KEY.Key_Shift: "shift", _KEY.Key_Control: "control", _KEY.Key_Alt: "alt",
    _KEY.Key_Insert: "insert", _KEY.Key_Delete: "delete", _KEY.Key_Home: "home", _KEY.Key_End: "end",
    _KEY.Key_PageUp: "pageup", _KEY.Key_PageDown: "pagedown",
    _KEY.Key_Left: "left", _KEY.Key_Right: "right", _KEY.Key_Up: "up", _KEY.Key_Down: "down",
}  # fmt: skip
_NAMED = {int(key): name for key, name in _NAMES.items()}
_LAST_CHARACTER = 0x10FFFF
_CLICKS = {Qt.MouseButton.LeftButton: "click", Qt.MouseButton.RightButton: "right-click"}
_KEY_EVENTS = (QEvent.Type.KeyPress, QEvent.Type.KeyRelease)
_LAYOUT_MS = 1000
"""How often the keyboard layout is looked up. Qt does not report a change of it on every platform."""


def key_name(key: int) -> str | None:
    """Return the name or character of a Qt key code; None for F-keys, dead keys and others that have neither."""
    return _NAMED.get(key) or (chr(key).lower() if 0x20 < key <= _LAST_CHARACTER else None)


class KeyRouter(QObject):
    """An application-wide event filter that sends key presses to the input hub.

    Menus, open pickers and dialogs keep their keys, except that the stop key and an accessible scheme's keys work
    there too.

    Args:
        window: The window that must be in front for keys to steer.
        workbench: Holds the input hub.
        swap_views: Called for the key that exchanges the main view and the inset.
        busy: Returns whether the window needs the keys for something else, such as a questionnaire.
    """

    def __init__(
        self,
        window: QWidget,
        workbench: Workbench,
        swap_views: Callable[[], None],
        busy: Callable[[], bool] = lambda: False,
    ) -> None:
        super().__init__()
        self._busy = busy
        self._window = window
        self._workbench = workbench
        self._swap_views = swap_views
        self._held: dict[int, str] = {}
        self._application: QObject = QCoreApplication.instance()
        self._application.installEventFilter(self)
        self._layout_timer: QTimer = QTimer(self)
        self._layout_timer.timeout.connect(keyboard_layout.read_layout)
        if keyboard_layout.read_layout():
            self._layout_timer.start(_LAYOUT_MS)

    @property
    def swap_key(self) -> str:
        """What is printed on the key that swaps the views."""
        hub = self._workbench.hub
        return KEYMAP.label("v" if hub.is_bound(KEYMAP.letter(SWAP_VIEWS)) else SWAP_VIEWS)

    def close(self) -> None:
        """Stop routing keys."""
        self._layout_timer.stop()
        self._application.removeEventFilter(self)

    def release_all(self, but_signals: bool = False) -> None:
        """Release every key that is down.

        Args:
            but_signals: Keep an accessible scheme's keys down, since holding one is how its user stops the arms.
        """
        hub = self._workbench.hub
        for place, name in list(self._held.items()):
            if not (but_signals and hub.is_signal(name)):
                hub.key_up(self._held.pop(place))

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QMouseEvent):
            return self._is_switch(event)
        if not isinstance(event, QKeyEvent) or event.type() not in _KEY_EVENTS:
            return False
        hub, name = self._workbench.hub, self._control(event)
        ours = name is not None and (
            hub.remapping.capturing is not None or self._is_signal(name) or self._is_steering()
        )
        if event.isAutoRepeat():
            return ours
        # Shift can change a key's code between press and release; its place on the keyboard stays.
        place = keyboard_layout.native_code(event) or -event.key()
        if event.type() == QEvent.Type.KeyRelease:
            if place in self._held:
                hub.key_up(self._held.pop(place))
        elif ours and self._swaps(name):
            self._swap_views()
        elif name is not None and (ours or name in hub.remapping.bindings["keyboard"]["stop"]):
            self._held[place] = name
            hub.key_down(name)
        return ours

    def _control(self, event: QKeyEvent) -> str | None:
        """A key such as Escape goes by its name, wherever the layout has put it."""
        name = key_name(event.key())
        position = None if event.key() in _NAMED else keyboard_layout.position_of(event)
        if name and position and event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            keyboard_layout.learn(event, position, name)
        return self._workbench.hub.control(name, position) if (name := name or position) else None

    def _swaps(self, name: str | None) -> bool:
        """Where a binding by character has taken its position, the key that types V stands in."""
        hub = self._workbench.hub
        taken = hub.is_bound(KEYMAP.letter(SWAP_VIEWS))
        return (
            name is not None
            and name == KEYMAP.position("v" if taken else SWAP_VIEWS)
            and not hub.is_bound(name)
        )

    def _is_signal(self, name: str) -> bool:
        """Also in the window's dialogs, but not in another window: an experimenter's space bar is no switch."""
        front = QApplication.activeWindow()
        while front is not None and front is not self._window and front.parentWidget() is not None:
            front = front.parentWidget()
        return front in (self._window, None) and self._workbench.hub.is_signal(name)

    def _is_switch(self, event: QMouseEvent) -> bool:
        """Take a click that is a scheme's signal. Stop can still be clicked."""
        hub, name = self._workbench.hub, _CLICKS.get(event.button())
        if name is None or not hub.is_signal(name):
            return False
        if event.type() == QEvent.Type.MouseButtonRelease:
            hub.key_up(name)
            return False
        under = QApplication.widgetAt(event.globalPosition().toPoint())
        if not self._is_signal(name) or (under is not None and under.objectName() == "stop"):
            return False
        hub.key_down(name)
        return True

    def _is_steering(self) -> bool:
        in_front = QApplication.activeWindow() in (self._window, None)
        return in_front and QApplication.activePopupWidget() is None and not self._busy()
