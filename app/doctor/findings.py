"""What a check reports, and how it tries native code in a child process, safe from an abort or a hang."""

import os
import subprocess
import sys
from dataclasses import dataclass
from typing import Literal

REINSTALL = 'Delete .venv and use ./run again, or run pip install --force-reinstall "." in the Tandem folder'

TIME_LIMIT = 60.0


@dataclass(frozen=True, slots=True)
class Finding:
    """One fact about this machine.

    Attributes:
        status: A "problem" keeps Tandem from running. A "note" is about something optional.
        detail: What was found.
        remedy: What the user can do about it.
    """

    status: Literal["ok", "note", "problem"]
    detail: str
    remedy: str | None = None


class ProbeError(Exception):
    """A probe's child process failed or hung. The message is the most telling line of its error output."""


def probe(code: str) -> str:
    """Run Python source in a child process, and return the last line that it prints.

    Raises:
        ProbeError: It failed, or did not end within `TIME_LIMIT` seconds.
    """
    # The child imports what we would, and not a folder such as ./robot in the working directory.
    command = [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}\n{code}"]
    try:
        child = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"PYTHONIOENCODING": "utf-8:backslashreplace"},
            encoding="utf-8",
            errors="replace",
            timeout=TIME_LIMIT,
        )
    except subprocess.TimeoutExpired:
        raise ProbeError(f"no answer within {TIME_LIMIT:g} s") from None
    if child.returncode == 0:
        return child.stdout.strip().rpartition("\n")[2]
    lines = child.stderr.strip().splitlines() or [f"ended with status {child.returncode}"]
    # Python puts the cause last; a library that aborts puts it first and general advice after it.
    raise ProbeError(lines[-1] if child.returncode == 1 else lines[0])
