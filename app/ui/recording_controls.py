"""The live window's part in recordings: the badge, the banner, the cameras, the folder, and opening a file.

A recording is played in a process of its own. That process has no robot to command, its keys never pass through
this one, and reading a long file cannot take the GIL from the control loop.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from PyQt6.QtWidgets import QFileDialog, QWidget

from app.runtime.commands import Stop
from app.ui.banners import MessageBanner
from app.ui.camera_feed import CameraFeed
from app.ui.command_registry import MenuCommand
from app.ui.snapshot_view import SnapshotView
from app.ui.widgets import ask_for_recording, show_dialog
from app.ui.workbench import Workbench
from robot.errors import TandemError

_PREFIX = "tandem: "

OPENED = "A recording was opened for playback"
_PATH_LENGTH = 60


class PlaybackLauncher:
    """Starts playback windows as child processes, which may outlive the live window."""

    def __init__(self) -> None:
        self.running: list[tuple[subprocess.Popen[bytes], IO[bytes]]] = []
        """Each process, with the file that takes its stderr."""

    def open(self, path: Path) -> None:
        """Start `tandem replay` on the recording at `path`, without waiting for it.

        Raises:
            TandemError: The process could not be started.
        """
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
        """Stop watching the playback processes, and leave them running."""
        while self.running:
            self.running.pop()[1].close()


class RecordingControls:
    """Shows the state of recording in the live window. Register `commands`, and call `refresh` several times a
    second.

    Args:
        window: The parent of its dialogs.
        workbench: Holds the recorder and the robot.
        view: Shows the badge, and its render thread draws the recorded cameras.
        report: Told of any failure.
    """

    def __init__(
        self, window: QWidget, workbench: Workbench, view: SnapshotView, report: Callable[[TandemError], None]
    ) -> None:
        self._window, self._workbench, self._view, self._report = window, workbench, view, report
        self._desk = workbench.recording
        self._problem = ""
        self.banner = MessageBanner("What is wrong with the recording", self._dismiss)
        self.launcher = PlaybackLauncher()
        if workbench.record_options.cameras:
            feed = CameraFeed(workbench.record_options, lambda: workbench.client)
            view.render_thread.after_frame = feed.step

    def commands(self) -> Iterator[MenuCommand]:
        """Yield the commands that open a recording and choose the folder."""
        folder = str(self._desk.folder)
        shown = folder if len(folder) <= _PATH_LENGTH else f"…{folder[-_PATH_LENGTH:]}"
        yield MenuCommand("open_recording", "Open recording…", self.ask_for_file, "File", leaves_board=True)
        yield MenuCommand("folder", f"Change the folder ({shown})…", self._ask_for_folder, "Record")

    def refresh(self) -> None:
        """Show the state of the recording, and report a playback that could not start."""
        badge = self._desk.badge()
        self._view.show_badge(badge)
        if (problem := badge.problem if badge else "") != self._problem:
            if problem and not self._problem and self._desk.refused:  # a recorder logs its own failure
                print(f"tandem: {problem}", file=sys.stderr)
            self._problem = problem
            self.banner.show_message("Recording is at risk" if self._desk.on else "Not recording", problem)
            self.banner.setVisible(bool(problem))
        self._attempt(self.launcher.poll)

    def ask_for_file(self) -> None:
        """Ask which recording to play."""
        ask_for_recording(self._window, self._desk.folder, self.open)

    def open(self, path: Path) -> None:
        """Stop the arms, whatever device has them, and play a recording in another window."""
        if (client := self._workbench.client) is not None:
            client.send(Stop.because(OPENED))
        self._attempt(lambda: self.launcher.open(path))

    def _ask_for_folder(self) -> None:
        dialog = QFileDialog(self._window, "Choose the folder for recordings", str(self._desk.folder))
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.setOption(QFileDialog.Option.ShowDirsOnly)
        dialog.fileSelected.connect(lambda path: self._attempt(lambda: self._desk.choose_folder(Path(path))))
        show_dialog(dialog)

    def _dismiss(self) -> None:
        self._desk.dismiss()
        self.banner.hide()

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except TandemError as error:
            self._report(error)
