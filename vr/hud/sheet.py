"""What a study puts before its participant: a message, or a question with its answers."""

from dataclasses import dataclass

from vr.hud.menu import Entry

SIZE = (0.8, 0.6)
"""Metres. Of 21 ratings, each is 2.5° wide from where the sheet opens."""

NEXT, BACK, DECLINE = Entry("next", "Next"), Entry("back", "Back"), Entry("decline", "Rather not say")

Cell = tuple[float, float, float, float]
"""Left, top, width and height, as shares of the sheet."""

_MARGIN, _ANSWERS_TOP, _ANSWERS_HEIGHT = 0.025, 0.37, 0.48
_FOOT = (0.875, 0.1)
_ROWS = 4


@dataclass(frozen=True, slots=True)
class Sheet:
    """The window and the headset show the same. Its texts hold users' words."""

    title: str
    text: str
    options: tuple[str, ...] = ()
    ends: tuple[str, ...] = ()
    """For a rating, what the lowest and the highest mean."""

    chosen: int | None = None
    can_go_back: bool = False
    declining: bool = False
    """Whether a desktop device has chosen `DECLINE`, and is yet to confirm it."""

    def cells(self) -> list[tuple[Entry, Cell]]:
        """Return the buttons: ratings in a row or choices in columns, and below them the ways on and back."""
        if not (count := len(self.options)):
            return []
        columns = count if self.ends else -(-count // _ROWS)
        rows = -(-count // columns)
        width, height = (1 - 2 * _MARGIN) / columns, _ANSWERS_HEIGHT / max(rows, 3)
        top = _ANSWERS_TOP + (height / 2 if self.ends else 0.0)
        cells = [
            (
                Entry("pick", text, str(index), index == self.chosen),
                (_MARGIN + index // rows * width, top + index % rows * height, width, height),
            )
            for index, text in enumerate(self.options)
        ]
        ways = (BACK if self.can_go_back else None, DECLINE, None if self.chosen is None else NEXT)
        return cells + [
            (way, (_MARGIN + 0.35 * place, _FOOT[0], 0.25, _FOOT[1])) for place, way in enumerate(ways) if way
        ]
