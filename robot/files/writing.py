"""Saving files atomically, so that a crash or a full disk never leaves half of one."""

import contextlib
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from robot.errors import InputError


def write_toml(path: Path, values: Mapping[str, Any]) -> None:
    """Save `values` as the TOML file `path`, in the way of `write_bytes`."""
    try:
        data = tomli_w.dumps(values).encode("utf-8")
    except UnicodeEncodeError:  # such as a file's name in a legacy code page
        raise InputError(f"{path}: cannot be saved: a name or path in it is not valid Unicode") from None
    write_bytes(path, data)


def write_bytes(path: Path, data: bytes) -> None:
    """Make or replace a file atomically, keeping its permissions and any symbolic link to it.

    Args:
        path: The file. Missing folders are made.
        data: Its whole content.

    Raises:
        InputError: It cannot be saved. Any earlier content is then untouched.
    """
    target = path.resolve()  # A link into a folder of dotfiles stays a link.
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):  # a new file, or a file system without permissions
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be saved: {error.strerror}") from None
