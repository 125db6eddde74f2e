"""Menus within menus, shown on the board a leaf at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

from app.access.board import BACK, MORE, Key, Page, listing

_CHARACTERS = ("abcdefgh", "ijklmnop", "qrstuvwx", "yz.-/_", "01234", "56789")


class Then(Enum):
    """Where a choice leads, other than to a further menu. None stays."""

    BACK = 1
    OUT = 2


class Entry(NamedTuple):
    """One line of a menu. `text` may hold users' words."""

    text: str
    run: Callable[[], "Menu | Then | None"]
    chosen: bool = False


@dataclass(eq=False)
class Menu:
    """Its title and entries are asked for again and again, so they stay up to date."""

    title: Callable[[], str]
    entries: Callable[[], Sequence[Entry]]
    back: str = "Back"
    leaf: int = 0


class Navigator:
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
            self.menus[-1].leaf += 1
        elif (then := Then.BACK if key == BACK else entries[int(key)].run()) is Then.OUT:
            self.menus.clear()
        elif then is Then.BACK:
            del self.menus[-1:]
        elif isinstance(then, Menu):
            self.menus.append(then)

    def _page(self, entries: Sequence[Entry]) -> Page:
        menu = self.menus[-1]
        keys = [Key(str(index), entry.text, True, entry.chosen) for index, entry in enumerate(entries)]
        name = f"menu {len(self.menus)} {hash(tuple(key.text for key in keys))}"
        return listing(name, menu.title(), keys, menu.leaf, menu.back)


def doing(action: Callable[[], object], then: Then | None = None) -> Callable[[], Then | None]:
    """Return an entry's `run` that does something and then goes on."""

    def run() -> Then | None:
        action()
        return then

    return run


def confirming(text: str, action: Callable[[], object], title: str = "Are you sure?") -> Menu:
    """Return the menu that asks before something that a slip of the switch must not do."""
    return Menu(lambda: title, lambda: [Entry(f"Yes: {text}", doing(action, Then.OUT))], "No")


def spelling(read: Callable[[], str], write: Callable[[str], object]) -> Menu:
    """Return a keyboard of two choices a letter. A word begins with a capital."""

    def add(character: str) -> None:
        text = read()
        write(text + (character.upper() if text[-1:] in ("", " ") else character))

    def title() -> str:
        return f"{read()[-24:]}_"

    def letters(characters: str) -> Menu:
        return Menu(title, lambda: [Entry(each, doing(partial(add, each), Then.BACK)) for each in characters])

    entries = [Entry(" ".join(group), partial(letters, group)) for group in _CHARACTERS]
    entries += [Entry("Space", doing(partial(add, " "))), Entry("Delete", doing(lambda: write(read()[:-1])))]
    return Menu(title, lambda: entries, "Done")
