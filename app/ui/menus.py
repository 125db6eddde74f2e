"""The window's menu bar and command buttons, which show what a `CommandRegistry` lists."""

from functools import partial

from PyQt6.QtGui import QAction, QKeySequence, QShortcut
from PyQt6.QtWidgets import QMenu, QMenuBar, QPushButton

from app.ui.command_registry import CommandRegistry, MenuCommand, Place, in_menu_order
from app.ui.widgets import button, plain_tooltip

_IN_WINDOW = Place.WINDOW | Place.BUTTON


class Menus(QMenuBar):
    """A menu bar that shows a registry's commands, and keeps the buttons made for them up to date.

    Args:
        registry: Lists the commands and runs them. Call `refresh` once it is filled, and then several times a second.

    Attributes:
        entries: Each menu entry, by its command's id and argument, as in "stop" or "skip -10".
        buttons: A button for each command that is offered as one, named alike, for the window to lay out.
    """

    def __init__(self, registry: CommandRegistry) -> None:
        super().__init__()
        self._registry = registry
        self._menus: dict[str, QMenu] = {}
        self._shown: dict[str, MenuCommand] = {}
        self.buttons: dict[str, QPushButton] = {}
        self.entries: dict[str, QAction] = {}
        self.setAccessibleName("Menu")
        QShortcut(QKeySequence("F10"), self).activated.connect(
            lambda: self.setActiveAction(self.actions()[0])
        )

    def refresh(self) -> None:
        """Bring every entry and button up to date."""
        commands = [each for each in self._registry.commands() if each.places & _IN_WINDOW]
        before, self._shown = self._shown, {_name(each): each for each in commands}
        if before.keys() != self._shown.keys():
            self._create(commands)
        for name in self.entries.keys() - self._shown.keys():
            self.entries[name].setVisible(False)
        for name, command in self._shown.items():
            old = before.get(name)
            # A click ticks a control whether or not its command succeeds, so a switch is always set again.
            if old is None or command.checked is not None or command._replace(run=old.run) != old:
                self._show(name, command)

    def _show(self, name: str, command: MenuCommand) -> None:
        if (entry := self.entries.get(name)) is not None:
            title = " ".join(command.title.split()).replace("&", "&&")
            entry.setText(f"{title}\t{command.shown_key}" if command.shown_key else title)
            entry.setVisible(command.visible)
            _show_state(entry, command)
        if (each := self.buttons.get(name)) is not None:
            keys = f" ({command.shortcuts[0]})" if command.shortcuts else ""
            each.setText(command.label or command.title)
            each.setAccessibleName(f"{command.tip or command.title}{keys}")
            each.setToolTip(plain_tooltip(each.accessibleName()))
            _show_state(each, command)

    def _create(self, commands: list[MenuCommand]) -> None:
        for command in commands:
            if Place.BUTTON in command.places and (name := _name(command)) not in self.buttons:
                self.buttons[name] = button("", "", partial(self._run, name), command.id)
        for command in in_menu_order(commands):
            if Place.WINDOW in command.places and (name := _name(command)) not in self.entries:
                self.entries[name] = entry = QAction(self)
                entry.setShortcuts([QKeySequence(key) for key in command.shortcuts])
                entry.setAutoRepeat(command.repeats)
                entry.triggered.connect(lambda _=False, name=name: self._run(name))
                self._menu(command.menu).addAction(entry)

    def _menu(self, path: str) -> QMenu:
        if path not in self._menus:
            parent, _, name = path.rpartition("/")
            self._menus[path] = QMenu(name, self)
            (self._menu(parent) if parent else self).addMenu(self._menus[path])
        return self._menus[path]

    def _run(self, name: str) -> None:
        if (command := self._shown.get(name)) is not None:
            self._registry.run(command)


def _name(command: MenuCommand) -> str:
    return f"{command.id} {command.argument}".strip()


def _show_state(control: QAction | QPushButton, command: MenuCommand) -> None:
    control.setEnabled(command.enabled)
    control.setCheckable(command.checked is not None)
    control.setChecked(bool(command.checked))
