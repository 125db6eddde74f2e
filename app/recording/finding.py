"""Finding the recordings in a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from app.recording import layout
from robot.errors import InputError


def recordings_at(path: Path) -> Iterator[Path]:
    """Yield the recordings in a folder and its subfolders by name, or else the path itself."""
    if not os.path.isdir(path):  # noqa: PTH112 - `Path.is_dir` raises where this answers no
        yield path
        return

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    found = sorted(
        Path(folder, name)
        for folder, _, names in os.walk(path, onerror=refuse)
        for name in names
        if name.lower().endswith(layout.SUFFIX) and not name.startswith(".")  # macOS leaves "._" twins
    )
    if not found:
        raise InputError(f"{path}: holds no recordings (*{layout.SUFFIX})")
    yield from found
