"""Nested menus on the board, with a confirmation menu and an on-screen keyboard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

from app.access.board import BACK, MORE, Key, Page, list_page

_CHARACTERS = ("abcdefgh", "ijklmnop", "qrstuvwx", "yz.-/_", "01234", "56789")


class AfterChoice(Enum):
    """Where choosing an item leads: back to the menu before, or out of all menus."""

    BACK = 1
    CLOSE = 2


class MenuItem(NamedTuple):
    """One line of a menu.

    Attributes:
        text: What it says. It may hold users' words.
        run: Carries out the choice. It returns a submenu to open, an `AfterChoice`, or None to stay in this menu.
        chosen: Whether it is ticked.
    """

    text: str
    run: Callable[[], "BoardMenu | AfterChoice | None"]
    chosen: bool = False


@dataclass(eq=False)
class BoardMenu:
    """A menu on the board. Its title and items are functions, so that it stays up to date while it is open.

    Attributes:
        title: Returns the heading.
        entries: Returns the items.
        back: The text of the key that leaves it; empty for no such key.
        screen: Which screenful of a long menu is shown, from 0.
    """

    title: Callable[[], str]
    entries: Callable[[], Sequence[MenuItem]]
    back: str = "Back"
    screen: int = 0


class MenuStack:
    """The menus that are open, innermost last."""

    def __init__(self) -> None:
        self.menus: list[BoardMenu] = []

    def page(self) -> Page | None:
        """Return what the board is to show; None while no menu is open."""
        return self._page(self.menus[-1].entries()) if self.menus else None

    def choose(self, page: str, key: str) -> None:
        """Act on `key`, unless the page named `page`, on which it was chosen, has changed since."""
        if not self.menus or self._page(entries := self.menus[-1].entries()).name != page:
            return
        if key == MORE:
            self.menus[-1].screen += 1
        elif (then := AfterChoice.BACK if key == BACK else entries[int(key)].run()) is AfterChoice.CLOSE:
            self.menus.clear()
        elif then is AfterChoice.BACK:
            del self.menus[-1:]
        elif isinstance(then, BoardMenu):
            self.menus.append(then)

    def _page(self, entries: Sequence[MenuItem]) -> Page:
        menu = self.menus[-1]
        keys = [Key(str(index), entry.text, True, entry.chosen) for index, entry in enumerate(entries)]
        name = f"menu {len(self.menus)} {hash(tuple(key.text for key in keys))}"
        return list_page(name, menu.title(), keys, menu.screen, menu.back)


def run_then(
    action: Callable[[], object], then: AfterChoice | None = None
) -> Callable[[], AfterChoice | None]:
    """Return a `MenuItem.run` that calls `action`, and afterwards goes where `then` says; None stays."""

    def run() -> AfterChoice | None:
        action()
        return then

    return run


def confirmation_menu(text: str, action: Callable[[], object], title: str = "Are you sure?") -> BoardMenu:
    """Return a menu that asks first, for an action that a slip of the switch must not set off.

    Args:
        text: What a yes does, such as "quit".
        action: Called on a yes, which also closes the menus.
        title: The heading.
    """
    return BoardMenu(
        lambda: title, lambda: [MenuItem(f"Yes: {text}", run_then(action, AfterChoice.CLOSE))], "No"
    )


def on_screen_keyboard(read: Callable[[], str], write: Callable[[str], object]) -> BoardMenu:
    """Return a menu for typing, in which a letter takes two choices. Each word begins with a capital.

    Args:
        read: Returns the text so far.
        write: Replaces it.
    """

    def add(character: str) -> None:
        text = read()
        write(text + (character.upper() if text[-1:] in ("", " ") else character))

    def title() -> str:
        return f"{read()[-24:]}_"

    def letters(characters: str) -> BoardMenu:
        return BoardMenu(
            title,
            lambda: [MenuItem(each, run_then(partial(add, each), AfterChoice.BACK)) for each in characters],
        )

    entries = [MenuItem(" ".join(group), partial(letters, group)) for group in _CHARACTERS]
    entries += [
        MenuItem("Space", run_then(partial(add, " "))),
        MenuItem("Delete", run_then(lambda: write(read()[:-1]))),
    ]
    return BoardMenu(title, lambda: entries, "Done")
