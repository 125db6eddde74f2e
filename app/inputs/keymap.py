"""Keys by their position, and what the keyboard layout in use has printed on them.

A position is named for what a US keyboard has there: "key-a" is Q on a French keyboard and Ф on a Russian one.
"""

from collections.abc import Mapping

# Each row's characters on a US keyboard, and the PC scan code (set 1) of its first key, which Linux uses too.
_ROWS = (("1234567890-=", 2), ("qwertyuiop[]", 16), ("asdfghjkl;'`", 30), ("\\zxcvbnm,./", 43), ("<", 86))
_PREFIX = "key-"

SCAN_CODES = {first + at: _PREFIX + letter for row, first in _ROWS for at, letter in enumerate(row)}
"""The position of each scan code. "key-<" is the extra key beside the left Shift of an ISO keyboard."""

US = {position: position.removeprefix(_PREFIX) for position in SCAN_CODES.values()}


class Keymap:
    """What each position types. The window's thread changes it, and any thread may read it.

    Attributes:
        known: The lower-case character of each position that has been heard of; the others count as on a US keyboard.
            It is replaced and never changed in place.
    """

    def __init__(self) -> None:
        self.known: Mapping[str, str] = {}

    def letter(self, position: str) -> str:
        """Return the character that a position types without Shift."""
        return self.known.get(position, US[position])

    def position(self, control: str) -> str | None:
        """Return where a key lies that is given by its position or by its character; None if that is not known.

        A Latin letter or a digit that the layout lacks is taken to be where a US keyboard has it: Russian keyboards
        have the Latin letters printed there, and French ones the digits.
        """
        if len(control) != 1:
            return control if control in US else None
        if typing := [position for position, letter in self.known.items() if letter == control]:
            return typing[0]
        if (position := _PREFIX + control) not in US:
            return None
        there = self.known.get(position)
        return position if there is None or (_is_latin(control) and not _is_latin(there)) else None

    def label(self, control: str) -> str:
        """Return what is printed on a key that is given by its position or by its character."""
        position = self.position(control)
        letter = (
            control if position is None else US[position] if US[position].isdigit() else self.letter(position)
        )
        return letter.upper() if len(letter.upper()) == 1 else letter


def _is_latin(character: str) -> bool:
    return character.isascii() and character.isalnum()


KEYMAP = Keymap()
"""This process's keyboard. `app.ui.keyboard_layout` keeps it up to date."""
