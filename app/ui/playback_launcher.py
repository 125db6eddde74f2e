"""Opening a recording from the live window, in a process of its own.

That process has no robot to command, its keys never pass through this one, and reading a long file cannot
take the GIL from the control loop.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

from robot.errors import TandemError

_PREFIX = "tandem: "


class PlaybackLauncher:
    """The windows it opens outlive this one."""

    def __init__(self) -> None:
        self.running: list[tuple[subprocess.Popen[bytes], IO[bytes]]] = []
        """Each process, with the file that takes its stderr."""

    def open(self, path: Path) -> None:
        """Start `tandem replay`, without waiting for it."""
        command = [sys.executable, "-P", "-m", "app", "replay", str(path.absolute())]
        try:
            messages = tempfile.TemporaryFile()  # noqa: SIM115  `poll` or `close` closes it
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stderr=messages,
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            )
        except OSError as error:
            raise TandemError(f"cannot start the playback of {path}: {error.strerror}") from None
        self.running.append((process, messages))

    def poll(self) -> None:
        """Raise `TandemError` once for each playback that has failed."""
        for process, messages in [each for each in self.running if each[0].poll() is not None]:
            self.running.remove((process, messages))
            with messages:
                messages.seek(0)
                text = messages.read().decode(errors="replace").strip()
            if process.returncode == 2:
                raise TandemError(f"\n{text}".rpartition(f"\n{_PREFIX}")[2].strip())
            if process.returncode == 1:
                raise TandemError(f"the playback failed: {text.rpartition(chr(10))[2]}")

    def close(self) -> None:
        """Stop watching them."""
        while self.running:
            self.running.pop()[1].close()
