"""TODO-MERGED What a check reports.

Trying native code in a child process, where an abort or a hang cannot take doctor with it.
"""

import os
import subprocess
import sys
from dataclasses import dataclass
from typing import Literal

REINSTALL = 'Delete .venv and use ./run again, or run pip install --force-reinstall "." in the Tandem folder'

TIME_LIMIT = 60.0


@dataclass(frozen=True, slots=True)
class Finding:
    """One fact about this machine."""

    status: Literal["ok", "note", "problem"]
    """A note is something optional that is absent. A problem keeps Tandem from running."""

    detail: str
    remedy: str | None = None


class ProbeError(Exception):
    """The child failed; the message is the gist of why."""


def probe(code: str) -> str:
    """Run Python source in a child process and return the last line it prints."""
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
