"""The registry of commands, from which the window's menus and buttons, the headset's menu and the board are made.

A command is a plain value that describes this moment: a source function lists its commands anew each time it is asked,
so a title, a tick or a greyed-out entry is an ordinary expression. Nothing here needs Qt.
"""

from collections.abc import Callable, Iterable
from enum import Flag, auto
from functools import partial
from typing import NamedTuple

from app.access.menus import AfterChoice, BoardMenu, MenuItem, confirmation_menu
from robot.errors import TandemError
from vr.hud.menu import ROWS, Columns, MenuEntry

MENUS = ("File", "Robot", "Playback", "Record", "Setup", "View", "Access", "Assistance")
"""The order of the menus. Any other comes after these."""


class Place(Flag):
    """Where a command is offered.

    Attributes:
        WINDOW: The window's menu bar, and its shortcut.
        BUTTON: A button in the window.
        BOARD: The menu on an accessible scheme's board.
        HEADSET: The operator's menu in the headset.
        STUDY: A study participant's menu in the headset.
    """

    WINDOW = auto()
    BUTTON = auto()
    BOARD = auto()
    HEADSET = auto()
    STUDY = auto()


DESKTOP = Place.WINDOW | Place.BOARD


class MenuCommand(NamedTuple):
    """One thing that the operator can ask for, as it stands now.

    Attributes:
        id: Its fixed name. Commands may share one if they differ only in `argument`.
        title: Its text in every menu. It may hold users' text.
        run: What it does, on the window's thread. None for what a headset's cockpit does by itself.
        menu: Its menu in the window and on the board. "Access/Profile" names a submenu.
        shortcuts: Its keys in the window. The live window's are F-keys, since any other may be bound to the robot.
        places: Where it is offered.
        visible: Whether it applies at all. A hidden command keeps its position in the window's menu.
        enabled: Whether it can be run.
        checked: Whether it is switched on; None if it is not a switch or a choice.
        argument: What `run` is called with, unless it is empty.
        confirm: What a yes does, such as "quit", if the board is to ask first.
        leaves_board: Whether it opens a window that has no board, which the board warns of.
        repeats: Whether it is used several times in a row, so that its menu stays open.
        label: Its button's text, if that differs from `title`.
        tip: Its button's tooltip, without the shortcut, if that differs from `title`.
        shown_key: A key to show beside it that is no shortcut, because the robot's keyboard handler takes it.
        column: Its column in the headset's menu, 0 or 1.
    """

    id: str
    title: str
    run: Callable[..., object] | None = None
    menu: str = ""
    shortcuts: tuple[str, ...] = ()
    places: Place = DESKTOP
    visible: bool = True
    enabled: bool = True
    checked: bool | None = None
    argument: str = ""
    confirm: str = ""
    leaves_board: bool = False
    repeats: bool = False
    label: str = ""
    tip: str = ""
    shown_key: str = ""
    column: int = 0


class CommandRegistry:
    """All the commands of one window. Use it from the window's thread.

    Args:
        report: Told of any `TandemError` that running a command raises.
    """

    def __init__(self, report: Callable[[TandemError], None]) -> None:
        self._report = report
        self._sources: list[Callable[[], Iterable[MenuCommand]]] = []

    def add(self, *sources: Callable[[], Iterable[MenuCommand]]) -> None:
        """Register commands.

        Args:
            *sources: Functions that each list some commands as they stand now. They are called ten times a second.
        """
        self._sources += sources

    def commands(self) -> list[MenuCommand]:
        """Return every command as it stands now, in the order of registration."""
        return [command for source in self._sources for command in source()]

    def run(self, command: MenuCommand) -> None:
        """Carry out a command, and report its failure.

        Args:
            command: One of `commands`. Nothing happens if it is hidden or disabled.
        """
        if command.run is not None and command.visible and command.enabled:
            try:
                command.run(*filter(None, [command.argument]))
            except TandemError as error:
                self._report(error)

    def run_entry(self, entry: MenuEntry) -> None:
        """Carry out what was chosen in a headset.

        Args:
            entry: It names the command by its id, and gives the argument.
        """
        if command := next((each for each in self.commands() if each.id == entry.command), None):
            self.run(command._replace(argument=entry.argument))

    def board_items(self, menu: str = "") -> list[MenuItem]:
        """Return one of the board's menus.

        Args:
            menu: Its path, as in `MenuCommand.menu`. The empty path lists the menus, last first: a scan reaches
                assistance and access soonest.
        """
        prefix, items = menu and f"{menu}/", dict[object, MenuItem]()
        usable = [
            each for each in self.commands() if Place.BOARD in each.places and each.visible and each.enabled
        ]
        for command in usable if menu else reversed(in_menu_order(usable)):
            if command.menu == menu:
                items[len(items)] = MenuItem(
                    command.title, partial(self._choose, command), bool(command.checked)
                )
            elif command.menu.startswith(prefix):
                name = command.menu.removeprefix(prefix).partition("/")[0]
                submenu = partial(BoardMenu, partial(str, name), partial(self.board_items, prefix + name))
                items.setdefault(name, MenuItem(f"{name}…", submenu))
        return list(items.values())

    def _choose(self, command: MenuCommand) -> BoardMenu | AfterChoice | None:
        run = partial(self.run, command)
        if command.leaves_board:
            return confirmation_menu(command.title.lower().rstrip("…"), run, "Needs a keyboard or mouse")
        if command.confirm:
            return confirmation_menu(command.confirm, run)
        run()
        return None if command.repeats else AfterChoice.CLOSE


def in_menu_order(commands: Iterable[MenuCommand]) -> list[MenuCommand]:
    """Return commands sorted by `MENUS`.

    Args:
        commands: Those of one menu keep their order.
    """
    order = {name: index for index, name in enumerate(MENUS)}
    return sorted(commands, key=lambda each: order.get(each.menu.partition("/")[0], len(order)))


def headset_columns(commands: Iterable[MenuCommand], place: Place = Place.HEADSET, page: int = 0) -> Columns:
    """Return the headset's menu.

    The last row of the second column is kept for what overflows the first, so that no entry slips under the pointer
    when a question adds its answers. A second column that is too long shows its choices a page at a time.

    Args:
        commands: The commands as they stand now.
        place: Whose menu it is: the operator's or a study participant's.
        page: How often "More engines…" has been chosen.
    """
    first, second, choices = list[MenuEntry](), list[MenuEntry](), list[MenuEntry]()
    for each in commands:
        if place in each.places and each.visible and each.enabled:
            part = first if each.column == 0 else second if each.checked is None else choices
            part.append(MenuEntry(each.id, each.title, each.argument, bool(each.checked), each.repeats))
    if len(choices) > (room := ROWS - 1 - len(second)):
        starts = range(0, len(choices), room - 1)
        start = starts[page % len(starts)]
        choices = [MenuEntry("page", "More engines…", repeats=True), *choices[start : start + room - 1]]
    return tuple(first[:ROWS]), (*second, *choices, *first[ROWS:])[:ROWS]
