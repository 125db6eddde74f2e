"""What the ways of choosing a key have in common."""

from abc import ABC, abstractmethod

from app.access.board import BoardView, Page
from app.access.options import AccessOptions
from app.access.schemes import Scheme
from app.access.signals import Signal, Signals

_SPRING_BACK = 0.15
"""Seconds of rest after which the push that latched a move is over."""


class Selector(ABC):
    """Turns signals into the choice of a key."""

    def __init__(self, scheme: Scheme, signals: Signals, options: AccessOptions) -> None:
        self._scheme, self._signals, self._options = scheme, signals, options
        self.held: dict[str, Signal] = {}
        """The keys that are being held down, each with the signal that holds it."""

        self._at_rest_for = 0.0

    @property
    def mode(self) -> str | None:
        """What the signals steer at the moment, where they take turns."""
        return None

    @abstractmethod
    def restart(self, page: Page) -> None:
        """Begin on another page, or again after the arm has moved."""

    @abstractmethod
    def step(self, page: Page, dt: float) -> str | None:
        """Return the key that has just been chosen, if any."""

    @abstractmethod
    def view(self, page: Page) -> BoardView:
        """Return what to show."""

    def ending(self) -> str:
        """Return how to end a latched move."""
        return "Any signal ends it."

    def latch(self, key: str) -> None:
        """Note that the key which was just chosen stays at work until `interrupts`."""
        self._at_rest_for = 0.0

    def interrupts(self, page: Page, dt: float) -> bool:
        """Return whether the person is ending a latched move.

        A stick wobbles and overshoots on its way back from the push that began the move. Until it has come to rest,
        it takes a switch or a clear push to end the move; after that, the lightest touch.
        """
        if self._at_rest_for >= _SPRING_BACK:
            return self._signals.touched
        self._at_rest_for = 0.0 if self._signals.active else self._at_rest_for + dt
        return self._signals.pushed
