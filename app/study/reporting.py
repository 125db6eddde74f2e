"""Making the report in a process of its own, which cannot take the GIL from a window or the control loop."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

from robot.errors import TandemError

_PREFIX = "tandem: "


class ReportJob:
    """Runs `tandem study report`, one at a time."""

    def __init__(self, results: Path) -> None:
        self._results = results.absolute()
        self._running: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None
        self.page: Path | None = None
        """The last one that was made."""

    @property
    def busy(self) -> bool:
        """Whether one is being made."""
        return self._running is not None

    def start(self) -> None:
        """Begin, without waiting."""
        if self._running is None:
            command = [sys.executable, "-P", "-m", "app", "study", "report", str(self._results)]
            try:
                messages = tempfile.TemporaryFile()  # noqa: SIM115  `close` closes it
                nowhere = subprocess.DEVNULL
                process = subprocess.Popen(
                    command,
                    stdin=nowhere,
                    stdout=nowhere,
                    stderr=messages,
                    env=os.environ | {"PYTHONIOENCODING": "utf-8"},
                )
            except OSError as error:
                raise TandemError(f"cannot make the report: {error.strerror}") from None
            self._running, self.page = (process, messages), None

    def poll(self) -> bool:
        """Return once that the page is there, or raise `TandemError` once."""
        if self._running is None or self._running[0].poll() is None:
            return False
        process, messages = self._running
        messages.seek(0)
        last = messages.read().decode(errors="replace").strip().rpartition("\n")[2]
        self.close()
        if process.returncode != 0:
            raise TandemError(f"the report failed: {last.removeprefix(_PREFIX)}")
        self.page = self._results / "report" / "report.html"
        return True

    def close(self) -> None:
        """Wait for one that is being made."""
        if self._running is not None:
            (process, messages), self._running = self._running, None
            process.wait()
            messages.close()
