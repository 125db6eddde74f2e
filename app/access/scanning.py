"""One switch: a mark visits the groups, and then the keys of the group that was chosen."""

from app.access.board import ACTIONS, MOVES, STOPPED, TURNS, BoardView, Group, Page
from app.access.options import AccessOptions
from app.access.schemes import Scheme
from app.access.selector import Selector
from app.access.signals import Signals

_GROUPS = (
    Group("actions", "Actions", ACTIONS),
    Group("translate", "Move", tuple(MOVES)),
    Group("rotate", "Turn", tuple(TURNS)),
)
_FIRST_STEP = 1.5
"""The first item stays this much longer, since the person has only just pressed."""

_ROUNDS = 4
"""After this many rounds without a press the scan rests."""


class Scanning(Selector):
    """The mark halts when the switch closes, and the choice is made when it opens. One that sticks chooses nothing."""

    def __init__(self, scheme: Scheme, signals: Signals, options: AccessOptions) -> None:
        super().__init__(scheme, signals, options)
        self._entered: Group | None = None
        self._steps, self._waited = 0, 0.0

    def restart(self, page: Page) -> None:
        """The group stays entered for one more round, because one move is mostly followed by another."""
        self._steps, self._waited = 0, 0.0
        if page.name == STOPPED.name:  # or a second press on Resume would set the arm off
            self._entered = None

    def step(self, page: Page, dt: float) -> str | None:
        switch, items = self._signals["switch"], self._items(page)
        if not items:
            return None
        if switch.released:
            item = self._marked(page)
            self.restart(page)
            if isinstance(item, Group):
                self._entered = item
                return None
            return item
        if not switch.closed_for and self._marked(page) is not None:
            self._waited += dt
        if self._waited >= self._stay:
            self._steps, self._waited = self._steps + 1, 0.0
            if page.name == "driving" and self._entered is not None and self._steps >= len(items):
                self._entered, self._steps = None, 0
        return None

    def view(self, page: Page) -> BoardView:
        item = self._marked(page)
        if item is None:
            return BoardView(page, prompt="Press to start the scan.")
        progress = self._waited / self._stay
        if isinstance(item, Group):
            return BoardView(page, item, progress=progress, prompt="Press when your group is marked.")
        entered = self._entered if page.name == "driving" else None
        return BoardView(page, entered, item, progress, prompt="Press when your key is marked.")

    def ending(self) -> str:
        return "Press to end it."

    @property
    def _stay(self) -> float:
        return self._options.scan_time * (1.0 if self._steps else _FIRST_STEP)

    def _marked(self, page: Page) -> Group | str | None:
        items = self._items(page)
        return items[self._steps % len(items)] if self._steps < _ROUNDS * len(items) else None

    def _items(self, page: Page) -> tuple[Group | str, ...]:
        usable = page.usable
        if page.name != "driving":
            return usable
        if self._entered is not None:
            return tuple(key for key in self._entered.keys if key in usable)
        return tuple(group for group in _GROUPS if group.keys[-1] in usable)
