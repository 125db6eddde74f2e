"""Typed access to a TOML file, with errors that name file, place, cause and valid choices."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from robot.errors import InputError, unknown
from robot.files.text import parse_toml, read_text
from robot.geometry.pose import Array

MAX_TEXT = 120
"""The most characters in a name or a title."""


def _odd_character(text: str, message: str) -> str:
    """Name the character at an error's place if it only looks like a plain one, as in text from a web page."""
    if not (place := re.search(r"line (\d+), column (\d+)", message)):
        return ""
    line, column = map(int, place.groups())
    found = text.split("\n")[line - 1][column - 1 : column]
    return (
        ""
        if found.isascii()
        else f"; the character there is a {unicodedata.name(found, 'control code').lower()}"
    )


class Table:
    """One table of a TOML file, with a checked getter for each type of value.

    Every getter raises `InputError` for a bad value. One that is given no default makes its key required.

    Args:
        values: The parsed keys and values.
        path: The file, for error messages and for resolving relative paths.
        place: Where the table is in the file, such as "[[arms]] number 2". Empty for the top level.

    Example:
        >>> table = Table({"mass": 250}, Path("scene.toml"))
        >>> table.number("mass", within=(0.001, 100), unit="kg")
        Traceback (most recent call last):
        robot.errors.InputError: scene.toml: mass: 250 is not within 0.001 to 100 kg
    """

    def __init__(self, values: Mapping[str, Any], path: Path, place: str = "") -> None:
        self.values = values
        self.path = path
        self.place = place

    @staticmethod
    def read(path: Path, newest_format: int = 1) -> Table:
        """Return the top level of the file at `path`, whose `format` key must be from 1 to `newest_format`."""
        text = read_text(path)
        try:
            table = Table(parse_toml(text), path)
        except ValueError as error:
            raise InputError(f"{path}: not valid TOML: {error}{_odd_character(text, str(error))}") from None
        if "format" not in table:
            raise table.error(None, f'missing key "format"; start the file with format = {newest_format}')
        version = table.values["format"]
        if isinstance(version, str):
            raise table.error("format", f"expected a number without quotes, got {_shown(version)}")
        if type(version) is not int or not 1 <= version <= newest_format:
            raise table.error(
                "format", f"{_shown(version)} is not known; this Tandem reads format {newest_format}"
            )
        return table

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str | None, cause: str) -> InputError:
        """Return, for the caller to raise, an error that gives a `cause` for one `key`, or with None for the table."""
        return InputError(": ".join(part for part in (str(self.path), self.place, key, cause) if part))

    def allow(self, *keys: str) -> None:
        """Refuse any key that is not listed, and suggest the nearest one that is."""
        for key in self.values:
            if key not in keys:
                raise self.error(None, unknown("key", key, keys))

    def text(self, key: str, default: str | None = None, max_length: int = MAX_TEXT) -> str:
        """Return one line of text, trimmed and in Unicode's composed form.

        Args:
            key: The key to read.
            default: What a missing key stands for. None makes the key required.
            max_length: The most characters. Empty text is refused too.
        """
        value = self._get(key, default)
        if not isinstance(value, str):
            raise self.error(key, f"expected text in quotes, got {_shown(value)}")
        value = unicodedata.normalize("NFC", value).strip()
        if key in self and not 0 < len(value) <= max_length:
            raise self.error(key, f"expected 1 to {max_length} characters, got {len(value)}")
        if any(unicodedata.category(character) == "Cc" for character in value):
            raise self.error(key, f"expected one line without control characters, got {_shown(value)}")
        return value

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        """Return which of `choices` the text under `key` is, whatever its case; `default` if the key is missing."""
        return self._match(key, self.text(key, default), choices)

    def choices(self, key: str, choices: Collection[str], repeats: bool = False) -> tuple[str, ...]:
        """Return the list under `key`, each entry one of `choices`. A second mention is dropped unless `repeats`."""
        values = self._get(key, None)
        if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
            raise self.error(key, f"expected a list from {', '.join(choices)}, got {_shown(values)}")
        matched = [self._match(key, value.strip(), choices) for value in values]
        return tuple(matched if repeats else dict.fromkeys(matched))

    def flag(self, key: str, default: bool = False) -> bool:
        """Return the boolean under `key`, or `default` if it is missing."""
        value = self._get(key, default)
        if not isinstance(value, bool):
            raise self.error(key, f"expected true or false, got {_shown(value)}")
        return value

    def number(
        self,
        key: str,
        default: float | None = None,
        within: tuple[float, float] = (-1e6, 1e6),
        unit: str = "",
    ) -> float:
        """Return a finite number.

        Args:
            key: The key to read.
            default: What a missing key stands for. None makes the key required.
            within: The lowest and the highest allowed value.
            unit: Its unit, for the error message.
        """
        return self._number(key, self._get(key, default), within, unit)

    def whole(self, key: str, default: int | None, within: tuple[int, int]) -> int:
        """Return the whole number under `key`, with `default` and `within` as for `number`."""
        value = self.number(key, default, within)
        if not value.is_integer():
            raise self.error(key, f"expected a whole number, got {value:g}")
        return int(value)

    def numbers(
        self, key: str, lengths: Collection[int], within: tuple[float, float] = (-1e6, 1e6), unit: str = ""
    ) -> Array:
        """Return a required list of finite numbers.

        Args:
            key: The key to read.
            lengths: The lengths that the list may have.
            within: The lowest and the highest allowed value of each entry.
            unit: Their unit, for the error message.
        """
        values = self._get(key, None)
        if not isinstance(values, list) or len(values) not in lengths:
            count = " or ".join(map(str, lengths))
            raise self.error(key, f"expected a list of {count} numbers, got {_shown(values)}")
        return np.array([self._number(key, value, within, unit) for value in values])

    def entries(self, key: str, limit: int, example: str, kind: type) -> list[Table]:
        """Return each entry of a required list as a table of its own, so that any getter can read it under `key`.

        Args:
            key: The key to read.
            limit: The most entries. There must be at least one.
            example: A valid list as it would be typed, for the error message.
            kind: The Python type that every entry must have.
        """
        values = self._get(key, None)
        if not isinstance(values, list) or not values or not all(isinstance(value, kind) for value in values):
            raise self.error(key, f"expected a list such as {example}, got {_shown(values)}")
        if len(values) > limit:
            raise self.error(key, f"{len(values)} entries are more than the limit of {limit}")
        return [Table({key: value}, self.path, self.place) for value in values]

    def angle(self, key: str) -> float:
        """Return the angle under a key that ends in `_deg`, in radians. A missing key is 0."""
        return math.radians(self.number(key, 0.0, (-360.0, 360.0), "degrees"))

    def table(self, key: str) -> Table:
        """Return the `[key]` section, which is empty if the file has none."""
        value = self._get(key, {})
        if not isinstance(value, dict):
            raise self.error(key, f"expected a [{key}] section, got {_shown(value)}")
        return Table(value, self.path, f"{self.place} [{key}]".strip())

    def tables(self, key: str, limit: int) -> list[Table]:
        """Return the sections that are headed with `key` in double brackets: from none up to `limit`."""
        values = self._get(key, [])
        if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
            raise self.error(key, f"expected [[{key}]] sections, with double brackets")
        if len(values) > limit:
            raise self.error(key, f"{len(values)} entries are more than the limit of {limit}")
        tables = []
        for number, value in enumerate(values, start=1):
            name = f" ({_shown(value['name'])})" if isinstance(value.get("name"), str) else ""
            tables.append(Table(value, self.path, f"{self.place} [[{key}]] number {number}{name}".strip()))
        return tables

    def _get(self, key: str, default: Any) -> Any:
        if key not in self.values and default is None:
            raise self.error(None, f'missing key "{key}"')
        return self.values.get(key, default)

    def _match(self, key: str, value: str, choices: Collection[str]) -> str:
        if value in choices:
            return value
        for choice in choices:
            if _plain(choice) == _plain(value):
                return choice
        raise self.error(key, unknown("value", value, choices))

    def _number(self, key: str, value: Any, within: tuple[float, float], unit: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.error(key, f"expected a number, got {_shown(value)}")
        if not within[0] <= value <= within[1]:
            raise self.error(
                key, f"{_shown(value)} is not within {within[0]:g} to {within[1]:g} {unit}".strip()
            )
        return float(value)


def _plain(text: str) -> str:
    """Without differences of case, and with no-break spaces and wide letters made ordinary."""
    return unicodedata.normalize("NFKC", text).casefold()


def _shown(value: Any) -> str:
    text = f'"{value}"' if isinstance(value, str) and value.isprintable() else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
