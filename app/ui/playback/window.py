"""The playback window, which lays out its parts and feeds them the player's tick, and running it from start to
finish.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QDialog, QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from app.config import Overrides
from app.playback import wording
from app.ui import readout
from app.ui.banners import MessageBanner, QuestionBanner
from app.ui.command_registry import CommandRegistry, MenuCommand, Place
from app.ui.lifecycle import Window, checked_duration, run_window, start_qt
from app.ui.menus import Menus
from app.ui.playback.model import PlaybackModel
from app.ui.playback.panels import CameraColumn, Details, Transport
from app.ui.playback.timeline import Plot, Timeline
from app.ui.playback.view import PlaybackView
from app.ui.snapshot_view import Viewpoint
from app.ui.theme import adopt_contrast
from app.ui.widgets import ask_for_recording, show_error
from robot.errors import TandemError
from vr.status.cues import shortened
from vr.status.model import alerts_of

_TICK_MS, _VR_TICK_MS = 16, 5
_PANEL_PERIOD = 0.1


class PlaybackWindow(Window):
    """The window that plays a recording.

    Args:
        model: The open recording. Closing the window closes this too.
        play: Whether to play as soon as the first frame is shown, or to start paused.
    """

    def __init__(self, model: PlaybackModel, play: bool = True) -> None:
        super().__init__()
        self.model, player = model, model.player
        self._play, self._waiting, self._panels_due = play, True, 0.0
        self.view, self.pictures, self.details = PlaybackView(), CameraColumn(), Details(player)
        self.timeline, self.plot = Timeline(player), Plot(player)
        self.question, self.vr_banner = QuestionBanner(), MessageBanner("What is wrong with VR")
        self.commands = CommandRegistry(self._report)
        self.commands.add(model.commands, self._window_commands)
        self.menus = Menus(self.commands)
        self.menus.refresh()
        self.transport = Transport(self.menus.buttons)
        self._lay_out()
        self._introduce()
        self._timer: QTimer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK_MS)
        self.resize(1280, 800)

    def open(self, path: Path) -> None:
        """Play another recording. If it cannot be opened, say why and stay with this one."""
        try:
            self.model.open(path)
        except TandemError as error:
            self._report(error)
            return
        for part in (self.details, self.timeline, self.plot):
            part.load(self.model.player)
        self._play = self._waiting = True
        self._introduce()

    def toggle_vr(self) -> None:
        """Watch in a headset, or stop doing so."""
        self.vr_banner.hide()
        if self.model.headset is not None:
            self.model.headset.leave()
        else:
            self.view.render_thread.serve(self.model.enter_vr())

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.hide()
        self.view.render_thread.close()
        self.model.close()
        self.closed.emit()

    def _report(self, error: TandemError) -> None:
        print(f"tandem: {error}", file=sys.stderr)
        show_error(self, str(error))

    def _introduce(self) -> None:
        recording, tick = self.model.player.recording, self.model.player.tick
        self.view.viewpoint = Viewpoint(recording.header.rig)
        self.view.as_operator = tick.view is not None and tick.snapshot.operator.head is None
        self.pictures.follow(self.model.player)
        name = shortened(recording.path.name, 90).replace("[*]", "[*][*]")
        self.setWindowTitle(f"Playback · {name} · Tandem")

    def _tick(self) -> None:
        player, headset = self.model.player, self.model.headset
        self._follow_vr()
        self.model.advance(time.perf_counter())
        try:
            self.view.follow(player, headset.world_from_head if headset else None)
        except TandemError as error:
            self.failed.emit(error)
            self.close()
            return
        self.question.show_question(player.tick.snapshot.cues.question)
        self.plot.follow()
        self.timeline.follow()
        self.timeline.show_zoom(self.plot.span)
        self.transport.refresh(player)
        if time.perf_counter() >= self._panels_due:
            self._panels_due = time.perf_counter() + _PANEL_PERIOD
            self._refresh_panels()
        if self._waiting and self.view.frame and self.view.frame.request.rig is player.recording.header.rig:
            self._waiting, player.playing = False, self._play
            self._refresh_panels()
            self.usable.emit()

    def _follow_vr(self) -> None:
        headset = self.model.headset
        while headset is not None and not headset.requests.empty():
            self.commands.run_entry(headset.requests.get())
        if self._timer.interval() != (interval := _VR_TICK_MS if headset else _TICK_MS):
            self._timer.setInterval(interval)  # a headset shows more frames than a screen
        try:
            self.model.poll_vr()
        except TandemError as error:
            print(f"tandem: {error}", file=sys.stderr)
            self.vr_banner.show_message(
                "VR ended" if headset and headset.name else "VR did not start", str(error)
            )

    def _refresh_panels(self) -> None:
        player, voice = self.model.player, self.model.voice
        snapshot = player.tick.snapshot
        self.details.refresh(self.view.gripper_labels.status)
        self.pictures.follow(player)
        self.view.show_badge(self.model.badge())
        self.menus.refresh()
        unseen = self.view.as_operator and player.tick.view is None and snapshot.operator.head is None
        warnings = readout.remarks(
            "warning",
            *wording.flaws(player.recording),
            "No operator's camera was recorded here" if unseen else None,
            voice.status() if voice else None,
        )
        self.view.show_notices((*warnings, *alerts_of(snapshot)), "question")

    def _lay_out(self) -> None:
        cards = QVBoxLayout(self.view)
        cards.setContentsMargins(150, 14, 10, 10)  # clear of the sign
        for card in (self.question, self.vr_banner):
            card.setMinimumWidth(320)
            cards.addLayout(row := QHBoxLayout())
            row.addStretch(0)
            row.addWidget(card, 1)
            row.addStretch(0)
        cards.addStretch(1)
        self.setCentralWidget(centre := QWidget())
        grid = QGridLayout(centre)
        grid.setContentsMargins(0, 0, 0, 2)
        grid.setSpacing(0)
        for column, part in enumerate((self.view, self.pictures, self.details)):
            grid.addWidget(part, 0, column)
        for line, strip in enumerate((self.transport, self.timeline, self.plot), start=1):
            grid.addWidget(strip, line, 0, 1, 3)
        grid.setRowStretch(0, 1)
        grid.setColumnStretch(0, 1)
        self.setMenuBar(self.menus)

    def _window_commands(self) -> Iterator[MenuCommand]:
        view, zoom, both = self.view, self.plot.zoom, Place.WINDOW | Place.BUTTON
        yield MenuCommand("open", "Open recording…", self._ask_for_file, "File", ("Ctrl+O",))
        yield MenuCommand("close", "Close", self.close, "File", ("Ctrl+W",))
        yield MenuCommand("zoom_in", "Zoom in", lambda: zoom(2), "View", ("+", "="), both, repeats=True)
        yield MenuCommand("zoom_out", "Zoom out", lambda: zoom(0.5), "View", ("-",), both, repeats=True)
        yield MenuCommand("plot_all", "Plot everything", lambda: zoom(1e-9), "View", ("0",))
        yield MenuCommand(
            "camera", "Operator's camera", self._toggle_camera, "View", ("C",), both, checked=view.as_operator
        )
        yield MenuCommand("swap_views", "Swap views", view.swap_views, "View", ("V",))
        yield MenuCommand("reset_view", "Reset the view", view.reset_view, "View", ("F3",))
        in_vr = self.model.headset is not None
        yield MenuCommand("vr", "Watch in VR", self.toggle_vr, "View", ("F4",), both, checked=in_vr)
        yield MenuCommand("full_screen", "Full screen", self.toggle_full_screen, "View", ("F11",))

    def _ask_for_file(self) -> None:
        ask_for_recording(self, self.model.player.recording.path.parent, self.open)

    def _toggle_camera(self) -> None:
        self.view.as_operator = not self.view.as_operator


def run_playback(
    path: Path,
    overrides: Overrides,
    start: float = 0.0,
    paused: bool = False,
    vr: bool = False,
    screenshot: Path | None = None,
    duration: float | None = None,
) -> int:
    """Open the playback window, and run it until it closes.

    Args:
        path: The recording.
        overrides: The `--set` options for VR and the voice.
        start: Where to begin, in seconds into the recording.
        paused: Whether to start paused.
        vr: Whether to enter VR at once.
        screenshot: Where to save a picture of the window just before it closes.
        duration: The seconds from becoming usable until it closes; None for no limit.

    Returns:
        The exit status.

    Raises:
        InputError: The file cannot be read. No window has opened then.
    """
    duration = checked_duration(screenshot, duration)
    with closing(PlaybackModel(path, overrides, start)) as model:
        adopt_contrast()
        _application = start_qt()
        window = PlaybackWindow(model, not paused)
        return run_window(window, window.toggle_vr if vr else None, screenshot, duration)
