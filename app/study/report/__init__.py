"""A study's report: tidy CSV files and one HTML page with plots and statistics.

This module imports quickly. The others need the `study` extra, and are imported when a report is written.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

from app.study.results import Results
from robot.errors import MissingExtraError, TandemError

_PREFIX = "tandem: "  # of the command's error message
_LIBRARIES = ("jinja2", "matplotlib", "pandas", "pingouin", "statsmodels")


def write_report(results_folder: Path, out: Path | None = None) -> Path:
    """Write a study's report. It only reads the results, so the study may be running. Any thread may call it.

    Args:
        results_folder: The study's results.
        out: The report's folder, in which an earlier report is replaced. By default, `report` in the results
            folder.

    Returns:
        The path of the HTML page.

    Raises:
        InputError: The results cannot be read, or the report cannot be written.
        MissingExtraError: The `study` extra is not installed.
    """
    Results(results_folder)  # a bad folder is refused before the seconds that these libraries take to import
    try:
        from app.study.report.page import write
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _LIBRARIES:
            raise
        raise MissingExtraError("A study's report", "study") from None
    return write(results_folder, out or results_folder / "report")


class ReportJob:
    """Runs `tandem study report` in a child process, which cannot take the GIL from a window or the control loop.

    Args:
        results: The study's results folder.

    Attributes:
        page: The page of the report that was last finished. None while another is being made.
    """

    def __init__(self, results: Path) -> None:
        self._results = results.absolute()
        self._running: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None
        self.page: Path | None = None

    @property
    def busy(self) -> bool:
        """Whether a report has been started, and `poll` has not yet seen it end."""
        return self._running is not None

    def start(self) -> None:
        """Start making a report without waiting for it, unless one is being made already."""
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
        """Return True, once, when the report is finished. If it has failed, raise `TandemError` once instead."""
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
        """Wait for a report that is being made to end."""
        if self._running is not None:
            (process, messages), self._running = self._running, None
            process.wait()
            messages.close()
