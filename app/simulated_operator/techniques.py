"""How the simulated operator works the board with each scheme. It sees the board, and touches only controls."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping

import numpy as np

from app.access.board import MORE, BoardView
from app.access.dwell import PointerPosition
from app.access.profile import Profile
from app.access.schemes import SCHEMES
from app.access.selection import modes_of
from app.simulated_operator.skill import Skill

Steps = Generator[None, None, None]
_PRESS = 0.2
_FLICK = 0.9


class Technique(ABC):
    """A way to work the board's keys. Its methods are generators, to be resumed once per tick after `now` has been
    set.

    Args:
        scheme: The name of the accessible scheme.
        profile: Gives the scheme's timings.
        see: Returns the board as it looks now.
        skill: The operator's parameters.
        rng: The source of its errors of timing.

    Attributes:
        now: Its clock, in seconds.
        signals: How far each of the scheme's signals is pushed, from 0 to 1.
        look: Where its pointer rests.
        actions: Presses, pushes from rest and dwells so far.
    """

    def __init__(
        self,
        scheme: str,
        profile: Profile,
        see: Callable[[], BoardView],
        skill: Skill,
        rng: np.random.Generator,
    ) -> None:
        self._scheme, self._options = SCHEMES[scheme], profile.options
        self._see, self._skill, self._rng = see, skill, rng
        self.now = 0.0
        self.signals: Mapping[str, float] = {}
        self.look: PointerPosition | None = PointerPosition()
        self.actions = 0

    def choose(self, key: str) -> Steps:
        """Choose a key, paging through a list to find it. Give up if another page appears meanwhile."""
        while key not in (usable := self._see().page.usable) and MORE in usable:
            yield from self.choose(MORE)
            yield from self.wait(self._skill.reaction_delay)
        yield from self.begin(key)
        if self.signals:
            yield from self.wait(_PRESS)
            self.signals = {}
        yield from self.wait(self._skill.reaction_delay)

    def begin(self, key: str) -> Steps:
        """Activate a key, and keep holding it where it has to be held."""
        page = self._see().page.name
        for _ in self._select(key):
            if (seen := self._see().page).name != page or key not in seen.usable:
                self.signals = {}
                return
            yield

    def end(self) -> Steps:
        """End the move that `begin` started."""
        self.signals = {}
        if self._see().latched:
            yield from self._interrupt()

    def wait(self, seconds: float) -> Steps:
        """Keep the controls as they are for `seconds`."""
        end = self.now + seconds
        while self.now < end:
            yield

    @abstractmethod
    def _select(self, key: str) -> Steps: ...

    def _interrupt(self) -> Steps:
        yield from self._tap("switch")

    def _tap(self, signal: str) -> Steps:
        self.actions += 1
        self.signals = {signal: 1.0}
        yield from self.wait(
            _PRESS + self._options.least_press + 3 * self._options.tremor_filter * (signal != "switch")
        )
        self.signals = {}
        yield from self.wait(self._options.debounce + 0.03)


class ModeCycling(Technique):
    """For a scheme with axes: presses the switch until the mode is right, and then pushes."""

    def reach(self, key: str) -> Steps:
        """Get to the mode that has a key."""
        view = self._see()
        if key not in view.signals and any(
            key in mode.keys for mode in modes_of(view.page, self._scheme.axes)
        ):
            if view.page.name == "driving":  # an answer's time is counted where the question is heard
                yield from self.wait(self._skill.mode_switch * self._rng.uniform(0.7, 1.3))
            while key not in (seen := self._see()).signals and seen.page.name == view.page.name:
                yield from self._tap("switch")
                yield from self.wait(self._skill.press_time - _PRESS)

    def _select(self, key: str) -> Steps:
        stick = self._scheme.axes > 1
        if self._see().page.columns == 1:
            while (view := self._see()).focus != key:
                usable = view.page.usable
                ahead = (usable.index(key) - usable.index(view.focus or key)) % len(usable)
                yield from self._tap(
                    (("away", "toward") if stick else ("left", "right"))[ahead <= len(usable) / 2]
                )
                yield from self.wait(self._skill.press_time - _PRESS)
            yield from self._tap("switch")
            return
        yield from self.reach(key)
        yield from self.wait(self._skill.press_time)
        if (signal := self._see().signals.get(key)) is not None:
            self.actions += 1
            self.signals = {signal: _FLICK}
            yield from self.wait(0.05 + self._options.least_press + 3 * self._options.tremor_filter)
            if self._see().latched:
                self.signals = {}


class SwitchScanning(Technique):
    """For a scanning scheme: waits for the scan to reach the key, and presses a little late."""

    def _select(self, key: str) -> Steps:
        while True:
            view = self._see()
            resting = view.focus is None and view.group is None
            if resting or view.focus == key or (view.focus is None and view.group and key in view.group.keys):
                late = self._skill.reaction_delay + abs(self._rng.normal(0.0, self._skill.timing_error))
                # With too little of the step left, it waits for the next round.
                if (
                    view.progress + 2 * self._skill.reaction_delay / self._options.scan_time < 1
                    or not view.progress
                ):
                    yield from self.wait(late)
                    chosen = self._see().focus
                    yield from self._tap("switch")
                    if chosen == key:
                        return
                    yield from self.end()
            yield


class GazeDwelling(Technique):
    """For a pointing scheme: rests the pointer on a key, and then looks back at the arm."""

    def _select(self, key: str) -> Steps:
        self.look = PointerPosition()
        yield from self.wait(self._skill.press_time)
        self.actions += 1
        self._glance(key)
        while self._see().focus != key:
            yield
        while self._see().focus == key:
            yield

    def begin(self, key: str) -> Steps:
        yield from super().begin(key)
        self.look = PointerPosition()

    def _interrupt(self) -> Steps:
        self.actions += 1
        self._glance("menu")
        while self._see().latched:
            yield
        self.look = PointerPosition()

    def _glance(self, key: str) -> None:
        left, top, width, height = self._see().page.cell(key)
        self.look = PointerPosition("board", (left + width / 2, top + height / 2))


def technique_for(scheme: str) -> type[Technique]:
    """Return the way to work a scheme."""
    return ModeCycling if SCHEMES[scheme].axes else GazeDwelling if SCHEMES[scheme].points else SwitchScanning
