"""Menus within menus, shown on the board a screen at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

from app.access.board import BACK, MORE, Key, Page, list_page

_CHARACTERS = ("abcdefgh", "ijklmnop", "qrstuvwx", "yz.-/_", "01234", "56789")


class AfterChoice(Enum):
    """Where a choice leads, other than to a further menu. None stays."""

    BACK = 1
    CLOSE = 2


class MenuItem(NamedTuple):
    """One line of a menu. `text` may hold users' words."""

    text: str
    run: Callable[[], "Menu | AfterChoice | None"]
    chosen: bool = False


@dataclass(eq=False)
class Menu:
    """Its title and entries are asked for again and again, so they stay up to date."""

    title: Callable[[], str]
    entries: Callable[[], Sequence[MenuItem]]
    back: str = "Back"
    screen: int = 0


class MenuStack:
    """The menus that are open, innermost last."""

    def __init__(self) -> None:
        self.menus: list[Menu] = []

    def page(self) -> Page | None:
        """Return what the board is to show; None while no menu is open."""
        return self._page(self.menus[-1].entries()) if self.menus else None

    def choose(self, page: str, key: str) -> None:
        """Act on a key, unless the page that it was on has changed since."""
        if not self.menus or self._page(entries := self.menus[-1].entries()).name != page:
            return
        if key == MORE:
            self.menus[-1].screen += 1
        elif (then := AfterChoice.BACK if key == BACK else entries[int(key)].run()) is AfterChoice.CLOSE:
            self.menus.clear()
        elif then is AfterChoice.BACK:
            del self.menus[-1:]
        elif isinstance(then, Menu):
            self.menus.append(then)

    def _page(self, entries: Sequence[MenuItem]) -> Page:
        menu = self.menus[-1]
        keys = [Key(str(index), entry.text, True, entry.chosen) for index, entry in enumerate(entries)]
        name = f"menu {len(self.menus)} {hash(tuple(key.text for key in keys))}"
        return list_page(name, menu.title(), keys, menu.screen, menu.back)


def run_then(
    action: Callable[[], object], then: AfterChoice | None = None
) -> Callable[[], AfterChoice | None]:
    """Return an entry's `run` that does something and then goes on."""

    def run() -> AfterChoice | None:
        action()
        return then

    return run


def confirmation_menu(text: str, action: Callable[[], object], title: str = "Are you sure?") -> Menu:
    """Return the menu that asks before something that a slip of the switch must not do."""
    return Menu(lambda: title, lambda: [MenuItem(f"Yes: {text}", run_then(action, AfterChoice.CLOSE))], "No")


def on_screen_keyboard(read: Callable[[], str], write: Callable[[str], object]) -> Menu:
    """Return a keyboard of two choices a letter. A word begins with a capital."""

    def add(character: str) -> None:
        text = read()
        write(text + (character.upper() if text[-1:] in ("", " ") else character))

    def title() -> str:
        return f"{read()[-24:]}_"

    def letters(characters: str) -> Menu:
        return Menu(
            title,
            lambda: [MenuItem(each, run_then(partial(add, each), AfterChoice.BACK)) for each in characters],
        )

    entries = [MenuItem(" ".join(group), partial(letters, group)) for group in _CHARACTERS]
    entries += [
        MenuItem("Space", run_then(partial(add, " "))),
        MenuItem("Delete", run_then(lambda: write(read()[:-1]))),
    ]
    return Menu(title, lambda: entries, "Done")
