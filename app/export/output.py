"""Writing exported files safely.

CSV files open in both Excel and pandas, and none of their text can become a formula. An export appears only when it
is complete, and never replaces another file.
"""

import contextlib
import csv
import json
import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from robot.errors import InputError, TandemError

_BLANK = r"\s\x00-\x1f\u200b-\u200f\u2060\ufeff"
_SIGNS = r"=+\-@＝＋－＠"
# Where the list separator is a semicolon, Excel ignores our quotes, so a cell can also begin inside a text.
_DANGER = re.compile(rf'^(?= *[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[{_BLANK}"]*[{_SIGNS}])')
_DECIMALS = 9


def safe_text(text: str) -> str:
    """Return `text` with an apostrophe wherever a spreadsheet could take what follows for a formula."""
    return _DANGER.sub("'", text).replace("\0", "\ufffd")  # pandas ends a cell at a NUL


def cell(value: object) -> str:
    """Return the text of a CSV cell. None and non-finite numbers are empty, and lists and dicts are JSON."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return repr(round(float(value), _DECIMALS) + 0.0) if math.isfinite(value) else ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, list | tuple | dict):
        return safe_text(json.dumps(value, ensure_ascii=False))
    return safe_text(str(value))


class CsvWriter:
    """Writes a new CSV file row by row, in UTF-8 with a byte order mark. It is a context manager.

    Args:
        path: Where to create the file.
        columns: The names in the first row.

    Attributes:
        rows: How many rows have been added, not counting the names.

    Raises:
        FileExistsError: There is a file at `path`.
    """

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path, self.rows, self._width = path, 0, len(columns)
        # Without the byte order mark, Excel reads UTF-8 as the system's code page.
        self._file = path.open("x", encoding="utf-8-sig", errors="backslashreplace", newline="")
        self._writer = csv.writer(self._file)
        self._writer.writerow(map(safe_text, columns))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, values: Iterable[object]) -> None:
        """Write one row, or raise `ValueError` unless it has a value for each column."""
        row = [cell(value) for value in values]
        if len(row) != self._width:
            raise ValueError(f"{self.path.name} has {self._width} columns, and a row has {len(row)}")
        self._writer.writerow(row)
        self.rows += 1


@contextlib.contextmanager
def staged(out: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a temporary folder to write in, and move its contents into `out` when the block succeeds.

    After any exception nothing is left behind. After a kill or a power cut, a folder named "unfinished-…" is.

    Args:
        out: The destination folder, which is created if need be.
        names: The files or folders that the block makes, in the order in which they are moved.

    Raises:
        InputError: One of the names is taken in `out`.
        TandemError: Writing failed.
    """
    for name in names:
        _require_free(out / name)
    made = [folder for folder in (out, *out.parents) if not os.path.lexists(folder)]
    ours: list[Path] = []
    try:
        out.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix="unfinished-", dir=out))
        ours.append(stage)
        yield stage
        _sync(stage)
        for name in names:
            _require_free(out / name)
            if (stage / name).is_file():
                (out / name).touch(exist_ok=False)  # claims the name, since a rename would replace a file
                ours.append(out / name)
            (stage / name).replace(out / name)
            ours.append(out / name)
        stage.rmdir()
    except BaseException as error:
        for path in ours:
            shutil.rmtree(path, ignore_errors=True)
            with contextlib.suppress(OSError):
                path.unlink()
        for folder in made:
            with contextlib.suppress(OSError):
                folder.rmdir()
        if isinstance(error, OSError):
            reason = "it is a file, not a folder" if os.path.isfile(out) else error.strerror or error  # noqa: PTH113
            raise TandemError(f"cannot write into {out}: {reason}. Nothing was exported") from None
        raise


def _require_free(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and is never overwritten; move it, or choose another --out")


def _sync(folder: Path) -> None:
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())
