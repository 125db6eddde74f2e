"""Reading a CSV file of numbers and words, as any spreadsheet saves it."""

import csv
import difflib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from robot.errors import NOTES, InputError, shortened, unknown
from robot.files.text import read_text

_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SPREADSHEET_ERROR = re.compile(r"#{4,}|#[A-ZÀ-Ý/0_]+[!?]?")
_TITLE_LINES = 20  # within which the header must come
_MAX_HEADER = 100_000  # characters; the csv module refuses a longer cell


@dataclass(frozen=True)
class Row:
    """One row of a CSV file.

    Attributes:
        path: The file, for error messages.
        line: The number of the line that it ends on, counted from 1.
        cells: The trimmed text of each cell, by its column's name in lower case.
    """

    path: Path
    line: int
    cells: dict[str, str]

    def error(self, column: str, cause: str) -> InputError:
        """Return, for the caller to raise, an error that gives a `cause` for this row's cell in one `column`."""
        return InputError(f"{self.path}: line {self.line}, column {column}: {cause}")

    def number(self, column: str, low: float, high: float, unit: str = "") -> float:
        """Return a cell as a finite number, or raise `InputError`. A comma in it is a decimal comma.

        Args:
            column: The column's name.
            low: The lowest allowed value.
            high: The highest.
            unit: Its unit, for the error message.
        """
        text = self.cells[column]
        plain = text.replace("−", "-").replace(",", ".")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
            raise self.error(
                column, f'expected a number, got "{text[:40]}"' if text else "is empty; expected a number"
            )
        if not low <= float(plain) <= high:
            raise self.error(column, f"{text} is not within {low:g} to {high:g} {unit}".strip())
        return float(plain)


def read_rows(path: Path, columns: Sequence[str], max_bytes: int) -> Iterator[Row]:
    """Yield the rows of a CSV file whose cells are separated by commas, semicolons, tabs or bars.

    Title lines above the header, empty rows and lines that start with # are passed over. So are columns that
    were not asked for, with a note.

    Args:
        path: The file.
        columns: The names, in lower case, that its header must have, in any order and any case.
        max_bytes: The largest file to accept.

    Raises:
        InputError: A column is missing, or a row is malformed.
    """
    lines = read_text(path, max_bytes).split("\n")
    first, delimiter, header = _header(path, lines, columns)
    # A row may leave out the remarks at its end, but not a column of numbers: any one of them might be the gap.
    needed = max(map(header.index, columns)) + 1
    reader = csv.reader([*lines[first + 1 :], ""], delimiter=delimiter, skipinitialspace=True)
    line = first + 1
    try:
        for record in reader:
            if record and first + 1 + reader.line_num > len(lines):
                raise InputError(f"{path}: line {line + 1}: a quotation mark is never closed")
            cells, line = [cell.strip() for cell in record], first + 1 + reader.line_num
            # A spreadsheet's errors, such as #REF!, also start with a hash.
            comment = bool(cells) and cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])
            if comment or not any(cells):
                continue
            spare = any(cells[len(header) :])
            if spare or len(cells) < needed:
                hint = (
                    "; with decimal commas, separate the columns with semicolons"
                    if spare and delimiter == ","
                    else ""
                )
                raise InputError(
                    f"{path}: line {line}: expected {len(header)} values, got {len(cells)}{hint}"
                )
            if any(_NUMBER.fullmatch(cell.replace(",", ".")) for cell in cells[needed:]):
                needed = len(header)
            yield Row(path, line, dict(zip(header, cells, strict=False)))
    except csv.Error as error:
        raise InputError(f"{path}: line {first + 1 + reader.line_num}: {error}") from None


def _header(path: Path, lines: list[str], columns: Sequence[str]) -> tuple[int, str, list[str]]:
    """Return the line, delimiter and names of the first line that has most of the columns."""
    for index, line in enumerate(lines[:_TITLE_LINES]):
        delimiter = max(_DELIMITERS, key=line.count)
        cells = next(csv.reader([line[:_MAX_HEADER]], delimiter=delimiter, skipinitialspace=True))
        names = [name.strip().strip('"').strip().lower() for name in cells]
        if 2 * len(set(names) & set(columns)) <= len(columns) or line.startswith("#"):
            continue
        while not names[-1]:
            names.pop()
        for name in columns:
            if names.count(name) > 1:
                raise InputError(f'{path}: line {index + 1}: the column "{name}" is there twice')
        missing = [name for name in columns if name not in names]
        extra = [name for name in names if name not in columns]
        if missing:
            for name in missing:
                for misspelt in difflib.get_close_matches(name, extra, n=1):
                    raise InputError(f"{path}: line {index + 1}: {unknown('column', misspelt, columns)}")
            raise InputError(
                f"{path}: line {index + 1}: no column {', '.join(missing)}; the columns are {','.join(columns)}"
            )
        if extra:
            listed = shortened(", ".join(_described(name, columns) for name in extra[:20]))
            NOTES.warning(
                "%s: line %d: ignoring the column%s %s", path, index + 1, "s" * (len(extra) > 1), listed
            )
        return index, delimiter, names
    raise InputError(f"{path}: line 1: expected the header {','.join(columns)}")


def _described(name: str, columns: Sequence[str]) -> str:
    """Name an extra column, and the one that it may have been meant for."""
    if not name:
        return "without a name"
    nearest = difflib.get_close_matches(name, columns, n=1)
    return f'"{name}"' + (f' (it resembles "{nearest[0]}", which is read instead)' if nearest else "")
