"""Choosing a key with switches or a stick: what all selection methods share, switch scanning and mode switching."""

from abc import ABC, abstractmethod
from functools import lru_cache

from app.access.board import ACTIONS, BACK, MOTIONS, MOVES, STOPPED, TURNS, BoardView, Group, Page
from app.access.profile import AccessOptions
from app.access.schemes import DIRECTIONS, Scheme
from app.access.signals import Signal, Signals

_SPRING_BACK = 0.15
"""Seconds of rest after which the push that latched a move is over."""


_GROUPS = (
    Group("actions", "Actions", ACTIONS),
    Group("translate", "Move", tuple(MOVES)),
    Group("rotate", "Turn", tuple(TURNS)),
)
_FIRST_STEP = 1.5
"""The first item stays this much longer, since the person has only just pressed."""


_ROUNDS = 4
"""After this many rounds without a press the scan rests."""


_FIRST_REPEAT, _REPEAT = 0.8, 0.5
_TILTS = ("roll_left", "roll_right", "tilt_away", "tilt_toward")
_ACTIONS = Group("actions", "Actions", ACTIONS)
# Each mode's keys are in the order of `DIRECTIONS`.
_MODES = {
    3: (
        _ACTIONS,
        Group("translate", "Move", tuple(MOVES)),
        Group("rotate", "Turn", (*_TILTS, "turn_left", "turn_right")),
    ),
    2: (
        _ACTIONS,
        Group("translate", "Move", DIRECTIONS[:4]),
        Group("height", "Height and turn", ("turn_left", "turn_right", "up", "down")),
        Group("rotate", "Roll and tilt", _TILTS),
    ),
    1: (
        Group("choices", "Target and menu", ACTIONS[:2]),
        Group("actions", "Assist and gripper", ACTIONS[2:]),
        Group("sideways", "Left and right", DIRECTIONS[:2]),
        Group("depth", "Away and toward", DIRECTIONS[2:4]),
        Group("height", "Up and down", DIRECTIONS[4:]),
        Group("turn", "Turn", ("turn_left", "turn_right")),
        Group("roll", "Roll", _TILTS[:2]),
        Group("tilt", "Tilt", _TILTS[2:]),
    ),
}


class SelectionMethod(ABC):
    """A way of turning a person's signals into the choice of a key.

    Args:
        scheme: Says which signals there are.
        signals: Their state, which the caller updates before each step.
        options: Give the timing.

    Attributes:
        held: The keys that are being held down, each with the signal that holds it.
    """

    def __init__(self, scheme: Scheme, signals: Signals, options: AccessOptions) -> None:
        self._scheme, self._signals, self._options = scheme, signals, options
        self.held: dict[str, Signal] = {}
        self._at_rest_for = 0.0

    @property
    def mode(self) -> str | None:
        """The name of the present mode; None for a method without modes."""
        return None

    @abstractmethod
    def restart(self, page: Page) -> None:
        """Begin on another page, or again after the arm has moved."""

    @abstractmethod
    def step(self, page: Page, dt: float) -> str | None:
        """Advance by `dt` seconds, and return the name of the key of `page` that has just been chosen, if any."""

    @abstractmethod
    def view(self, page: Page) -> BoardView:
        """Return what to show."""

    def how_to_end(self) -> str:
        """Return the sentence that tells the person how to end a latched move."""
        return "Any signal ends it."

    def latch(self, key: str) -> None:
        """Note that the key which was just chosen stays active until `ends_latch` returns True."""
        self._at_rest_for = 0.0

    def ends_latch(self, page: Page, dt: float) -> bool:
        """Return whether the person is ending a latched move.

        A stick wobbles and overshoots on its way back from the push that began the move. Until it has come to rest, it
        takes a switch or a clear push to end the move; after that, the lightest touch.

        Args:
            page: The page that is shown.
            dt: Seconds since the last step.
        """
        if self._at_rest_for >= _SPRING_BACK:
            return self._signals.touched
        self._at_rest_for = 0.0 if self._signals.active else self._at_rest_for + dt
        return self._signals.pushed


class SwitchScanning(SelectionMethod):
    """Automatic group scanning with one switch: a highlight visits the groups, then the keys of the chosen group.

    The highlight halts when the switch closes, and the choice is made when it opens, so a stuck switch chooses nothing.

    Args:
        scheme: One with a "switch" signal.
        signals: Its signals.
        options: Give the scan time.
    """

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

    def how_to_end(self) -> str:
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


@lru_cache(maxsize=16)
def modes_of(page: Page, axes: int) -> tuple[Group, ...]:
    """Return the modes of the grid `page` for a scheme with so many `axes`, in the order that the switch visits
    them.
    """
    names = tuple(key.name for key in page.keys)
    if page.name != "driving":
        size = 2 * axes
        return tuple(Group(str(at), "", names[at : at + size]) for at in range(0, len(names), size))
    return tuple(mode for mode in _MODES[axes] if set(mode.keys) & set(names))


class ModeSwitching(SelectionMethod):
    """Direct selection with one, two or three axes, and a switch that goes from mode to mode.

    On a grid each direction works one key of the present mode. On a list the directions move a highlight. Without a
    switch, the mode changes while the person rests.

    Args:
        scheme: One with axes.
        signals: Its signals.
        options: Say whether moves latch, and give the timing.
    """

    def __init__(self, scheme: Scheme, signals: Signals, options: AccessOptions) -> None:
        super().__init__(scheme, signals, options)
        self._directions = DIRECTIONS[: 2 * scheme.axes]
        self._latches = options.holds == "latch" or (options.holds == "auto" and scheme.latches)
        self._has_switch = bool(signals.controls["switch"])
        self._mode = "sideways" if scheme.axes == 1 else "translate"
        self._page = ""
        self._index = 0
        self._rested = self._repeat_in = 0.0
        self._consumed: str | None = None

    @property
    def mode(self) -> str:
        return self._mode

    def restart(self, page: Page) -> None:
        if page.name != self._page:
            self._page, self._index = page.name, 0
        self.held, self._rested = {}, 0.0

    def step(self, page: Page, dt: float) -> str | None:
        signals = self._signals
        # Rolling a stick on from a direction that has chosen something must not choose its neighbour.
        if self._consumed is not None and signals[self._consumed].active:
            signals.await_release(self._directions)
        else:
            self._consumed = None
        pressed = [name for name in self._directions if signals[name].pressed]
        direction = max(pressed, key=lambda name: signals[name].level, default=None)
        key = (self._in_list if page.columns == 1 else self._in_grid)(page, direction, dt)
        if key is not None:
            self._consumed = direction
        return key

    def view(self, page: Page) -> BoardView:
        names = self._scheme.signals
        if page.columns == 1:
            if self._scheme.axes == 1:
                prompt = (
                    f"{names['left']} and {names['right'].lower()} go up and down. {names['switch']} chooses."
                )
            else:
                prompt = "Push forward or back to the key, then right."
            return BoardView(page, focus=self._focus(page), prompt=prompt)
        mode = self._current(page)
        prompt = f"{names['switch']} changes mode." if self._has_switch else "Rest, and the mode changes."
        return BoardView(
            page,
            mode,
            progress=self._rested / self._mode_time,
            signals=dict(zip(mode.keys, self._directions, strict=False)),
            prompt=prompt if len(modes_of(page, self._scheme.axes)) > 1 else "",
        )

    @property
    def _mode_time(self) -> float:
        """Without a switch, how long a mode waits. Twice a scan's step, to leave time to look at the arm."""
        return 2 * self._options.scan_time

    def _in_grid(self, page: Page, direction: str | None, dt: float) -> str | None:
        signals = self._signals
        if not self._has_switch:
            self._rested = 0.0 if any(signals[name].level for name in self._directions) else self._rested + dt
        if signals["switch"].released or self._rested >= self._mode_time:
            modes = modes_of(page, self._scheme.axes)
            self._index = (modes.index(self._current(page)) + 1) % len(modes)
            if page.name == "driving":
                self._mode = modes[self._index].name
            self.held, self._rested, self._consumed = {}, 0.0, None
            signals.await_release()
            return None
        usable = page.usable
        keys = {
            way: key
            for way, key in zip(self._directions, self._current(page).keys, strict=False)
            if key in usable
        }
        self.held = {}
        for way, key in keys.items() if not self._latches else ():
            if (key in MOTIONS and signals[way].level) or (key in (*MOTIONS, "assist") and signals[way].down):
                self.held[key] = signals[way]
        if "assist" in self.held and not self.held["assist"].pressed:
            return None  # a hand that wanders while it holds assist must not open the gripper
        chosen = keys.get(direction or "")
        if chosen != "assist":
            self.held.pop("assist", None)
        return None if chosen in self.held else chosen

    def _in_list(self, page: Page, direction: str | None, dt: float) -> str | None:
        signals, stick = self._signals, self._scheme.axes > 1
        if signals["switch"].released or (stick and direction == "right"):
            return self._focus(page)
        if stick and direction == "left":
            return BACK if BACK in page.usable else None
        self._repeat_in -= dt
        for way, step in zip(("away", "toward") if stick else ("left", "right"), (-1, 1), strict=True):
            if way == direction or (signals[way].down and self._repeat_in <= 0):
                self._index += step
                self._repeat_in = max(
                    _FIRST_REPEAT if way == direction else _REPEAT, self._options.scan_time / 2
                )
        return None

    def _focus(self, page: Page) -> str | None:
        return page.usable[self._index % len(page.usable)] if page.usable else None

    def _current(self, page: Page) -> Group:
        modes = modes_of(page, self._scheme.axes)
        if page.name == "driving":
            return next(mode for mode in modes if mode.name == self._mode)
        return modes[self._index % len(modes)]
